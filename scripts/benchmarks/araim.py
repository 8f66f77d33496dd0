"""LPV-200 from GPS and Galileo on a 10-degree grid over 24 h, against the compiled sidereon."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from scripts.benchmarks.harness import ROOT, SIGRAIM, Result, best_times, peak_memory_mb, process
from sigraim import read_position
from sigraim.gnss.orbits import local_frames
from sigraim.position import AraimResult, PositionStudy, Satellite, assess_araim
from sigraim.position.araim.model import Budgets

FILE = "configs/position/lpv-200.toml"
GRID_DEG = 10
PEER_GEOMETRIES = 5000
COMPARED_GEOMETRIES = 200


def sample_skies(study: PositionStudy) -> Iterator[list[Satellite]]:
    """The satellites in view at random cells and epochs of the grid."""
    random = np.random.default_rng(0)
    latitudes = random.choice(np.arange(-85.0, 90, GRID_DEG), PEER_GEOMETRIES)
    longitudes = random.choice(np.arange(-175.0, 180, GRID_DEG), PEER_GEOMETRIES)
    positions_m = study.almanac.positions_m(random.choice(study.period.times_s, PEER_GEOMETRIES))
    frames = np.moveaxis(local_frames(latitudes, longitudes, 0), 2, 0)
    for frame, at_epoch_m in zip(frames, positions_m.swapaxes(0, 1), strict=True):
        east, north, up = (at_epoch_m @ frame[:, :3].T + frame[:, 3]).T
        angles = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
        named = zip(study.almanac.ids, *angles.tolist(), strict=True)
        yield [Satellite(*each) for each in named if each[2] >= 5]


def peer_ism(study: PositionStudy, own: AraimResult | None = None) -> object:
    """The peer has other models of the receiver's noise. With `own`, it gets those sigmas."""
    import sidereon

    def values(name: str) -> tuple[float, ...]:
        support = study.spec.support_of(name)
        return support.sigma_ura_m, support.sigma_ure_m, support.b_nom_m, support.p_sat

    systems = {"G": sidereon.GnssSystem.GPS, "E": sidereon.GnssSystem.GALILEO}
    tables = [
        sidereon.ConstellationIsm(
            systems[letter], support.p_const, sidereon.SatelliteIsmModel(*values(letter))
        )
        for letter, support in study.spec.support.items()
    ]
    satellites = [
        sidereon.SatelliteIsm(s.satellite.id, *values(s.satellite.id), s.sigma_int_m, s.sigma_acc_m)
        for s in (own.satellites if own else ())
    ]
    return sidereon.Ism(tables, satellites)


def peer_inputs(study: PositionStudy, skies: list[list[Satellite]]) -> list[tuple]:
    """Built beforehand, so that the peer is timed on its ARAIM alone."""
    import sidereon

    systems = [sidereon.GnssSystem.GPS, sidereon.GnssSystem.GALILEO]
    ism, b = peer_ism(study), study.spec.budgets
    # With a highest order of 1 it has the same modes, and its least work.
    allocation = sidereon.IntegrityAllocation(
        b.phmi, b.phmi_vert, b.phmi_hor, b.pfa_vert, b.pfa_hor, b.p_thres, 1, b.p_emt
    )

    def row(satellite: Satellite) -> object:
        azimuth, elevation = np.radians([satellite.azimuth_deg, satellite.elevation_deg])
        # At latitude and longitude 0, the Earth-fixed axes are up, east and north.
        level = np.cos(elevation)
        sight = np.array([np.sin(elevation), level * np.sin(azimuth), level * np.cos(azimuth)])
        return sidereon.AraimRow(satellite.id, sight, elevation)

    origin = sidereon.Wgs84Geodetic(0, 0, 0)
    return [
        (sidereon.AraimGeometry([*map(row, sky)], origin, systems), ism, allocation)
        for sky in skies
    ]


def measure() -> Iterator[Result]:
    study = replace(read_position(ROOT / FILE), grid_deg=GRID_DEG)
    # The peer has the budgets for one test.
    study = replace(study, spec=replace(study.spec, budgets=Budgets()))
    world = study.run().outcome
    geometries = world.availability.size * study.period.epochs
    coverage = 100 * study.coverage_of(world)
    yield Result(
        "LPV-200 grid for one test, coverage in per cent", coverage, at_least=85, at_most=95
    )
    yield Result(
        "LPV-200 grid in one process, peak memory in MB",
        peak_memory_mb(*SIGRAIM, "raim", FILE, "--grid", GRID_DEG, "--workers", 1),
        at_most=500,
    )
    name = "LPV-200 grid on one core, times faster than sidereon"
    try:
        import sidereon
    except ImportError:
        yield Result(name, None, at_least=2, detail="sidereon is not installed")
        return
    skies = list(sample_skies(study))
    inputs = peer_inputs(study, skies)
    published = replace(study.spec, fault_modes="orders")
    ratios = []
    for sky, (geometry, _, allocation) in zip(skies[:COMPARED_GEOMETRIES], inputs, strict=False):
        own = assess_araim(published, sky)
        ratios.append(own.vpl_m / sidereon.araim(geometry, peer_ism(study, own), allocation).vpl_m)
    difference = 100 * np.abs(np.subtract(ratios, 1)).max()
    yield Result("largest difference from sidereon's VPL, in per cent", difference, at_most=1)
    with ThreadPoolExecutor(1) as one_core:
        one_s, peer_s = best_times(
            lambda: study.run(executor=one_core),
            lambda: [sidereon.araim(*each).vpl_m for each in inputs],
            repeats=2,
        )
    own_us, peer_us = 1e6 * one_s / geometries, 1e6 * peer_s / len(inputs)
    detail = f"{own_us:.0f} against {peer_us:.0f} microseconds a geometry"
    yield Result(name, peer_us / own_us, at_least=2, detail=detail)
    command = (*SIGRAIM, "raim", FILE, "--grid", GRID_DEG)
    one_s, all_s = best_times(process(*command, "--workers", 1), process(*command), repeats=2)
    yield Result(
        "LPV-200 command on all cores, times faster than on one",
        one_s / all_s,
        detail=f"{all_s:.1f} s on {os.cpu_count()} cores",
    )
