from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigraim.errors import InputError
from sigraim.gnss.clocks import parse_shared_clocks
from sigraim.position import (
    Alarm,
    LinearTest,
    Ranging,
    Residuals,
    Satellite,
    assess_geometry,
    monitor_residuals,
)
from tests.position.helpers import EIGHT, SPEC, STATION, design_matrix, random_sky

LENIENT = replace(SPEC, hal_m=1e9, val_m=None)


def residuals_of(sky, values_m, times_s=None):
    """`values_m` has a row per epoch, with NaN for a satellite that is absent."""
    epoch, column = np.nonzero(~np.isnan(values_m))
    times_s = np.arange(len(values_m)) if times_s is None else np.array(times_s)
    angles_deg = np.array([[s.azimuth_deg, s.elevation_deg] for s in sky])[column].T
    names = [sky[index].id for index in column]
    return Residuals(times_s[epoch], names, *angles_deg, values_m[epoch, column], epochs_s=times_s)


def biased(sky, **biases_m):
    return residuals_of(sky, np.array([[biases_m.get(each.id, 0.0) for each in sky]]))


@pytest.mark.parametrize("spec", [SPEC, STATION])
def test_false_alarms_under_huge_position_and_clock_offsets(spec):
    rng = np.random.default_rng(0)
    sky = random_sky(rng, G=6, E=4)
    sigma_m = np.hypot(1, 2 / np.sin(np.radians([each.elevation_deg for each in sky])))
    design = design_matrix(sky)[:, 3 * (spec is STATION) :]
    noise_m = sigma_m * rng.normal(size=(20_000, 10))
    offsets_m = 1e8 * rng.normal(size=(20_000, design.shape[1])) @ design.T
    spec = replace(spec, alpha=0.02, ranging=Ranging(1, 2))
    result = monitor_residuals(spec, residuals_of(sky, noise_m + offsets_m))
    general = LinearTest(design, covariance=sigma_m**2, alpha=0.02)
    np.testing.assert_allclose(result.statistic, general.statistic(noise_m), atol=1e-4)
    assert stats.binomtest(int(result.alarm.sum()), 20_000, 0.02).pvalue > 1e-3


@pytest.mark.parametrize("bias_m", [200, -1e9])
@pytest.mark.parametrize("faulty", EIGHT, ids=lambda satellite: satellite.id)
def test_exclusion_leaves_the_protection_of_the_rest(faulty, bias_m):
    result = monitor_residuals(LENIENT, biased(EIGHT, **{faulty.id: bias_m}))
    rest = assess_geometry(LENIENT, [each for each in EIGHT if each is not faulty])
    assert result.alarms == (Alarm(0, 0, 1, faulty.id),)
    assert result.timeline.hpl_m == pytest.approx([rest.hpl_m])
    assert (result.available, result.outages) == (False, ())


@pytest.mark.parametrize("bias_m", [500, 1e9])
@pytest.mark.parametrize(
    ("sky", "faulty"),
    [
        (EIGHT[:5], ["G02"]),
        ([*EIGHT, Satellite("E1", 10, 20), Satellite("E2", 200, 50)], ["E01"]),
        (random_sky(np.random.default_rng(2), G=14), ["G01", "G05"]),
    ],
    ids=["one degree of freedom", "a constellation of two", "two faults"],
)
def test_no_exclusion_when_the_cause_is_in_doubt(sky, faulty, bias_m):
    result = monitor_residuals(LENIENT, biased(sky, **dict.fromkeys(faulty, bias_m)))
    assert result.alarms == (Alarm(0, 0, 1, None),)
    assert result.outages[0].reason == "alarm without exclusion"


def test_wrong_exclusions_stay_under_beta_where_the_best_guess_does_not():
    sky, rng = EIGHT[:6], np.random.default_rng(1)
    values_m = rng.normal(0, 6, (10_000, 6))
    values_m[:, 3] += 150
    result = monitor_residuals(replace(LENIENT, beta=0.01), residuals_of(sky, values_m))
    scores = [
        LinearTest(design_matrix(sky), row, alpha=0.1).statistic(values_m) for row in np.eye(6)
    ]
    assert (result.alarm & (np.argmax(scores, axis=0) != 3)).mean() > 0.01
    assert np.mean([name not in (None, "G04") for name in result.excluded]) < 0.01


@pytest.mark.parametrize(("tails", "excluded"), [(2, None), (8, "G04")])
def test_the_lead_for_an_exclusion_shares_beta_among_the_seven_others(tails, excluded):
    """A lead that one sound satellite passes with beta / 2 is too small, and beta / 8 enough."""
    tests = [LinearTest(design_matrix(EIGHT), row, alpha=0.1) for row in np.eye(8)]
    second, first = np.sort([test.statistic(np.eye(8)[3]) for test in tests])[-2:]
    spec = replace(LENIENT, alpha=0.5, beta=1e-3, ranging=Ranging(1))
    bias_m = np.sqrt(stats.chi2.isf(spec.beta / tails, 1) / (first - second))
    assert monitor_residuals(spec, biased(EIGHT, G04=bias_m)).alarms == (Alarm(0, 0, 1, excluded),)


