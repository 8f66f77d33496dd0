"""One chunk of a simulation: the detectors' own running statistics on drawn samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sigraim.detection.change import Gaussian, fresh_std
from sigraim.detection.detectors import DETECTORS
from sigraim.signal.requirement import Metric
from sigraim.types import Counts, Floats

_BLOCK_SAMPLES = 2**15  # Small enough to stay in the processor's cache.
_BLOCK_WINDOWS = 8  # Each block repeats the work of one window, so it should hold several.
_MIN_BLOCK_STEPS, _MIN_BLOCK_RUNS = 128, 8  # Less would be mostly the overhead of numpy's calls.


class Watch(NamedTuple):
    """What to count for one detector: alarms at each threshold, from sample `start` to `stop`."""

    thresholds: Floats
    start: int
    stop: int
    fault: Gaussian


class TrialChunk(NamedTuple):
    """`runs` series, nominal up to sample `fault_start` and faulty from there on."""

    metric: Metric
    m: int
    fault_start: int
    watches: Mapping[str, Watch]
    runs: int
    seed: tuple[int, ...]


def run_chunk(chunk: TrialChunk) -> dict[str, Counts]:
    """For each detector and threshold, the runs with no alarm up to `start`, and up to `stop`."""
    counts = {}
    for fault in {watch.fault for watch in chunk.watches.values()}:
        watches = {name: watch for name, watch in chunk.watches.items() if watch.fault == fault}
        counts.update(_run_fault(chunk._replace(watches=watches), fault))
    return counts


def _run_fault(chunk: TrialChunk, fault: Gaussian) -> dict[str, Counts]:
    rng = np.random.Generator(np.random.SFC64(chunk.seed))
    length = max(watch.stop for watch in chunk.watches.values())
    steps = max(_BLOCK_WINDOWS * chunk.m, _BLOCK_SAMPLES // chunk.runs, _MIN_BLOCK_STEPS)
    steps = min(length, steps)
    width = max(_MIN_BLOCK_RUNS, _BLOCK_SAMPLES // steps)
    peaks = {name: np.full((2, chunk.runs), -np.inf) for name in chunk.watches}
    for first in range(0, chunk.runs, width):
        runs = slice(first, min(first + width, chunk.runs))
        signals = _Signals(chunk.metric, fault, runs.stop - first, rng)
        states: dict[str, Floats | None] = dict.fromkeys(chunk.watches)
        for time in range(0, length, steps):
            llr = signals.next_llrs(min(steps, length - time), max(0, chunk.fault_start - time))
            for name, watch in chunk.watches.items():
                statistic, states[name] = DETECTORS[name].run(llr, chunk.m, states[name])
                start, stop = max(0, watch.start - time), max(0, watch.stop - time)
                parts = statistic[:start], statistic[start:stop]
                for peak, part in zip(peaks[name][:, runs], parts, strict=True):
                    np.maximum(peak, part.max(axis=0, initial=-np.inf), out=peak)
    return {name: _quiet_counts(peaks[name], watch) for name, watch in chunk.watches.items()}


class _Signals:
    """Series of the metric, drawn a block at a time. Correlated ones follow a nominal sample."""

    def __init__(self, metric: Metric, fault: Gaussian, count: int, rng: np.random.Generator):
        self.metric, self.fault, self.count, self.rng = metric, fault, count, rng
        if metric.rho:
            nominal = metric.change.nominal
            self.last = rng.normal(nominal.mean, nominal.std, (1, count))

    def next_llrs(self, steps: int, nominal_steps: int) -> Floats:
        """The LLRs of the next samples, which are faulty after the first `nominal_steps`."""
        metric, rho = self.metric, self.metric.rho
        samples = self.rng.standard_normal((steps, self.count))
        parts = samples[:nominal_steps], samples[nominal_steps:]
        for part, state in zip(parts, (metric.change.nominal, self.fault), strict=True):
            part *= fresh_std(rho) * state.std
            part += (1 - rho) * state.mean
        if rho:
            from scipy.signal import lfilter  # Slow to import.

            samples, _ = lfilter([1], [1, -rho], samples, axis=0, zi=rho * self.last)
            before, self.last = np.concatenate([self.last, samples[:-1]]), samples[-1:]
            samples = metric.detector_input(samples, before)
        return metric.detected_change.llr(samples)


def _quiet_counts(peaks: Floats, watch: Watch) -> Counts:
    ordered = np.sort(np.maximum.accumulate(peaks, axis=0), axis=1)
    return np.array([np.searchsorted(row, watch.thresholds) for row in ordered], dtype=np.int64)
