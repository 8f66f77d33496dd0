"""The monitor itself, run on simulated and on real residuals."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from sigraim.position import Budgets, Residuals, Satellite, assess_araim, monitor_residuals
from sigraim.readers.residuals import read_residuals
from tests.position.araim.helpers import solution_matrix
from tests.position.helpers import LPV, STUDIES, design_matrix, random_sky

SKY = random_sky(np.random.default_rng(2), G=6, E=6)
THREE = random_sky(np.random.default_rng(2), G=8, E=7, C=8)
IDS = [each.id for each in SKY]
WIDE = replace(LPV, hal_m=1e3, val_m=None)
# Faults so likely, and budgets so large, that a few thousand draws show the risks.
RELAXED = replace(
    WIDE,
    support=dict.fromkeys(
        "GE", replace(STUDIES, p_sat=0.03, p_const=0.03, b_nom_m=0.2, sigma_ure_m=1)
    ),
    budgets=Budgets(phmi_vert=0.02, phmi_hor=0.02, pfa_vert=0.05, pfa_hor=0.05, p_thres=0.025),
)


def monitor(spec, sky, ranges_m, **options):
    """`ranges_m` has a row for each epoch."""
    epochs = len(ranges_m)
    residuals = Residuals(
        np.repeat(np.arange(epochs), len(sky)),
        [each.id for each in sky] * epochs,
        np.tile([each.azimuth_deg for each in sky], epochs),
        np.tile([each.elevation_deg for each in sky], epochs),
        np.ravel(ranges_m),
    )
    return monitor_residuals(spec, residuals, **options)


def noise_m(result, epochs, sigma="sigma_int_m"):
    sigmas_m = [getattr(each, sigma) for each in result.satellites]
    return np.random.default_rng(0).normal(0, sigmas_m, (epochs, len(sigmas_m)))


def biased(sky, names, bias_m=60):
    """One epoch of slight noise, and a different bias on each of these satellites."""
    ranges_m = np.random.default_rng(0).normal(0, 0.3, (1, len(sky)))
    for number, each in enumerate(sky):
        ranges_m[0, number] += (-1) ** number * bias_m * (each.id in names)
    return ranges_m


def test_false_alarms_are_within_the_budget_under_huge_offsets():
    ranges_m = noise_m(assess_araim(RELAXED, SKY), 4000, "sigma_acc_m")
    offsets_m = design_matrix(SKY) @ [1e4, -1e4, 1e4, 1e9, -1e9]
    assert 0.01 < monitor(RELAXED, SKY, ranges_m + offsets_m).alarm.mean() < 0.1


def test_the_alarm_comes_exactly_at_a_listed_threshold():
    result = assess_araim(LPV, SKY)
    ranges_m = 3 * noise_m(result, 300)
    expected = np.zeros(300)
    for mode in result.modes:
        difference = solution_matrix(result, mode.satellites) - solution_matrix(result)
        expected = np.maximum(
            expected, (np.abs(ranges_m @ difference.T) / mode.thresholds_m).max(1)
        )
    measured = monitor(LPV, SKY, ranges_m)
    assert measured.statistic == pytest.approx(expected)
    assert (measured.alarm == (expected >= 1)).all()
    assert 0.1 < measured.alarm.mean() < 0.9
    assert measured.timeline.vpl_m == pytest.approx(result.vpl_m)


def worst_risks(spec, result, mode, draws):
    """The chance of no alarm with an error over HPL and over VPL, each at its worst bias."""
    solution, faulty = solution_matrix(result), np.isin(IDS, mode.satellites)
    risks = np.zeros(2)
    for axis, row in enumerate(solution):
        # Of all biases on these satellites, this shows least for the error that it makes.
        difference = row - solution_matrix(result, mode.satellites)[axis]
        direction = faulty * difference * [each.sigma_int_m**2 for each in result.satellites]
        errors_m = np.linspace(0.2, 1.2, 6) * (result.vpl_m if axis == 2 else result.hpl_m)
        biases_m = np.outer(errors_m, direction / (row @ direction)) + 0.2 * np.sign(row)
        ranges_m = (biases_m[:, None] + noise_m(result, draws)).reshape(-1, len(SKY))
        east, north, up = solution @ ranges_m.T
        over = np.abs(up) > result.vpl_m if axis == 2 else np.hypot(east, north) > result.hpl_m
        # An epoch whose error is within the level cannot mislead, so it need not be run.
        missed = np.zeros(len(over))
        missed[over] = ~monitor(spec, SKY, ranges_m[over]).alarm
        risks[axis // 2] = max(risks[axis // 2], missed.reshape(6, -1).mean(axis=1).max())
    return risks


SOUND = replace(RELAXED.support["G"], p_sat=0, p_const=0)
# Only these two fail, so that their joint fault is what sets the levels.
PAIR = {"G": SOUND, "E": SOUND} | dict.fromkeys(["G02", "E03"], replace(SOUND, p_sat=0.3))


@pytest.mark.parametrize(
    ("spec", "size"),
    [(replace(RELAXED, support=PAIR), 2), (RELAXED, 6)],
    ids=["two satellites", "a constellation"],
)
def test_integrity_under_the_worst_bias(spec, size):
    result, budgets = assess_araim(spec, SKY), spec.budgets
    modes = [mode for mode in result.modes if len(mode.satellites) == size]
    mode = max(modes, key=lambda mode: mode.vertical_share)
    assert mode.vertical_share > 0.3
    horizontal, vertical = worst_risks(spec, result, mode, 1000)
    left = 1 - result.p_unmonitored / budgets.phmi
    assert 0 < mode.prior * vertical <= mode.vertical_share * budgets.phmi_vert * left
    assert mode.prior * horizontal <= mode.horizontal_share * budgets.phmi_hor * left


def test_without_exclusion_an_alarm_is_an_outage():
    result = monitor(WIDE, SKY, biased(SKY, ["G03"]))
    assert (result.available, result.excluded) == (False, (None,))
    assert [outage.reason for outage in result.outages] == ["alarm without exclusion"]


@pytest.mark.parametrize("faulty", [["G03"], ["C05"], [f"E0{n}" for n in range(1, 8)]])
def test_exclusion_leaves_the_levels_that_were_predicted_for_it(faulty):
    spec = replace(WIDE, exclusion=True, constellation_exclusion=True)
    result = monitor(spec, THREE, np.vstack([biased(THREE, []), biased(THREE, faulty)]))
    branches = {each.satellites: each.vpl_m for each in assess_araim(spec, THREE).branches}
    assert result.excluded == (None, faulty[0] if len(faulty) == 1 else "E")
    assert result.timeline.vpl_m == pytest.approx([branches[()], branches[tuple(faulty)]])
    assert result.timeline.satellites.tolist() == [23, 23 - len(faulty)]
    assert (result.available, result.outages) == (False, ())


def test_two_faults_are_not_blamed_on_one_satellite():
    result = monitor(replace(WIDE, exclusion=True), THREE, biased(THREE, ["G03", "E02"]))
    assert (result.alarm.tolist(), result.excluded) == ([True], (None,))


def test_a_lone_satellite_alarms_only_on_a_shared_clock():
    sky = [*SKY, Satellite("J01", 100, 50)]
    spec = replace(WIDE, support=dict.fromkeys("GEJ", STUDIES))
    ranges_m = biased(sky, ["J01"], 1e9)
    alone = monitor(spec, sky, ranges_m)
    assert (alone.alarm.any(), alone.unmonitored) == (False, ("J01",))
    assert monitor(spec, sky, ranges_m, shared_clocks=["GJ"]).alarm.all()


def test_an_epoch_that_no_mode_tests_is_an_outage():
    spec = replace(WIDE, support=dict.fromkeys("GE", replace(STUDIES, p_sat=1e-12, p_const=0)))
    result = monitor(spec, SKY, biased(SKY, ["G03"]))
    assert [outage.reason for outage in result.outages] == ["no fault is monitored"]


@pytest.mark.parametrize("exclusion", [False, True])
def test_40_m_on_two_real_satellites_never_misleads(real_data, exclusion):
    log = read_residuals(real_data / "rtklib" / "sept_static.pos.stat.gz")
    satellites, present, (azimuth, elevation, residual_m) = log.block(600, 601)
    sky = [
        Satellite(log.ids[index], azimuth[row, 0], elevation[row, 0])
        for row, index in enumerate(satellites)
    ]
    assert present.all()
    values = replace(STUDIES, sigma_ura_m=3, sigma_ure_m=2)
    spec = replace(WIDE, support=dict.fromkeys("GE", values), exclusion=exclusion)
    assert monitor_residuals(spec, log).available
    one = np.eye(len(sky))
    pairs = [one[a] + s * one[b] for a, b in combinations(range(len(sky)), 2) for s in (1, -1)]
    ranges_m = residual_m.T + 40 * np.array(pairs)
    result, geometry = monitor(spec, sky, ranges_m), assess_araim(spec, sky)
    assert result.alarm.mean() > 0.9
    for epoch in np.flatnonzero(result.timeline.available):
        east, north, up = solution_matrix(geometry, [result.excluded[epoch]]) @ ranges_m[epoch]
        assert abs(up) <= result.timeline.vpl_m[epoch]
        assert np.hypot(east, north) <= result.timeline.hpl_m[epoch]
