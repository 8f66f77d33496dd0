"""The worst satellite, cell or site decides a verdict, wherever it stands in the list."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from sigraim.errors import InputError
from sigraim.position import (
    Period,
    PositionStudy,
    Residuals,
    Satellite,
    Site,
    assess_araim,
    assess_geometry,
    monitor_residuals,
    nominal_almanac,
    site_availability,
    world_availability,
)
from tests.position.helpers import (
    EIGHT,
    LPV,
    SLOPE,
    SPEC,
    random_sky,
    scipy_noncentrality,
    slopes_by_injection,
)


def levels_m(sky, beta):
    shift = math.sqrt(scipy_noncentrality(len(sky) - 4, SPEC.alpha, beta))
    return shift * np.max(slopes_by_injection(sky, 6), axis=1)


@pytest.mark.parametrize("first", range(8))
def test_with_exclusion_the_worst_remainder_decides_whatever_its_name(first):
    sky = [replace(each, id=f"G{(n - first) % 8 + 1}") for n, each in enumerate(EIGHT)]
    remainders = [sky[:n] + sky[n + 1 :] for n in range(9)]
    hpl_m, vpl_m = np.max([levels_m(each, SPEC.beta / 9) for each in remainders], axis=0)
    spec = replace(SLOPE, exclusion=True, hal_m=1e6, val_m=0.999 * vpl_m)
    result = assess_geometry(spec, sky)
    assert (result.hpl_m, result.vpl_m) == pytest.approx((hpl_m, vpl_m))
    assert result.threshold == pytest.approx(stats.chi2.isf(SPEC.alpha, 4))
    assert not result.available


def test_each_epoch_shares_beta_among_its_own_satellites():
    counts = [8, 6, 7]
    rows = [
        (float(epoch), each.id, each.azimuth_deg, each.elevation_deg, 0.0)
        for epoch, count in enumerate(counts)
        for each in EIGHT[:count]
    ]
    residuals = Residuals(*map(list, zip(*rows, strict=True)))
    timeline = monitor_residuals(replace(SPEC, exclusion=True), residuals).timeline
    expected_m = [levels_m(EIGHT[:count], SPEC.beta / (count + 1))[1] for count in counts]
    assert timeline.vpl_m == pytest.approx(expected_m)


def test_a_constellation_of_two_is_a_candidate_for_exclusion():
    sky = random_sky(np.random.default_rng(2), G=8, E=2, C=1)
    result = assess_araim(replace(LPV, exclusion=True, constellation_exclusion=True), sky)
    assert sorted(len(each.satellites) for each in result.branches) == [0, *[1] * 11, 2, 8]


def test_each_cell_of_a_grid_is_the_site_at_its_centre():
    spec, almanac, period = replace(SLOPE, val_m=60), nominal_almanac(), Period(step_s=1800)
    world = world_availability(spec, almanac, 90, period)
    places = [(north, east) for north in (-45, 45) for east in (-135, -45, 45, 135)]
    timelines = [site_availability(spec, almanac, Site(*each), period).timeline for each in places]
    available = [each.available.mean() for each in timelines]
    proven = [each.proven.mean() for each in timelines]
    assert available != proven
    assert world.availability.ravel().tolist() == available
    assert world.proven_availability.ravel().tolist() == proven
    assert world.worst_cell == (*places[np.argmin(available)], min(available))


@pytest.mark.parametrize(("galileo", "warnings"), [(0, 0), (1, 1), (2, 0)])
def test_only_a_satellite_that_is_alone_in_its_constellation_gets_a_warning(galileo, warnings):
    sky = (*EIGHT, *[Satellite("E1", 10, 20), Satellite("E2", 200, 50)][:galileo])
    report = PositionStudy(spec=SPEC, satellites=sky).run()
    assert sum("E01" in each for each in report.warnings) == warnings


@pytest.mark.parametrize("name", ["availability", "coverage"])
@pytest.mark.parametrize("share", [0, -0.5, 1.5, math.nan])
def test_a_required_share_that_anything_or_nothing_would_meet_is_refused(name, share):
    with pytest.raises(InputError):
        PositionStudy(spec=SPEC, grid_deg=90, **{name: share})


@pytest.mark.parametrize("other", [{"grid_deg": 90}, {"site": Site(0, 0)}])
def test_named_sites_are_not_passed_over_for_another_place(other):
    with pytest.raises(InputError):
        PositionStudy(spec=SPEC, sites=(Site(45, 45),), **other)


def test_a_world_that_passes_by_the_slopes_alone_is_not_proven():
    almanac, period = nominal_almanac("gps", "galileo"), Period(3600, 1800)
    world = world_availability(SLOPE, almanac, 90, period)
    spec = replace(SLOPE, hal_m=1e6, val_m=1.0001 * world.vpl_m.max())
    assert world.vpl_bound_m.max() > spec.val_m
    report = PositionStudy(spec=spec, almanac=almanac, grid_deg=90, period=period).run()
    assert (report.available, report.proven) == (True, False)


def test_araim_counts_a_clock_for_each_constellation_in_view():
    almanac = nominal_almanac("gps", "galileo")
    timeline = site_availability(LPV, almanac, Site(45, 45), Period(step_s=7200)).timeline
    assert (timeline.satellites - timeline.dof).tolist() == [5] * 12
