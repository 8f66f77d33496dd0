"""One chunk of a simulation: the detectors' own running statistics on drawn samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.types import Counts, Floats

Experiment = Literal["pfa", "pmd", "pmd_running"]

_BLOCK_SAMPLES = 2**15  # Small enough to stay in the processor's cache.


class Watch(NamedTuple):
    """What to count for one detector: alarms at each threshold, from sample `start` to `stop`."""

    thresholds: Floats
    start: int
    stop: int


class Chunk(NamedTuple):
    """`runs` series, nominal up to sample `fault_start` and faulty from there on."""

    change: Change
    m: int
    fault_start: int
    watches: Mapping[str, Watch]
    runs: int
    seed: tuple[int, ...]


def run_chunk(chunk: Chunk) -> dict[str, Counts]:
    """For each detector and threshold, the runs with no alarm up to `start`, and up to `stop`."""
    rng = np.random.Generator(np.random.SFC64(chunk.seed))
    length = max(watch.stop for watch in chunk.watches.values())
    # Each block repeats the work of one window, so it should hold several.
    steps = min(length, max(8 * chunk.m, _BLOCK_SAMPLES // chunk.runs, 128))
    width = max(8, _BLOCK_SAMPLES // steps)
    peaks = {name: np.full((2, chunk.runs), -np.inf) for name in chunk.watches}
    for first in range(0, chunk.runs, width):
        runs = slice(first, min(first + width, chunk.runs))
        states: dict[str, Floats | None] = dict.fromkeys(chunk.watches)
        for time in range(0, length, steps):
            samples = rng.standard_normal((min(steps, length - time), runs.stop - first))
            fault = max(0, chunk.fault_start - time)
            _to_state(samples[:fault], chunk.change.nominal)
            _to_state(samples[fault:], chunk.change.actual)
            llr = chunk.change.llr(samples)
            for name, watch in chunk.watches.items():
                statistic, states[name] = DETECTORS[name].run(llr, chunk.m, states[name])
                start, stop = max(0, watch.start - time), max(0, watch.stop - time)
                parts = statistic[:start], statistic[start:stop]
                for peak, part in zip(peaks[name][:, runs], parts, strict=True):
                    np.maximum(peak, part.max(axis=0, initial=-np.inf), out=peak)
    return {name: _quiet_counts(peaks[name], watch) for name, watch in chunk.watches.items()}


def _to_state(normal: Floats, state: Gaussian) -> None:
    normal *= state.std
    normal += state.mean


def _quiet_counts(peaks: Floats, watch: Watch) -> Counts:
    ordered = np.sort(np.maximum.accumulate(peaks, axis=0), axis=1)
    return np.array([np.searchsorted(row, watch.thresholds) for row in ordered], dtype=np.int64)
