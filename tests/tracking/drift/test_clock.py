from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigraim.errors import InputError
from sigraim.tracking.drift import (
    ClockSettings,
    DriftModel,
    kalman_statistics,
    modified_cusum,
    monitor_clock,
)
from sigraim.tracking.drift.clock.calibration import ClockDetector
from sigraim.tracking.drift.clock.epochs import TICKS_PER_S, remove_jumps, split
from sigraim.tracking.drift.clock.fit import NoisePosterior, _innovations, fit_noise
from sigraim.tracking.drift.clock.model import clock_excess, simulate_clock
from sigraim.tracking.drift.statistics import highest

NOISE = np.array([0.25, 0.1, 0.004])
QUICK = ClockSettings(tta_s=30, t_alpha_s=100, alpha=0.02, beta=0.1, fit_s=100, anchor_s=100)
TIMES = np.arange(500.0)
UNEVEN = np.array([0.0, 1.0, 2.0, 2.5, 7.0, 8.0, 20.0, 21.0])


def clocks(time_s, runs=1, seed=0, noise=NOISE):
    return simulate_clock(time_s, np.tile(noise[:, None], runs), np.random.default_rng(seed))


def covariance_at(time_s):
    """White noise, Brownian motion and integrated Brownian motion, from their textbook kernels."""
    early, late = np.minimum.outer(time_s, time_s), np.maximum.outer(time_s, time_s)
    kernels = np.eye(len(time_s)), early, early**2 * (3 * late - early) / 6
    return np.tensordot(NOISE, kernels, 1)


def certainly(noise):
    return NoisePosterior(noise[:, None], np.ones(1), np.array([1e9]), 10**9)


@pytest.fixture(scope="module")
def bias():
    return clocks(TIMES)[:, 0] - 4e5 + 2500 * TIMES


@pytest.fixture(scope="module")
def nominal(bias):
    return monitor_clock(TIMES, bias, QUICK)


def test_simulated_clocks_have_the_right_covariance():
    found = np.cov(clocks(UNEVEN, 100_000))
    np.testing.assert_allclose(found, covariance_at(UNEVEN), rtol=0.02, atol=0.02)


def test_the_likelihood_is_that_of_the_second_differences():
    seen = clocks(UNEVEN)[:, 0]
    slopes = np.diff(np.eye(8), axis=0) / np.diff(UNEVEN)[:, None]
    contrast = np.diff(slopes, axis=0) * np.diff(UNEVEN)[1:, None]
    law = stats.multivariate_normal(cov=contrast @ covariance_at(UNEVEN) @ contrast.T)
    squares, log_spread = _innovations(UNEVEN, seen + 7 + 3 * UNEVEN, NOISE[:, None])
    found = -(squares + log_spread + 6 * np.log(2 * np.pi)) / 2
    assert found[0] == pytest.approx(law.logpdf(contrast @ seen))


def test_the_fit_recovers_the_noises():
    time_s = np.delete(np.arange(3000.0), np.s_[500:560]) / 2
    draws = fit_noise(time_s, clocks(time_s)[:, 0]).draw(2000, np.random.default_rng(0))
    assert np.all(np.abs(draws.mean(axis=1) - NOISE) < 3 * draws.std(axis=1))
    assert np.all(draws.std(axis=1) < 0.3 * NOISE)


def test_the_statistics_are_those_of_the_general_kalman_filter():
    seen = clocks(TIMES[:40])
    seen[0] = seen[1] = 0.0
    phase, white, walk = NOISE
    model = DriftModel(
        dynamics=[[1, 1], [0, 1]],
        process_covariance=[[white + walk / 3, walk / 2], [walk / 2, walk]],
        observation=[[1, 0]],
        observation_covariance=phase,
        initial_mean=[0, 0],
        initial_covariance=[[phase, phase], [phase, 2 * phase + white + walk / 3]],
    )
    both = kalman_statistics(model, np.vstack([seen[2:].T, 0 * seen[2:].T]))
    found = clock_excess(TIMES[:40], seen, 9, NOISE)
    assert found.ol[0] + 0.5 == pytest.approx((both.ol[0] - both.ol[1])[8:])


