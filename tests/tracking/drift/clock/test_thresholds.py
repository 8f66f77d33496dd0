from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigraim.tracking.drift import ClockSettings
from sigraim.tracking.drift.clock import bound
from sigraim.tracking.drift.clock.detector import ClockDetector
from sigraim.tracking.drift.clock.epochs import TICKS_PER_S, are_alike, checked_epochs, split
from sigraim.tracking.drift.clock.fit import Grid
from sigraim.tracking.drift.clock.simulated import ClockSimulation
from sigraim.tracking.drift.work import Work
from tests.tracking.drift.clock.helpers import (
    NOISE,
    QUICK,
    TIMES,
    certainly,
    clocks,
    covariance_at,
    fitted,
    pull_from,
    scores,
    spans_of,
)

# One period of 60 s after a fit of 30 s, in which each statistic has a share of 0.01.
BRIEF = ClockSettings(
    30, 60, 0.04, 0.1, fit_s=30, anchor_s=60, noise_floor_ns=0, calibration_runs=1000
)


def futures_of_one_fit(rng):
    """Many clocks that are the same for 30 epochs, drawn from their joint covariance."""
    draws = rng.standard_normal((90, 200))
    draws[:30] = draws[:30, :1]
    return np.linalg.cholesky(covariance_at(TIMES[:90])) @ draws


def alarm_share(detector, span, levels, seen):
    return (levels < scores(detector, span, seen).max(axis=2).T).any(axis=1).mean()


def test_the_budget_holds_because_the_fits_uncertainty_is_simulated():
    rng, (span,) = np.random.default_rng(5), spans_of(TIMES[:90], BRIEF)
    shares = np.empty((20, 2))
    for share in shares:
        seen = futures_of_one_fit(rng)
        whole = fitted(TIMES[:30], seen[:30, 0])
        median = np.median(whole.draw(99, rng), axis=1)
        for index, posterior in enumerate((whole, certainly(median))):
            simulation = ClockSimulation(posterior, BRIEF, Work())
            share[index] = alarm_share(
                simulation.detector, span, simulation.levels(span, rng), seen
            )
    honest, overconfident = shares.mean(axis=0)
    assert honest < 0.02 < overconfident


def missed_share(detector, span, time_s, level, pull, onset_s, noise=NOISE):
    seen = clocks(time_s, 4000, 1, noise) - pull * pull_from(time_s[:, None], onset_s)
    in_time = time_s[span.first :] <= onset_s + 30
    return np.mean(scores(detector, span, seen)[0][:, in_time][:, -1] <= level)


def test_the_smallest_pull_is_missed_as_often_as_beta_says(monkeypatch):
    monkeypatch.setattr(ClockSettings, "pull_runs", 4000)
    simulation = ClockSimulation(certainly(NOISE), replace(QUICK, noise_floor_ns=0), Work())
    (span,) = spans_of(TIMES[:200], QUICK)
    pulls = simulation.smallest_pulls(span, 30.0, np.random.default_rng(0))
    for pull, onset_s in zip(pulls, (99, 169), strict=True):
        assert 0.07 < missed_share(simulation.detector, span, TIMES[:200], 30, pull, onset_s) < 0.11
    assert pulls[0] < pulls[1]


def bounded(detector, time_s, budgets):
    epochs = checked_epochs(time_s, time_s, budgets)
    (span,) = split(epochs, budgets)
    (design,) = bound.bounded_designs(detector, epochs.step, [span], budgets, Work())
    return span, design


@settings(max_examples=8)
@given(st.tuples(*[st.sampled_from([1, 0.3, 0])] * 3), st.sampled_from([1, 5]), st.booleans())
def test_the_bounds_hold_for_any_clock_within_the_limits(shares, window, uneven):
    budgets = replace(QUICK, alpha=0.2, beta=0.2, fit_s=50, window=window)
    time_s = np.delete(TIMES[:150], np.s_[70:95] if uneven else [])
    time_s[1:49] += 0.3 * uneven * np.sin(time_s[1:49])
    detector, noise = ClockDetector(NOISE, window), NOISE * shares
    span, design = bounded(detector, time_s, budgets)
    # Half of each budget is the fit's, and ELL and OL share the rest of alpha.
    peaks = scores(detector, span, clocks(time_s, 4000, 2, noise)).max(axis=2)
    assert ((design[:2] < peaks.T).mean(axis=0) < 0.05).all()
    for pull, onset_s in zip(design[2:], (49, 119), strict=True):
        assert missed_share(detector, span, time_s, design[0], pull, onset_s, noise) < 0.1


def test_with_one_term_the_bounds_are_nearly_reached():
    """A random walk alone is tracked all but exactly, so that ELL has nearly its full variance."""
    walk = np.array([1e-6, 1e-6, 1.0])
    detector = ClockDetector(walk, 1)
    span, design = bounded(detector, TIMES[:200], replace(QUICK, alpha=0.2, beta=0.2, window=1))
    ell, ol = scores(detector, span, clocks(TIMES[:200], 10_000, 3, walk))
    assert (ol > design.ol_threshold).any(axis=1).mean() == pytest.approx(0.05, abs=0.007)
    # ELL's terms go together, so they are counted one by one. The bound leaves out a factor e.
    assert 0.05 / 6 < (ell > design.ell_threshold).sum(axis=1).mean() < 0.05
    late = missed_share(
        detector, span, TIMES[:200], design[0], design.late_pull_ns_per_s2, 169, walk
    )
    assert 0.04 < late < 0.11


def test_the_bound_holds_over_fits_where_their_best_guess_does_not():
    rng, budgets = np.random.default_rng(6), replace(BRIEF, calibration_runs=None, alpha=0.01)
    shares = np.empty((15, 2))
    for share in shares:
        seen = futures_of_one_fit(rng)
        posterior = fitted(TIMES[:30], seen[:30, 0], Grid.for_tail(bound.fit_risk(budgets)))
        guess = ClockDetector(np.median(posterior.draw(99, rng), axis=1), 5)
        for index, detector in enumerate((bound.limiting_detector(posterior, budgets), guess)):
            span, design = bounded(detector, TIMES[:90], budgets)
            share[index] = alarm_share(detector, span, design[:2], seen)
    honest, overconfident = shares.mean(axis=0)
    assert honest < 0.001 < overconfident


@pytest.mark.parametrize("accumulates", [False, True])
def test_jittered_periods_share_their_simulation_but_a_long_gap_does_not(accumulates):
    jitter_s = np.random.default_rng(0).uniform(-0.1, 0.1, 30_000)
    time_s = np.arange(30_000) + (jitter_s.cumsum() if accumulates else jitter_s)
    budgets = ClockSettings(150, 600, 0.01, 0.01)
    spans = spans_of(np.delete(time_s, [5000, 9001, *range(20_000, 20_040)]), budgets)
    groups = []
    for span in spans:
        alike = (g for g in groups if are_alike(g[0], span, TICKS_PER_S, 150 * TICKS_PER_S))
        if group := next(alike, None):
            group.append(span)
        else:
            groups.append([span])
    # Apart are the first period, the one with the gap, and the next, whose filter starts before it.
    assert sorted(map(len, groups)) == [1, 1, 1, len(spans) - 3]
