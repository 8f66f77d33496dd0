"""The fields of detectors.json as a C header. A user's text goes into string literals only."""

import hashlib
import json
import string
from collections.abc import Mapping
from typing import Any

# Without the question mark, which starts a trigraph, and the star, which looks like a comment.
_PLAIN = frozenset((string.ascii_letters + string.digits + " .,:;()+-=_/").encode())

_TEMPLATE = string.Template("""\
/* Detectors exported by sigraim $version. Do not edit: the risks are for these very constants.
 *
 * They are for the one fault-free state of the input. A channel with another level of C/N0, or
 * another noise, needs constants that were exported for that.
 *
 * Run each detector on each channel, with a state of its own. For each sample x, in its unit:
 *
 * 1. d = x - centre.
 *    If rho is not zero, whiten: d = (x - centre) - rho * (previous x - centre).
 *    The first sample then only primes the filter, and gives no d.
 * 2. llr = (a * d + b) * d + c. Do not multiply this out in x: its terms would cancel.
 * 3. The statistic is, for each type:
 *      SIGRAIM_FMA       the sum of the last m llr;
 *      SIGRAIM_WLC       the highest sum of the last k llr, for k from 1 to m;
 *      SIGRAIM_CUSUM     llr + max(previous statistic, 0), starting from 0;
 *      SIGRAIM_SHEWHART  llr.
 *    The FMA and the WLC decide only once they hold m llr. Add their sums up afresh each time,
 *    since a running total drifts.
 * 4. Alarm if statistic >= threshold.
 * 5. If tests is 2, run steps 2 to 4 on -d as well, with a second state. Either may alarm.
 *
 * The risks hold while the statistic is within tolerance of its exact value. These steps keep it
 * there in $precision, by an estimate of their rounding. Test yours on vectors.csv, from a fresh
 * state for each vector.
 */
#ifndef $guard
#define $guard

$about
#define SIGRAIM_METRICS $count
#define SIGRAIM_MAX_M $max_m

#ifndef SIGRAIM_REAL
#define SIGRAIM_REAL $precision /* The least precision that keeps the budgets. */
#endif

enum sigraim_type { SIGRAIM_FMA, SIGRAIM_CUSUM, SIGRAIM_WLC, SIGRAIM_SHEWHART };

struct sigraim_detector {
    const char *name;       /* Of the metric, in UTF-8. */
    const char *unit;       /* Of x, d and centre. A C/N0 in "Hz" is 10^(dB-Hz / 10). */
    double rate_hz;         /* The risks are for samples at this rate. */
    enum sigraim_type type;
    long m;                 /* Samples within the time to alert. */
    int tests;
    SIGRAIM_REAL centre, rho;
    SIGRAIM_REAL a, b, c;   /* Per unit squared, per unit, and a pure number. */
    SIGRAIM_REAL threshold; /* A pure number, as llr is. */
    double tolerance;
    double pfa;             /* Of a false alarm on one channel, within SIGRAIM_T_ALPHA_S. */
    double pmd;             /* A bound on no alarm within SIGRAIM_TTA_S of $fault. */
};

static const struct sigraim_detector sigraim_detectors[SIGRAIM_METRICS] = {
$detectors
};

#endif
""")


def c_header(fields: Mapping[str, Any]) -> str:
    """It is C89, and C++."""
    metrics, (own, *bases) = fields["metrics"], fields["inputs"]
    about = {
        "ID": _literal(fields["id"] or ""),
        "NAME": _literal(fields["name"] or ""),
        "INPUT": _literal(own["path"]),
        "INPUT_SHA256": _literal(own["sha256"]),
    }
    for number, base in enumerate(bases, start=1):
        about[f"BASE_{number}"] = _literal(base["path"])
        about[f"BASE_{number}_SHA256"] = _literal(base["sha256"])
    about |= {key.upper(): repr(fields[key]) for key in ("tta_s", "t_alpha_s", "channels")}
    # Two exports in one C file must clash, and not leave the second out in silence.
    digest = hashlib.sha256(json.dumps(fields).encode()).hexdigest()
    return _TEMPLATE.substitute(
        version=fields["version"],
        precision=fields["precision"],
        guard=f"SIGRAIM_DETECTORS_{digest[:16].upper()}",
        about="\n".join(f"#define SIGRAIM_{name} {value}" for name, value in about.items()),
        count=len(metrics),
        max_m=max(each["m"] for each in metrics),
        fault="the worst missed ray" if "tolerable_error_m" in fields else "the fault",
        detectors=",\n".join(map(_initialiser, metrics)),
    )


def _initialiser(metric: Mapping[str, Any]) -> str:
    llr = metric["centred_llr"]
    reals = {
        "centre": llr["centre"],
        "rho": metric["whitening"]["rho"] if metric["whitening"] else 0.0,
        **{key: llr[key] for key in "abc"},
        "threshold": metric["threshold"],
    }
    members = {
        "name": _literal(metric["name"]),
        "unit": _literal(metric["unit"]),
        "rate_hz": metric["rate_hz"],
        "type": f"SIGRAIM_{metric['detector'].upper()}",
        "m": metric["m"],
        "tests": metric["tests"],
        **{name: f"(SIGRAIM_REAL){value}" for name, value in reals.items()},
        "tolerance": metric["tolerance"],
        f"pfa, {metric['pfa_kind']}": metric["pfa"],
        "pmd": metric["pmd"],
    }
    lines = (f"        {f'{value},':<40} /* {name} */\n" for name, value in members.items())
    return f"    {{\n{''.join(lines)}    }}"


def _literal(text: str) -> str:
    """An octal escape ends after three digits, where a hexadecimal one would swallow more."""
    raw = text.encode(errors="backslashreplace")
    return '"' + "".join(chr(byte) if byte in _PLAIN else f"\\{byte:03o}" for byte in raw) + '"'
