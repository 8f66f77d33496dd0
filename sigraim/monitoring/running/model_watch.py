"""Every series under a hand-written requirement: any detector, against the stated nominal state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from sigraim.detection import cusum
from sigraim.detection.detectors import DETECTORS
from sigraim.monitoring.history import FirstKnown, MovingSum, Recent, widened
from sigraim.monitoring.levels import MIN_FILL, Levels
from sigraim.monitoring.rows import Block
from sigraim.monitoring.running.events import Held
from sigraim.monitoring.running.findings import naming
from sigraim.monitoring.running.model_alarms import ModelAlarms
from sigraim.monitoring.running.model_check import ModelCheck
from sigraim.monitoring.running.tally import Verdicts
from sigraim.readers import Series
from sigraim.signal.assess import MetricResult, assess_all
from sigraim.signal.requirement import Requirement
from sigraim.types import Counts, Flags, Floats

# Each number of missing samples takes a calculation of its own.
MAX_MISSING_SAMPLES = 200


class ShortenedWindows:
    """The threshold and the verdict, by the number of samples that are missing from a window.

    They are the proven bounds of the same requirement with that many samples fewer.
    """

    def __init__(self, requirement: Requirement, result: MetricResult) -> None:
        metric = result.metric
        share = metric.share or 1 / len(requirement.metrics)
        self._alone = replace(requirement, metrics=(replace(metric, share=share),), method="bound")
        self._m, self._rate_hz = result.task.m, metric.rate_hz
        self.most_missing = min(self._m - math.ceil(MIN_FILL * self._m), MAX_MISSING_SAMPLES)
        self._threshold = np.array([result.figures.threshold])
        self._available = np.array([result.available])

    def at(self, missing: Counts) -> tuple[Floats, Flags]:
        if counts := range(len(self._threshold), int(missing.max()) + 1):
            shorter = [replace(self._alone, tta_s=(self._m - n) / self._rate_hz) for n in counts]
            results = [assessment.metrics[0] for assessment in assess_all(shorter, explain=False)]
            self._threshold = np.append(self._threshold, [r.figures.threshold for r in results])
            self._available = np.append(self._available, [r.available for r in results])
        return self._threshold.take(missing), self._available.take(missing)


class RunningDetector:
    """A detector's statistic. A missing sample adds nothing to it."""

    def __init__(self, result: MetricResult) -> None:
        self._detector, self._m = DETECTORS[result.detector], result.task.m
        # The CUSUM carries no more than this over, so that its alarm ends soon after the fault.
        self._ceiling = 2 * max(result.figures.threshold, 0)
        self._state: Floats | None = None
        first_rows = self._detector.run(np.zeros(self._m), self._m, None)[0]
        self.warm_up_rows = int(np.isinf(first_rows).sum())

    def statistic(self, llr: Floats, empty_window: Flags) -> Floats:
        llr = np.where(np.isnan(llr), 0.0, llr)
        state = None if self._state is None else widened(self._state, llr.shape[1], 0.0)
        if self._detector is not cusum.DETECTOR:
            statistic, self._state = self._detector.run(llr, self._m, state)
            return statistic
        llr[empty_window] = -self._ceiling  # It starts afresh after a gap.
        carried = np.zeros((1, llr.shape[1])) if state is None else state
        for column in range(llr.shape[1]):
            run = cusum.run_capped(llr[:, column], carried[:, column], self._ceiling)
            llr[:, column], carried[:, column] = run
        self._state = carried
        return llr


class ModelWatch:
    """Give it the blocks of a log in order. `warm_up_rows` pass before a series is judged."""

    def __init__(self, requirement: Requirement, result: MetricResult, alarms: ModelAlarms) -> None:
        self._result, self._alarms = result, alarms
        self._detector = RunningDetector(result)
        self._shortened = ShortenedWindows(requirement, result)
        self._check = ModelCheck(result.metric, result.task.m)
        self._previous, self._first_row = Recent(1, math.nan), FirstKnown()
        self._count = MovingSum(result.task.m)

    @property
    def warm_up_rows(self) -> int:
        """A whitened series takes one sample more, which only primes the filter."""
        return self._detector.warm_up_rows + (1 if self._result.metric.whiten else 0)

    def judge(self, block: Block, levels: Levels, held: Held) -> Verdicts:
        metric, values = self._result.metric, block.values
        if metric.type == "cn0" and metric.scale == "linear":
            values = np.exp(values * (math.log(10) / 10))
        inputs = metric.detector_input(values, self._previous.delayed(values))
        llr = self._result.task.change.llr(inputs)
        present, number = ~np.isnan(llr), block.number[:, None]
        age = number - self._first_row.of(np.where(present, number, np.nan))
        count = self._count.of(present.astype(float))
        missing = np.minimum(age + 1, self._result.task.m) - count
        enough = (missing <= self._shortened.most_missing) & (age >= self._detector.warm_up_rows)
        threshold, available = self._shortened.at(np.where(enough, missing, 0).astype(np.int64))

        statistic = self._detector.statistic(llr, count == 0)
        # A detector without a warm-up needs no window: with too few samples it is only slower.
        tested = present & enough if self._detector.warm_up_rows else present
        over = tested & (statistic >= threshold)
        ran = enough | tested
        alarm = self._alarms.follow(block, levels, held, over, tested) & ran
        self._check.add(block, values, alarm | held.in_event)
        return Verdicts(ran, enough & available & ~alarm, alarm)

    def warnings(self, names: Sequence[Series]) -> Iterator[str]:
        """Where the log does not fit the requirement."""
        remark = "On average over one std from the nominal mean, so the figures do not hold"
        yield from naming(remark, compress(names, self._check.off_nominal()))
        yield from self._check.correlation_warnings()
