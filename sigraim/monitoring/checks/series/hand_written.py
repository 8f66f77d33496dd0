"""Every series under a hand-written requirement: any detector, against the stated nominal state."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sigraim.detection.detectors import DETECTORS
from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Excursion, Held, SeriesEvidence, View
from sigraim.monitoring.checks.series.model_fit import QuietSamples
from sigraim.monitoring.history import FirstKnown, Recent, RunningTotal, Since, widened
from sigraim.monitoring.records import Ending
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
        self.most_missing = min(self._m - math.ceil(policy.MIN_FILL * self._m), MAX_MISSING_SAMPLES)
        self._threshold = np.array([result.figures.threshold])
        self._available = np.array([result.available])

    def at(self, missing: Counts) -> tuple[Floats, Flags]:
        if counts := range(len(self._threshold), int(missing.max()) + 1):
            shorter = [replace(self._alone, tta_s=(self._m - n) / self._rate_hz) for n in counts]
            results = [assessment.metrics[0] for assessment in assess_all(shorter, explain=False)]
            self._threshold = np.append(self._threshold, [r.figures.threshold for r in results])
            self._available = np.append(self._available, [r.available for r in results])
        return self._threshold.take(missing), self._available.take(missing)


@dataclass
class HandWrittenState:
    """`detector` is what the detector carries over. `start_s` is by column, of open excursions."""

    detector: Floats | None = None
    values: Recent = field(default_factory=Recent)
    count: Recent = field(default_factory=Recent)
    first_row: FirstKnown = field(default_factory=FirstKnown)
    samples: RunningTotal = field(default_factory=RunningTotal)
    since_over: Since = field(default_factory=Since)
    start_s: dict[int, float] = field(default_factory=dict)
    quiet: QuietSamples = field(default_factory=QuietSamples)


class HandWrittenTest:
    """Give it the blocks of a log in order. `warm_up_rows` pass before a series is judged."""

    new_state = HandWrittenState

    def __init__(self, requirement: Requirement, result: MetricResult) -> None:
        self._result, self._m = result, result.task.m
        self._detector = DETECTORS[result.detector]
        self._shortened = ShortenedWindows(requirement, result)
        first_rows = self._detector.run(np.zeros(self._m), self._m, None)[0]
        self._idle_rows = int(np.isinf(first_rows).sum())
        # A whitened series takes one sample more, which only primes the filter.
        self.warm_up_rows = self._idle_rows + (1 if result.metric.whiten else 0)

    def examine(self, view: View, held: Held, state: HandWrittenState) -> SeriesEvidence:
        metric, m, timing = self._result.metric, self._m, view.setup.timing
        values = metric.kind.on_scale(view.block.values, metric.scale)
        inputs = metric.detector_input(values, state.values.delayed(values, 1))
        llrs = self._result.task.change.llrs(inputs)
        present, number = ~np.isnan(inputs), view.block.number[:, None]
        age = number - state.first_row.of(np.where(present, number, np.nan))
        count = state.count.summed(present.astype(float), m)
        missing = np.minimum(age + 1, m) - count
        enough = (missing <= self._shortened.most_missing) & (age >= self._idle_rows)
        threshold, available = self._shortened.at(np.where(enough, missing, 0).astype(np.int64))

        # A detector without a warm-up needs no window: with too few samples it is only slower.
        tested = present & enough if self._idle_rows else present
        over = tested & (self._highest_statistic(state, llrs, count == 0) >= threshold)
        # An excursion ends after m quiet samples in a row, or in a gap of over the hold time.
        lost = view.levels.idle * timing.period_s > timing.hold_s
        stands = state.since_over.of(over, state.samples.of(np.where(lost, m, tested))) < m
        excursions = list(self._excursions(state.start_s, view, held, over, stands, lost))

        ran = enough | tested
        alarm = stands & ran
        state.quiet.add(metric, m, view.block, values, alarm | held.in_event)
        return SeriesEvidence(ran, enough & available & ~alarm, alarm, excursions)

    def _highest_statistic(
        self, state: HandWrittenState, llrs: list[Floats], empty_window: Flags
    ) -> Floats:
        """Of each series' tests, which run in neighbouring columns."""
        rows, series, tests = *empty_window.shape, len(llrs)
        llr = np.stack(llrs, axis=2).reshape(rows, series * tests)
        statistic = self._statistic(state, llr, np.repeat(empty_window, tests, axis=1))
        highest: Floats = statistic.reshape(rows, series, tests).max(axis=2)
        return highest

    def _statistic(self, state: HandWrittenState, llr: Floats, empty_window: Flags) -> Floats:
        """A missing sample adds nothing to it."""
        llr = np.where(np.isnan(llr), 0.0, llr)
        carried = None if state.detector is None else widened(state.detector, llr.shape[1], 0.0)
        if not (run_capped := self._detector.run_capped):
            statistic, state.detector = self._detector.run(llr, self._m, carried)
            return statistic
        ceiling = policy.CEILING_IN_THRESHOLDS * max(self._result.figures.threshold, 0)
        llr[empty_window] = -ceiling  # It starts afresh after a gap.
        state.detector = carried = np.zeros((1, llr.shape[1])) if carried is None else carried
        for column in range(llr.shape[1]):
            llr[:, column], carried[:, column] = run_capped(
                llr[:, column], carried[:, column], ceiling
            )
        return llr

    def _excursions(
        self,
        open_s: dict[int, float],
        view: View,
        held: Held,
        over: Flags,
        stands: Flags,
        lost: Flags,
    ) -> Iterator[Excursion]:
        for column in sorted({*open_s, *np.flatnonzero(over.any(axis=0)).tolist()}):
            edges = np.flatnonzero(np.diff(stands[:, column], prepend=~stands[0, column])).tolist()
            for start, stop in zip(edges, [*edges[1:], len(over)], strict=True):
                if not stands[start, column] and column in open_s:
                    ended: Ending = "signal lost" if lost[start, column] else "recovered"
                    yield Excursion(column, open_s[column], open_s.pop(column), ended=ended)
                elif len(rows := start + np.flatnonzero(over[start:stop, column])):
                    start_s = open_s.setdefault(column, float(view.block.time_s[rows[0]]))
                    yield from self._over_threshold(view, held, column, rows, start_s)

    def _over_threshold(
        self, view: View, held: Held, column: int, rows: np.ndarray, start_s: float
    ) -> Iterator[Excursion]:
        time_s, timing, metric = view.block.time_s[rows], view.setup.timing, self._result.metric
        # Its band's test may fire a little after its own.
        in_event = (held.in_event[rows, column] & (time_s - start_s <= timing.span_s)).any()
        change_db = None
        if timing.in_dbhz:
            nominal_dbhz = metric.kind.as_logged(metric.change.nominal.mean, metric.scale)
            changes_db = view.levels.window[rows, column] - nominal_dbhz
            change_db = float(changes_db[np.argmax(np.abs(changes_db))])
        excursion = Excursion(column, start_s, float(time_s[-1]), change_db, bool(in_event))
        yield excursion
        if excursion.end_s - start_s >= timing.hold_s:  # Apart, so that a start is told as one.
            yield excursion._replace(held=True)
