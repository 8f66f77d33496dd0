from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from datetime import datetime

import numpy as np
import pytest

from sigraim.errors import InputError
from sigraim.gnss.orbits import local_frames
from sigraim.position import (
    Period,
    Ranging,
    Satellite,
    ScheduledOutage,
    Site,
    assess_araim,
    assess_geometry,
    combine_almanacs,
    nominal_almanac,
    site_availability,
    world_availability,
)
from sigraim.readers.almanac import read_almanac
from tests.dask_cluster import dask_executor
from tests.position.helpers import LPV, SPEC, STATION, STUDIES, yuma_text

GPS = nominal_almanac()
SYDNEY = Site(-33.9, 151.2, 2500)
# Orekit 13.1's TopocentricFrame at SYDNEY, for yuma_text() at 2020-01-05T06:00Z.
OREKIT_SKY = [
    Satellite("G03", 313.964447, 1.417511),
    Satellite("G14", 24.706230, 7.234765),
    Satellite("G17", 235.038145, 2.113423),
    Satellite("G19", 344.412025, 44.490220),
    Satellite("G20", 98.283870, 16.545100),
    Satellite("G22", 215.810632, 5.504146),
    Satellite("G23", 176.711146, 71.742885),
    Satellite("G24", 256.469470, 48.574757),
    Satellite("G25", 131.813806, 37.454267),
    Satellite("G28", 297.021617, 57.803955),
    Satellite("G29", 65.367505, 15.078965),
    Satellite("G30", 129.855868, 35.850510),
]


@pytest.fixture
def dated(tmp_path):
    (tmp_path / "a.alm").write_text(yuma_text(unhealthy=[19]))
    return read_almanac(tmp_path / "a.alm")


@pytest.mark.parametrize("mask_deg", [0, 5.504, 5.505, 20])
def test_a_site_sees_the_healthy_satellites_that_orekit_does(dated, mask_deg):
    spec = replace(SPEC, ranging=Ranging(2, 1))
    period = Period(1, 1, datetime(2020, 1, 5, 6))
    timeline = site_availability(spec, dated, SYDNEY, period, mask_deg=mask_deg).timeline
    sky = [s for s in OREKIT_SKY if s.elevation_deg >= mask_deg and s.id != "G19"]
    expected = assess_geometry(spec, sky)
    assert timeline.satellites.tolist() == [len(sky)]
    assert [*timeline.hpl_m, *timeline.vpl_m] == pytest.approx(
        [expected.hpl_m, expected.vpl_m], rel=1e-5
    )


@pytest.mark.parametrize("exclusion", [False, True])
def test_araim_at_a_site_is_araim_on_that_sky(dated, exclusion):
    support = {
        "G": replace(STUDIES, p_const=1e-8),
        "G23": replace(STUDIES, sigma_ura_m=3, p_sat=1e-4, p_const=1e-8),
    }
    spec = replace(LPV, support=support, exclusion=exclusion)
    period = Period(1, 1, datetime(2020, 1, 5, 6))
    timeline = site_availability(spec, dated, SYDNEY, period).timeline
    expected = assess_araim(spec, [s for s in OREKIT_SKY if s.elevation_deg > 5 and s.id != "G19"])
    assert expected.hpl_m < 100
    for name in ("hpl_m", "vpl_m", "emt_m", "sigma_acc_m", "p_unmonitored"):
        assert getattr(timeline, name) == pytest.approx([getattr(expected, name)], rel=1e-3)


def test_outages_hold_exactly_the_unavailable_epochs():
    result = site_availability(
        SPEC, GPS.without(["G1", "g7"]), SYDNEY, Period(step_s=30), mask_deg=15
    )
    listed = [time for o in result.outages for time in np.arange(o.start_s, o.end_s + 1, 30)]
    timeline = result.timeline
    over = (timeline.hpl_bound_m > 556) | (timeline.vpl_bound_m > 100)
    assert listed == timeline.times_s[over].tolist()
    assert result.availability == pytest.approx(1 - len(listed) / 2880)
    assert {o.reason for o in result.outages} >= {"too few satellites", "over the limit"}


