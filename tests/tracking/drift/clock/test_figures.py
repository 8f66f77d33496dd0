"""Figures that the clock monitor reports, beside a count or a calculation by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from sigraim.tracking.drift import monitor_clock
from sigraim.tracking.drift.clock.fit import Grid
from tests.tracking.drift.clock.helpers import QUICK, TIMES, clocks, fitted


@pytest.mark.parametrize(("anchor_s", "window"), [(10, 5), (30, 8), (100, 1)])
def test_the_terms_of_the_worst_stretch_spend_ells_part_of_alpha(anchor_s, window):
    settings = replace(QUICK, rule="bound", tta_s=10, anchor_s=anchor_s, window=window)
    periods = monitor_clock(TIMES[:300], clocks(TIMES[:300])[:, 0], settings).periods
    starts_s = [period.start_s for period in periods]

    def terms_from(first_s):
        """An epoch that two periods use is two terms, since their priors differ."""
        return {
            (np.searchsorted(starts_s, time_s, "right"), time_s - back)
            for time_s in range(first_s, first_s + 100)
            for back in range(window)
        }

    terms = max(len(terms_from(first_s)) for first_s in range(100, 200))
    each = stats.chi2.sf(2 * periods[0].ell_threshold / window, 2)
    # Half of alpha is the fit's, and OL has half of the rest.
    assert 0.99 < terms * each / (settings.alpha / 4) < 1 + 1e-9


def test_the_wander_is_the_same_for_any_offset_and_drift():
    wander_ns = clocks(TIMES[:200])[:, 0]
    seen_ns = wander_ns - 4e5 + 2500 * TIMES[:200]
    result = monitor_clock(TIMES[:200], seen_ns, replace(QUICK, rule="bound"))
    left_ns = (2500 - result.fit.drift_ns_per_s) * TIMES[:200]
    assert result.wander_ns == pytest.approx(wander_ns - wander_ns[0] + left_ns, abs=1e-6)


def test_the_three_noise_limits_together_are_exceeded_within_the_stated_risk():
    bias_ns = clocks(TIMES[:200])[:, 0]
    settings = replace(QUICK, rule="bound", alpha=0.2, beta=0.2, noise_floor_ns=0)
    limits = monitor_clock(TIMES[:200], bias_ns, settings).noise_limits
    posterior = fitted(TIMES[:100], bias_ns[:100], Grid.for_tail(limits.risk))
    stds = np.sqrt(posterior.draw(100_000, np.random.default_rng(0))).T
    exceeded = stds > [
        limits.phase_noise_ns,
        limits.white_frequency_ns,
        limits.random_walk_ns_per_s,
    ]
    assert limits.risk == 0.1
    assert 0.07 < exceeded.any(axis=1).mean() < 0.1
