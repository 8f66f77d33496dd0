from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from sigraim.tracking.fusion import (
    Frame,
    Ground,
    Mixture,
    Motion,
    Network,
    Pose,
    Scenario,
    Sensor,
    Settings,
    Vehicle,
    compare,
    kl_divergence,
)
from sigraim.tracking.fusion.ground import GroundView, along_ground

SETTINGS = Settings(Sensor(1.5, 1.5, 2000, elevation=False), particles=300)
MASTS = [Vehicle("a", [(0, 0)], 12), Vehicle("b", [(1100, 150)], 45)]
TILTED = [Vehicle("a", [(0, 0), (900, 0)], 150, 30, -25), Vehicle("b", [(0, 1100)], 90, 0, 20)]
SOURCE = np.array([[420.0, 610, 5]])


def observed(vehicles, source_m=SOURCE, seconds=6, seed=0, sensor=SETTINGS.sensor):
    return Scenario(vehicles, source_m, seconds, rate_hz=1).simulate(sensor, seed)[0]


def test_a_new_track_lies_on_the_ground_along_the_bearing_of_a_tilted_sensor():
    pose, bearing_rad = Pose(5, 6, 300, 30, -20, 15), np.radians(40)
    rng = np.random.default_rng(0)
    points = along_ground(Sensor(2, 1, 3000), Ground(120, 8), pose, bearing_rad, 5000, rng)
    bearings_deg, heights_m = pose.angles_deg(points)[:, 0], points[:, 2]
    assert (bearings_deg.mean(), bearings_deg.std()) == pytest.approx((40, 2), abs=0.1)
    assert (heights_m.mean(), heights_m.std()) == pytest.approx((120, 8), abs=0.4)
    view = GroundView(pose, bearing_rad)
    assert view.to_map(view.from_map(points)) == pytest.approx(points)


def test_the_fix_agrees_with_least_squares_in_the_plane():
    frames = observed(MASTS, seconds=20)

    def residuals(point_m):
        gaps_m = [point_m - frame.pose.position_m[:2] for frame in frames]
        bearings_deg = [frame.angles_deg[0, 0] for frame in frames]
        return (np.degrees([np.arctan2(*gap) for gap in gaps_m]) - bearings_deg) / 1.5

    fit = least_squares(residuals, SOURCE[0, :2])
    expected = Mixture.gaussian(fit.x, np.linalg.inv(fit.jac.T @ fit.jac))
    settings = replace(SETTINGS, motion=Motion(1e-3, 1e-3), particles=2000)
    (source,) = compare(frames, settings, Network()).solutions[0].sources
    assert kl_divergence(expected, source.position.marginal(2)) < 0.05


@pytest.mark.parametrize("vehicles", [MASTS, TILTED])
def test_regions_hold_the_truth_and_are_not_needlessly_wide(vehicles):
    sources = []
    for seed in range(25):
        rng = np.random.default_rng([seed, 7])
        truth_m = np.array([[*rng.uniform(400, 800, 2), rng.normal(0, 10)]])
        frames = observed(vehicles, truth_m, seed=seed)
        result = compare(frames, SETTINGS, Network(), truth_m=truth_m, seed=seed)
        sources += [*result.solutions[0].sources, *result.located]
    assert len(sources) == 50
    assert np.mean([source.covered for source in sources]) >= 0.88
    assert np.median([source.radius_95_m / source.error_m for source in sources]) < 5


def test_a_wrong_height_does_not_move_the_fix_of_level_sensors():
    truth_m = np.array([[420.0, 610, 400]])
    result = compare(observed(MASTS, truth_m), SETTINGS, Network(), truth_m=truth_m)
    (source,) = result.located
    assert source.covered
    assert source.error_m < 40


def test_exchanges_neither_learn_nor_lose_the_height():
    settings = replace(SETTINGS, motion=Motion(3, 0.02, 20), ground=Ground(50, 4))
    result = compare(observed(MASTS, seconds=40), settings, Network())
    for solution in result.solutions[:3]:
        (source,) = solution.sources
        assert (source.position_m[2], source.std_m[2]) == pytest.approx((50, 4), abs=0.1)


def test_one_sensor_with_an_elevation_gives_the_height():
    sensor = replace(SETTINGS.sensor, elevation=True)
    truth_m = np.array([[420.0, 610, 90]])
    frames = observed(MASTS[:1], truth_m, 10, sensor=sensor) + observed(MASTS[1:], truth_m, 10, 1)
    settings = replace(SETTINGS, sensor=sensor, ground=Ground(0, 100))
    result = compare(frames, settings, Network(), truth_m=truth_m)
    (source,) = result.located
    assert (result.on_ground, source.covered) == (False, True)
    assert source.std_m[2] < 15


def test_a_sensor_on_its_side_needs_an_elevation():
    with pytest.raises(ValueError, match="tilt"):
        compare([Frame(0, "a", Pose(0, 0, 100, pitch_deg=-90), [[10, 5]])], SETTINGS, Network())