@pytest.mark.parametrize(
    ("spec", "mask_deg"),
    [
        (replace(SPEC, val_m=45), -3),
        (SPEC, 35),
        (replace(STATION, max_bias_m=57), 25),
        (replace(SPEC, exclusion=True), 10),
        (replace(LPV, val_m=19), 5),
    ],
)
def test_grid_cells_are_sites(spec, mask_deg):
    almanac, period = nominal_almanac("gps", "galileo"), Period(step_s=400)
    world = world_availability(spec, almanac, 30, period, mask_deg=mask_deg)
    assert 0 < world.mean_availability < 1
    for row, column in [(0, 0), (2, 7), (4, 4), (5, 11)]:
        site = Site(world.latitudes_deg[row], world.longitudes_deg[column])
        result = site_availability(spec, almanac, site, period, mask_deg=mask_deg)
        longest = max((outage.epochs for outage in result.outages), default=0)
        assert world.availability[row, column] == result.availability
        assert world.longest_outage_s[row, column] == 400 * longest
        worst_m = [result.timeline.vpl_m.max(), result.timeline.bias_m.max()]
        cell_m = [world.vpl_m[row, column], world.bias_m[row, column]]
        assert cell_m == pytest.approx(worst_m, nan_ok=True, rel=1e-4)

        frame = local_frames(np.array([site.latitude_deg]), np.array([site.longitude_deg]), 0)[
            ..., 0
        ]
        east, north, up = np.moveaxis(
            almanac.positions_m(period.times_s) @ frame[:, :3].T + frame[:, 3], 2, 0
        )
        in_view = np.degrees(np.arctan2(up, np.hypot(east, north))) >= mask_deg
        assert (result.timeline.satellites == in_view.sum(axis=0)).all()


@pytest.mark.parametrize("spec", [replace(SPEC, val_m=60), replace(LPV, val_m=19)])
def test_neither_the_executor_nor_the_size_of_tasks_changes_the_grid(spec, monkeypatch):
    job = (spec, nominal_almanac("gps", "galileo"), 60, Period(36_000, 600))
    expected = asdict(world_availability(*job))
    assert expected["longest_outage_s"].max() > 600
    monkeypatch.setattr("sigraim.position.forecast.SOLUTIONS_PER_TASK", 300)
    with ThreadPoolExecutor(3) as pool:
        small = asdict(world_availability(*job, executor=pool))
    for name, value in expected.items():
        assert value is None or small[name] == pytest.approx(value, rel=1e-9, nan_ok=True), name


def test_the_grid_runs_on_a_dask_cluster():
    job = (replace(LPV, val_m=19), nominal_almanac("gps", "galileo"), 30, Period(step_s=3600))
    outages = [ScheduledOutage("G07", 0, 40_000)]
    with dask_executor() as executor:
        on_cluster = world_availability(*job, outages=outages, executor=executor)
    assert 0 < on_cluster.mean_availability < 1
    np.testing.assert_equal(asdict(on_cluster), asdict(world_availability(*job, outages=outages)))


@pytest.mark.parametrize(
    ("begins_s", "ends_s", "epochs"), [(120, 240, [2, 3, 4]), (130, 140, [2, 3])]
)
def test_a_scheduled_outage_takes_a_satellite_out_until_the_next_epoch(begins_s, ends_s, epochs):
    def levels(almanac, outages=()):
        return site_availability(SPEC, almanac, SYDNEY, Period(600, 60), outages=outages).timeline

    whole = levels(GPS)
    seen = next(name for name in GPS.ids if (levels(GPS.without([name])).dof < whole.dof).all())
    expected = whole.vpl_m.copy()
    expected[epochs] = levels(GPS.without([seen])).vpl_m[epochs]
    scheduled = levels(GPS, [ScheduledOutage(seen, begins_s, ends_s)])
    assert scheduled.vpl_m == pytest.approx(expected)
    assert np.flatnonzero(scheduled.satellites < whole.satellites).tolist() == epochs


