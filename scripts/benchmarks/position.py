"""A 5-degree world grid over 24 h in 5-minute steps, against a plain numpy loop."""

import contextlib
import math
import os
import re
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from scripts.benchmarks.harness import ROOT, SIGRAIM, Result, best_times, peak_memory_mb
from sigraim.gnss.orbits import local_frames
from sigraim.position import Period, PositionSpec, Ranging, nominal_almanac, world_availability
from sigraim.position.raim.chi_square import detectable_noncentrality

SIGMA_M = 6.0
SPEC = PositionSpec(
    alpha=1 / 15000, beta=1e-3, ranging=Ranging(SIGMA_M), hal_m=556, val_m=100, protection="slope"
)
PERIOD = Period(duration_s=86_400, step_s=300)
# The loop takes the same time for each epoch, so it runs on one in 24 and is scaled up.
SAMPLE = Period(duration_s=86_400, step_s=24 * 300)
COMMAND = (*SIGRAIM, "raim", "configs/position/eight-satellites.toml", "--grid", "5")


def plain_loop(period: Period) -> np.ndarray:
    """Availability per cell. Orbits, site frames and non-centralities are computed only once."""
    longitudes, latitudes = np.meshgrid(np.arange(-177.5, 180, 5), np.arange(-87.5, 90, 5))
    frames = np.moveaxis(local_frames(latitudes.ravel(), longitudes.ravel(), 0), 2, 0).copy()
    needed = [detectable_noncentrality(dof, SPEC.alpha, SPEC.beta) for dof in range(21)]
    lowest_sine = math.sin(math.radians(5))
    available = np.zeros(len(frames))
    for positions_m in nominal_almanac().positions_m(period.times_s).swapaxes(0, 1):
        for cell, frame in enumerate(frames):
            sight = positions_m @ frame[:, :3].T + frame[:, 3]
            sight /= np.linalg.norm(sight, axis=1, keepdims=True)
            sight = sight[sight[:, 2] >= lowest_sine]
            if len(sight) < 5:
                continue
            design = np.column_stack([sight, np.ones(len(sight))])
            gain = np.linalg.inv(design.T @ design) @ design.T
            redundancy = np.maximum(1 - np.diag(design @ gain), 1e-12)
            scale_m = SIGMA_M * np.sqrt(needed[len(sight) - 4] / redundancy)
            hpl_m = np.max(np.hypot(gain[0], gain[1]) * scale_m)
            vpl_m = np.max(np.abs(gain[2]) * scale_m)
            available[cell] += hpl_m <= SPEC.hal_m and vpl_m <= SPEC.val_m
    return available.reshape(latitudes.shape) / period.epochs


def progress_steps() -> int:
    """How many different percentages the command shows on a terminal."""
    reader, writer = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    shown = b""
    with subprocess.Popen(
        COMMAND, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, stderr=writer
    ):
        os.close(writer)
        with contextlib.suppress(OSError):  # How a terminal says that its writer has gone.
            while chunk := os.read(reader, 65536):
                shown += chunk
    os.close(reader)
    return len(set(re.findall(rb"\d+%", shown)))


def measure() -> Iterator[Result]:
    almanac = nominal_almanac()
    differing = world_availability(SPEC, almanac, 5, SAMPLE).availability != plain_loop(SAMPLE)
    yield Result("cells where grid and plain loop disagree", int(differing.sum()), at_most=0)
    with ThreadPoolExecutor(1) as one_core:
        grid_s, sample_s = best_times(
            lambda: world_availability(SPEC, almanac, 5, PERIOD, executor=one_core),
            lambda: plain_loop(SAMPLE),
            repeats=3,
        )
    loop_s = sample_s * PERIOD.epochs / SAMPLE.epochs
    yield Result(
        "world grid on one core, times faster than a plain loop",
        loop_s / grid_s,
        at_least=20,
        detail=f"{grid_s:.2f} s against {loop_s:.1f} s, scaled from {SAMPLE.epochs} of 288 epochs",
    )
    yield Result("world grid, peak memory in MB", peak_memory_mb(*COMMAND), at_most=500)
    yield Result("world grid, steps of the progress bar", progress_steps(), at_least=2)