def test_both_statistics_have_a_nominal_mean_of_zero_across_gaps():
    for excess in clock_excess(UNEVEN, clocks(UNEVEN, 50_000), 3, NOISE):
        assert excess.mean(axis=0) == pytest.approx(np.zeros(4), abs=0.02)


def test_the_budget_holds_because_the_fits_uncertainty_is_simulated():
    """Each fit of 30 epochs is followed by many futures, judged at 0.01 a statistic."""
    rng, second = np.random.default_rng(5), TICKS_PER_S
    (span,) = split(np.arange(90) * second, 30, 30 * second, 60 * second, 0, second)
    factor = np.linalg.cholesky(covariance_at(TIMES[:90]))
    shares = np.empty((20, 2))
    for share in shares:
        draws = rng.standard_normal((90, 200))
        draws[:30] = draws[:30, :1]
        seen = factor @ draws
        fitted = fit_noise(TIMES[:30], seen[:30, 0])
        median = np.median(fitted.draw(99, rng), axis=1)
        for index, posterior in enumerate((fitted, certainly(median))):
            detector = ClockDetector(posterior, 0.0, 5)
            levels = detector.levels(span, 0.01, 60 * second, 1000, rng)
            peaks = np.array([highest(sums).max(axis=1) for sums in detector.sums(span, seen)])
            share[index] = (levels < peaks.T).any(axis=1).mean()
    honest, overconfident = shares.mean(axis=0)
    assert honest < 0.02 < overconfident


def test_the_smallest_pull_is_missed_as_often_as_beta_says():
    detector, second = ClockDetector(certainly(NOISE), 0.0, 5), TICKS_PER_S
    (span,) = split(np.arange(200) * second, 100, 100 * second, 100 * second, 0, second)
    pulls = detector.smallest_pulls(span, 30.0, 0.1, 30 * second, 4000, np.random.default_rng(0))
    for pull, onset in zip(pulls, (99, 169), strict=True):
        seen = (
            clocks(TIMES[:200], 4000, 1) - pull * np.maximum(TIMES[:200, None] - onset, 0) ** 2 / 2
        )
        scores = highest(next(detector.sums(span, seen)))
        assert 0.07 < np.mean(scores[:, onset + 30 - 100] <= 30.0) < 0.11
    assert pulls[0] < pulls[1]


def test_alpha_is_shared_among_the_periods_that_t_alpha_touches(bias):
    """Ten periods fit in t_alpha here. On fresh clocks, their false alarms must add up to alpha."""
    settings = replace(QUICK, alpha=0.2, tta_s=10, anchor_s=10, noise_floor_ns=0)
    period = monitor_clock(TIMES[:120], bias[:120], settings).periods[1]
    posterior = fit_noise(TIMES[:100], bias[:100])
    rng = np.random.default_rng(1)
    fresh = simulate_clock(TIMES[:120], posterior.draw(20_000, rng), rng)
    ell, ol = (
        modified_cusum(each)[0] for each in clock_excess(TIMES[:120], fresh, 99, posterior.mean())
    )
    alarms = (ell > period.ell_threshold) | (ol > period.ol_threshold)
    assert 0.05 < 11 * alarms[:, 10:].any(axis=1).mean() < 0.2


def test_the_reported_pull_is_the_largest_of_all_periods(nominal):
    pulls = [(p.early_pull_ns_per_s2, p.late_pull_ns_per_s2) for p in nominal.periods]
    assert nominal.smallest_pull_ns_per_s2 == np.max(pulls) > np.max(pulls, axis=0).min()


def test_a_long_log_is_anchored_again_with_an_overlap(nominal):
    assert not nominal.alarms
    anchors = [(period.anchor_s, period.start_s) for period in nominal.periods]
    assert anchors == [(99, 100), (169, 200), (269, 300), (369, 400)]
    assert nominal.fit.drift_ns_per_s == pytest.approx(2500, abs=2)