def test_max_outage_takes_cells_out_of_the_coverage():
    world = world_availability(SPEC, GPS, 45, Period(step_s=600))
    longest_s = np.median(world.longest_outage_s)
    # The outage may have begun just after one epoch, and ended just before another.
    covered = world.covered(0.01, max_outage_s=longest_s + 599)
    assert (covered == (world.longest_outage_s < longest_s)).all()
    assert 0 < world.coverage(0.01, max_outage_s=longest_s + 599) < world.coverage(0.01) == 1


def test_only_a_design_almanac_may_lose_its_date(dated):
    def galileo(**changes):
        orbits = nominal_almanac("galileo").orbits
        return replace(dated, orbits=tuple(replace(orbit, **changes) for orbit in orbits))

    def weeks(almanac):
        return {orbit.week for orbit in combine_almanacs([dated, almanac], Period()).orbits}

    assert weeks(galileo(week=1576)) == {38, None}
    assert weeks(galileo(week=2087)) == {38, 2087}
    assert weeks(galileo(week=1576, node_rate_rad_s=-6e-9)) == {38, 1576}


def test_coverage_is_weighted_by_area():
    seen = []
    world = world_availability(
        SPEC, GPS, 10, Period(1, 1), progress=lambda *step: seen.append(step)
    )
    within_30_deg = np.outer(np.abs(world.latitudes_deg) < 30, np.ones(36))
    assert replace(world, availability=within_30_deg).coverage() == pytest.approx(0.5)
    assert replace(world, availability=np.ones((18, 36))).coverage() == 1
    assert seen[-1] == (648, 648)


@pytest.mark.parametrize("spec", [SPEC, STATION, LPV, replace(LPV, exclusion=True)])
@pytest.mark.parametrize(("almanac", "mask_deg"), [(GPS, 90), (GPS.without(GPS.ids), 5)])
def test_an_empty_sky_is_unavailable(spec, almanac, mask_deg):
    period = Period(600)
    (outage,) = site_availability(spec, almanac, SYDNEY, period, mask_deg=mask_deg).outages
    assert (outage.epochs, outage.reason) == (2, "too few satellites")
    assert world_availability(spec, almanac, 90, period, mask_deg=mask_deg).mean_availability == 0


@pytest.mark.parametrize(
    ("name", "orbits", "days"),
    [("gps", 2, 1), ("galileo", 17, 10), ("glonass", 17, 8), ("beidou", 13, 7)],
)
def test_nominal_ground_tracks_repeat_as_designed(name, orbits, days):
    sidereal_s = 86_164.09 * days
    first, lap, last = (
        nominal_almanac(name).positions_m([0, sidereal_s / orbits, sidereal_s]).swapaxes(0, 1)
    )
    assert np.abs(last - first).max() < 400e3
    assert np.abs(lap - first)[:, 2].max() < 30e3


def test_nominal_gps_keeps_a_position_everywhere():
    world = world_availability(replace(SPEC, val_m=None), GPS, 20, Period(step_s=900))
    assert 0.995 < world.mean_availability <= 1


def test_the_last_step_is_not_lost_to_rounding():
    assert [Period(*pair).epochs for pair in [(2.1, 0.3), (100, 30), (300, 300)]] == [7, 4, 1]


def test_limits(dated):
    with pytest.raises(InputError, match="days from the almanac"):
        site_availability(SPEC, dated, SYDNEY, Period(start=datetime(2024, 1, 1)))
    with pytest.raises(InputError, match="geometries are over the limit"):
        world_availability(SPEC, GPS, 0.25, Period(step_s=1))
    with pytest.raises(InputError, match="epochs are over the limit"):
        Period(step_s=0.01)
    with pytest.raises(InputError, match="cannot take out G31"):
        GPS.without(["G31"])
