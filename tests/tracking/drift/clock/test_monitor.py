from dataclasses import replace

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.tracking.drift import ClockSettings, modified_cusum, monitor_clock
from sigraim.tracking.drift.clock.jumps import find_jumps
from sigraim.tracking.drift.clock.model import clock_excess, simulate_clock
from sigraim.tracking.drift.clock.result import ClockOutage
from tests.tracking.drift.clock.helpers import (
    QUICK,
    TIMES,
    clocks,
    fitted,
    pull_from,
    spans_of,
)

BOUNDED = replace(QUICK, rule="bound")


@pytest.fixture(scope="module")
def bias():
    return clocks(TIMES)[:, 0] - 4e5 + 2500 * TIMES


@pytest.fixture(scope="module")
def nominal(bias):
    return monitor_clock(TIMES, bias, QUICK)


def test_alpha_is_shared_among_the_periods_that_t_alpha_touches(bias):
    """Ten periods fit in t_alpha here. On fresh clocks, their false alarms must add up to alpha."""
    settings = replace(QUICK, alpha=0.2, tta_s=10, anchor_s=10, noise_floor_ns=0)
    period = monitor_clock(TIMES[:120], bias[:120], settings).periods[1]
    posterior = fitted(TIMES[:100], bias[:100])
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


@pytest.mark.parametrize("gap", [slice(1, 3), slice(49, 50), slice(40, 60), slice(90, 99)])
def test_a_step_hidden_in_a_gap_of_the_fit_is_not_learned_as_noise(bias, gap):
    seen = bias[:200] + 3000 * (TIMES[:200] >= gap.stop)
    seen[gap] = np.nan
    with pytest.raises(InputError, match="within the fit"):
        monitor_clock(TIMES[:200], seen, QUICK)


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
        find_jumps(time_s, rate * time_s + 1e6 * np.cumsum(jumps), 50).size_ms, jumps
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


def test_budgets_beyond_simulation_get_the_bound_unless_simulation_is_asked_for(bias, nominal):
    tiny = replace(QUICK, alpha=1e-10, beta=1e-6)
    result = monitor_clock(TIMES, bias, tiny)
    assert (nominal.rule, result.rule, result.passed()) == ("simulation", "bound", True)
    pull = result.smallest_pull_ns_per_s2
    assert pull > nominal.smallest_pull_ns_per_s2
    assert (
        269
        < monitor_clock(TIMES, bias + pull * pull_from(TIMES, 269), tiny).alarms[0].start_s
        < 300
    )
    with pytest.raises(InputError, match="cannot support"):
        replace(QUICK, calibration_runs=100)
    with pytest.raises(InputError, match="simulated epochs"):
        monitor_clock(TIMES, bias, replace(tiny, rule="simulation"))


@pytest.mark.parametrize("settings", [QUICK, BOUNDED], ids=["simulation", "bound"])
def test_progress_rises_in_small_steps_to_its_total(bias, settings):
    calls = []
    monitor_clock(TIMES, bias, settings, progress=lambda done, total: calls.append(done / total))
    assert 0 <= np.diff(calls).min() <= np.diff(calls).max() < 0.45
    assert calls[-1] > 0.97


def test_jittered_epochs_are_judged_at_their_own_times():
    time_s = TIMES + np.random.default_rng(0).uniform(-0.1, 0.1, 500)
    seen = clocks(time_s) + 2500 * time_s[:, None]
    result = monitor_clock(time_s, seen[:, 0], QUICK)
    assert result.passed()
    span = spans_of(time_s, QUICK)[2]
    noises = np.array([9, result.fit.white_frequency_ns**2, result.fit.random_walk_ns_per_s**2])
    kept = slice(span.lead, span.stop)
    alone = clock_excess(time_s[kept], seen[kept], span.anchor - span.lead, noises).ell[0]
    expected = modified_cusum(alone)[0][span.overlap :]
    np.testing.assert_allclose(result.ell[span.first : span.stop], expected, atol=1e-3)


@hypothesis.settings(max_examples=10)
@given(st.sets(st.integers(90, 199), max_size=40))
def test_every_missing_epoch_after_the_fit_is_blind_time(bias, missing):
    seen = np.where(np.isin(np.arange(200), list(missing)), np.nan, bias[:200])
    blind_s = sum(epoch >= 100 for epoch in missing)
    result = monitor_clock(TIMES[:200], seen, replace(QUICK, alpha=0.5, beta=0.5, noise_floor_ns=9))
    assert (result.blind_s, result.monitored_s) == (blind_s, 100 - blind_s)
    if not result.alarms:
        assert (result.passed(), result.passed(0.2)) == (blind_s == 0, blind_s <= 20)


def test_a_held_value_is_an_outage_but_coarse_rounding_is_not():
    steered_ns = np.random.default_rng(0).normal(0, 1, 500)
    assert monitor_clock(TIMES, np.round(steered_ns), BOUNDED).passed()
    steered_ns[300:350] = steered_ns[299]
    result = monitor_clock(TIMES, steered_ns, BOUNDED)
    assert (result.alarms, result.outages) == ((), (ClockOutage(300, 349, 50, "frozen clock"),))


@pytest.mark.parametrize(
    ("start_ms", "jumps_ms", "alarm_s", "words"),
    [
        (0.5, [-1], None, None),
        (20, [-20], None, "is a large one"),
        (0, [1], None, "away from zero"),
        (0, [1000], 150, "1,000 ms at 150 s"),
        (0, [-1, -1, -1], 170, "away from zero"),
    ],
)
def test_a_jump_that_no_reset_would_make_does_not_pass(start_ms, jumps_ms, alarm_s, words):
    seen = clocks(TIMES[:200])[:, 0] + 1e6 * start_ms + 20 * TIMES[:200]
    for number, jump_ms in enumerate(jumps_ms):
        seen[150 + 10 * number :] += 1e6 * jump_ms
    result = monitor_clock(TIMES[:200], seen, QUICK)
    assert [(a.start_s, a.statistic) for a in result.alarms] == (
        [(alarm_s, "jump")] if alarm_s else []
    )
    assert words in result.warnings[0] if words else not result.warnings