@pytest.mark.parametrize("onset", [100, 165, 185, 199, 280])
def test_the_reported_pull_is_seen_in_time_wherever_it_starts(bias, nominal, onset):
    pull = 1.2 * nominal.smallest_pull_ns_per_s2 * np.maximum(TIMES - onset, 0) ** 2 / 2
    cut = slice(onset + 31)
    assert onset < monitor_clock(TIMES[cut], (bias + pull)[cut], QUICK).alarms[0].start_s


def test_jumps_and_gaps_are_not_faults(bias):
    jumped = bias + 1e6 * (TIMES >= 50) - 2e6 * (TIMES >= 130) + 1e6 * (TIMES >= 170)
    jumped[20:25] = jumped[160:180] = np.nan
    result = monitor_clock(TIMES[:200], jumped[:200], QUICK)
    assert not result.alarms
    assert result.jumps == ((50, 1), (130, -2), (180, 1))
    assert result.gaps == ((19, 25), (159, 180))


@pytest.mark.parametrize("step_ns", [40, 1e6 + 40, 6e5])
def test_any_other_step_alarms_at_once(bias, step_ns):
    result = monitor_clock(TIMES[:200], (bias + step_ns * (TIMES >= 150))[:200], QUICK)
    assert result.alarms[0].start_s == 150


def test_a_step_hidden_in_a_gap_across_an_anchor_alarms(bias):
    kept = (TIMES < 160) | ((TIMES > 210) & (TIMES < 250))
    result = monitor_clock(TIMES[kept], (bias + 2000 * (TIMES > 200))[kept], QUICK)
    assert result.alarms[0].start_s == 211


def test_the_end_of_the_log_changes_nothing_before_it(bias, nominal):
    short = monitor_clock(TIMES[:250], bias[:250], QUICK)
    np.testing.assert_allclose(short.ell, nominal.ell[:250], atol=1e-9)
    assert short.periods[1].ell_threshold == nominal.periods[1].ell_threshold


@given(st.floats(-2e4, 2e4), st.lists(st.integers(5, 59), max_size=8, unique=True))
def test_jumps_are_found_at_any_drift(rate, places):
    time_s = np.cumsum(np.where(np.arange(60) == 30, 500.0, 1.0))
    jumps = np.isin(np.arange(60), places) * -1.0
    assert np.array_equal(
        remove_jumps(time_s, rate * time_s + 1e6 * np.cumsum(jumps), 50)[1], jumps
    )


@pytest.mark.parametrize(
    ("time_s", "words"),
    [
        (TIMES[:100], "too short: it spans 99 s"),
        (TIMES * 5, "too short to fit"),
        (TIMES[::-1], "must rise"),
        (np.append(TIMES / 1e4, 101), "limit of 100,000"),
    ],
)
def test_unfit_epochs_are_refused(time_s, words):
    with pytest.raises(InputError, match=words):
        monitor_clock(time_s, np.sin(np.arange(len(time_s))), QUICK)


def test_a_very_short_tta_still_gives_a_pull(bias):
    brief = ClockSettings(1e-3, 0.05, 0.1, 0.1, fit_s=0.1, anchor_s=0.05)
    result = monitor_clock(TIMES[:150] / 1000, bias[:150], brief)
    # To be seen in one epoch, the pull must move the clock by several times its noise.
    assert 10 < result.smallest_pull_ns_per_s2 * 1e-3**2 / 2 < 1000


def test_too_many_periods_are_refused():
    time_s = np.arange(300_000.0)
    with pytest.raises(InputError, match="Anchor less often"):
        monitor_clock(time_s, np.sin(time_s), ClockSettings(1, 1, 0.1, 0.1, anchor_s=1))


def test_a_clock_without_noise_is_refused():
    with pytest.raises(InputError, match="covariance is not positive"):
        monitor_clock(TIMES, 5 + 87.3 * TIMES, QUICK)


def test_budgets_beyond_simulation_are_refused(bias):
    with pytest.raises(InputError, match="cannot support"):
        replace(QUICK, calibration_runs=100)
    with pytest.raises(InputError, match="simulated epochs"):
        monitor_clock(TIMES, bias, replace(QUICK, alpha=1e-8))
