/* Written from the comment in detectors.h alone. It reads lines of "metric starts x", where
 * starts is 1 at a vector's first sample, and prints each sample's alarm and statistic. */
#include <stdio.h>
#include <string.h>

#include "detectors.h"

typedef SIGRAIM_REAL real;

struct test {
    real llr[SIGRAIM_MAX_M];
    long seen;
    real cusum;
};

/* Whether the test decides at this sample. If so, it sets the statistic. */
static int step(const struct sigraim_detector *p, struct test *t, real d, real *statistic)
{
    real llr = (p->a * d + p->b) * d + p->c, sum = 0, best = llr;
    long k;
    t->llr[t->seen++ % p->m] = llr;
    if (p->type == SIGRAIM_SHEWHART) {
        *statistic = llr;
        return 1;
    }
    if (p->type == SIGRAIM_CUSUM) {
        *statistic = t->cusum = llr + (t->cusum > 0 ? t->cusum : 0);
        return 1;
    }
    if (t->seen < p->m)
        return 0;
    for (k = 1; k <= p->m; k++) {
        sum += t->llr[(t->seen - k) % p->m];
        if (sum > best)
            best = sum;
    }
    *statistic = p->type == SIGRAIM_FMA ? sum : best;
    return 1;
}

int main(void)
{
    static struct test tests[2];
    int metric, starts, i;
    double value;
    real previous = 0;
    for (i = 0; i < SIGRAIM_METRICS; i++)
        printf("%s\n", sigraim_detectors[i].name);
    printf("%s\n%s\n", SIGRAIM_ID, SIGRAIM_NAME);
    while (scanf("%d %d %lf", &metric, &starts, &value) == 3) {
        const struct sigraim_detector *p = &sigraim_detectors[metric];
        real x = (real)value, d = x - p->centre, highest = (real)-1e38, statistic;
        int only_primes = starts && p->rho != 0;
        if (starts)
            memset(tests, 0, sizeof tests);
        if (p->rho != 0)
            d = (x - p->centre) - p->rho * (previous - p->centre);
        previous = x;
        for (i = 0; i < p->tests && !only_primes; i++)
            if (step(p, &tests[i], i ? -d : d, &statistic) && statistic > highest)
                highest = statistic;
        printf("%d %.17g\n", highest >= p->threshold, (double)highest);
    }
    return 0;
}