def test_epochs_that_cannot_be_tested_are_outages():
    values_m = np.zeros((5, 8))
    values_m[1, 4:] = values_m[2] = np.nan
    values_m[1, 0] = 1e4
    result = monitor_residuals(LENIENT, residuals_of(EIGHT, values_m))
    (outage,) = result.outages
    assert (outage.start_s, outage.end_s, outage.reason) == (1, 2, "too few satellites")
    assert (result.available, result.alarms) == (False, ())


def test_a_long_stretch_with_no_satellite():
    values_m = np.full((2100, 8), np.nan)
    values_m[0] = 0
    assert monitor_residuals(LENIENT, residuals_of(EIGHT, values_m)).outages[0].epochs == 2099


def test_alarms_split_at_a_gap_and_at_another_satellite():
    values_m = np.zeros((7, 8))
    values_m[1:5, 2] = values_m[5, 4] = 300
    result = monitor_residuals(LENIENT, residuals_of(EIGHT, values_m, [50, 51, 52, 60, 61, 62, 63]))
    assert result.alarms == (
        Alarm(1, 2, 2, "G03"),
        Alarm(10, 11, 2, "G03"),
        Alarm(12, 12, 1, "G05"),
    )
    assert result.gaps == ((2, 10),)


@given(st.sets(st.integers(4, 38), max_size=34), st.sampled_from([0.05, 1, 30]))
def test_every_missing_epoch_counts_even_if_most_are(missing, step_s):
    kept = np.array(sorted(set(range(40)) - missing))
    result = monitor_residuals(LENIENT, residuals_of(EIGHT, np.ones((len(kept), 8)), kept * step_s))
    assert (result.missing_epochs, result.available) == (len(missing), not missing)
    assert result.availability == len(kept) / 40


@pytest.mark.parametrize(("step_s", "is_sparse"), [(30, False), (100, True)])
def test_sparse_epochs_are_a_warning(step_s, is_sparse):
    result = monitor_residuals(LENIENT, residuals_of(EIGHT, np.ones((4, 8)), np.arange(4) * step_s))
    assert any("s apart" in warning for warning in result.warnings) == is_sparse


def test_jitter_and_a_stray_epoch_are_no_gap():
    times_s = np.arange(500) + np.random.default_rng(0).uniform(-0.15, 0.15, 500)
    times_s = np.sort(np.append(times_s, 77.4))
    assert monitor_residuals(LENIENT, residuals_of(EIGHT, np.ones((501, 8)), times_s)).available


def test_only_a_satellite_that_goes_or_comes_high_is_a_dropout():
    values_m = np.ones((6, 8))
    values_m[3:, 0] = values_m[:2, 7] = values_m[5:, 6] = np.nan
    dropouts = monitor_residuals(LENIENT, residuals_of(EIGHT, values_m)).dropouts
    assert [(d.satellite, d.start_s, d.end_s) for d in dropouts] == [("G08", 0, 1), ("G07", 5, 5)]


def test_shared_clocks_give_the_statistic_of_one_clock_column():
    rng = np.random.default_rng(3)
    sky = random_sky(rng, C=2, E=3, G=4, R=2, J=1)
    design = design_matrix(sky)  # Its clocks are C, E, G, J and R.
    joined = np.column_stack([design[:, :3], design[:, [3, 7]].sum(1), design[:, 4:7].sum(1)])
    values_m = rng.normal(0, 6, (20, 12))
    result = monitor_residuals(LENIENT, residuals_of(sky, values_m), shared_clocks=["RC", "GJE"])
    general = LinearTest(joined, covariance=np.full(12, 36.0), alpha=0.1)
    np.testing.assert_allclose(result.statistic, general.statistic(values_m))
    assert (set(result.timeline.dof), result.unmonitored) == ({general.dof}, ())


def test_shared_clocks_as_users_write_them():
    assert (parse_shared_clocks(" gj, EC"), parse_shared_clocks("None")) == (("GJ", "EC"), ())
    for text in ("", "G,J", "GJ,JE", "GX", "GPS"):
        with pytest.raises(InputError, match="share a clock"):
            parse_shared_clocks(text)


@pytest.mark.parametrize(
    ("scales", "words"), [([1, 0, 1], "zero in 1 of 3"), ([1e-3] * 3, "that they are metres")]
)
def test_residuals_too_small_to_be_measured_are_warned_of(scales, words):
    values_m = np.random.default_rng(0).normal(0, 6, (3, 8)) * np.c_[scales]
    assert words in monitor_residuals(LENIENT, residuals_of(EIGHT, values_m)).warnings[0]


def test_a_lone_satellite_is_named_as_unmonitored():
    result = monitor_residuals(LENIENT, biased([*EIGHT, Satellite("E1", 10, 20)], E01=1e5))
    assert (result.alarms, result.unmonitored) == ((), ("E01",))


def test_mask_and_satellites_taken_out():
    residuals = biased(EIGHT, G01=300)
    assert monitor_residuals(LENIENT, residuals, mask_deg=16.5).alarms
    assert monitor_residuals(LENIENT, residuals, mask_deg=17).available
    assert monitor_residuals(LENIENT, residuals, exclude=["g1"]).available


def test_a_residual_that_is_no_number_is_refused():
    with pytest.raises(InputError, match="residual of G01"):
        Residuals([0], ["G01"], [0], [10], [np.nan])
