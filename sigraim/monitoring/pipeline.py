"""A log under a requirement. Its samples go one way, and no stage changes what it is given:

    samples -> rows -> checks -> events -> tests of single series -> alarms and availability

Each metric has rows at its own rate. The log's events are tracked on those of one, which leads.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from sigraim.gnss.observables import EPOCH, OF_SIGNAL
from sigraim.gnss.time import utc_text
from sigraim.monitoring import checks, policy
from sigraim.monitoring.band_limits import BandLimits
from sigraim.monitoring.checks.evidence import Check, Evidence, Held, Setup, Sign, View
from sigraim.monitoring.checks.series.calibrated import CalibratedTest
from sigraim.monitoring.checks.series.hand_written import HandWrittenTest
from sigraim.monitoring.decide import alarms
from sigraim.monitoring.decide.availability import Availability, Blindness
from sigraim.monitoring.decide.events import EventTracker
from sigraim.monitoring.decide.tally import Tally
from sigraim.monitoring.decide.timelines import Timelines
from sigraim.monitoring.groups import Groups
from sigraim.monitoring.levels import Lengths, LevelMeter, Timing
from sigraim.monitoring.records import Alarm, Event, Status, is_news
from sigraim.monitoring.rows import Block, LogSamples, RowMaker
from sigraim.readers import Series
from sigraim.signal.assess import MetricResult
from sigraim.signal.calibrated.noise import DEFAULT_HOLD_S, Group
from sigraim.signal.calibrated.usual import Usual
from sigraim.signal.requirement import Requirement
from sigraim.types import Counts, Flags

MAX_LOSS_WINDOW = 1000
_ROUNDING_S = 1e-7


@dataclass
class Accepted:
    """The levels that an operator has put in place of the calibrated ones."""

    typical_dbhz: dict[Group, float] = field(default_factory=dict)
    front_end: dict[tuple[str, str], float] = field(default_factory=dict)


@dataclass
class MetricState:
    rows: RowMaker
    checks: list[Check]
    series: Any  # What the test of single series remembers.
    availability: Availability
    meter: LevelMeter = field(default_factory=LevelMeter)
    accepted: Accepted = field(default_factory=Accepted)


@dataclass
class MonitorState:
    """All that a monitor remembers. The rest follows from its requirement.

    Attributes:
        metrics: In the requirement's order.
        findings: The latest record of each event and alarm, by id.
        forgotten_alarms: How many have been dropped from those.
        accepted_s: The times at which an operator accepted new levels.
    """

    names: Sequence[Series] = ()
    metrics: list[MetricState] = field(default_factory=list)
    events: EventTracker = field(default_factory=EventTracker)
    findings: dict[str, Alarm | Event] = field(default_factory=dict)
    forgotten_alarms: int = 0
    accepted_s: list[float] = field(default_factory=list)


class Lane(NamedTuple):
    """One metric: what is fixed of it, and what it remembers."""

    result: MetricResult
    setup: Setup
    test: CalibratedTest | HandWrittenTest
    state: MetricState

    @property
    def after_warm_up_s(self) -> float:
        return self.state.availability.blindness.rows * self.setup.timing.period_s

    @property
    def blind_s(self) -> float:
        return self.state.availability.blindness.blind_rows * self.setup.timing.period_s

    def doubt_s(self, name: str) -> dict[Group, float]:
        """For how long a doubt stood outside events, for each group where it did."""
        rows = self.state.availability.doubt_rows.get(name, ())
        by_group = zip(self.setup.limits.groups.names, rows, strict=False)
        return {group: float(n) * self.setup.timing.period_s for group, n in by_group if n}

    def examine(self, block: Block) -> Examined:
        view = View.of(self.setup, block, self.state.meter)
        evidence = [each for check in self.state.checks for each in check.examine(view)]
        return Examined(self, view, evidence, self.state.rows.complete_at_s(block.number))


class Examined(NamedTuple):
    lane: Lane
    view: View
    evidence: list[Evidence]
    complete_at_s: np.ndarray

    @property
    def signs(self) -> list[Sign]:
        return [each for each in self.evidence if isinstance(each, Sign)]


def needed_observables() -> list[str]:
    of_checks = (each.name for check in checks.registered() for each in check.needs)
    return list(dict.fromkeys([EPOCH.name, *of_checks]))  # Epochs tell a gap from a loss.


class Monitor:
    """Feed it the samples of a log in time order, from `start_s` on, and then finish it.

    Args:
        results: Those of the requirement's metrics that the log holds.
        on_record: Hears of each event and alarm whenever there is news of it.
        all_signals: Whether no selection was made among the log's signals.
        state: To go on from where a monitor of the same requirement had come.
    """

    def __init__(
        self,
        requirement: Requirement,
        results: Sequence[MetricResult],
        *,
        start_s: float = 0.0,
        timeline: bool = False,
        all_signals: bool = True,
        on_record: Callable[[Alarm | Event], None] | None = None,
        utc_at: Callable[[float], datetime | None] = lambda time_s: None,
        state: MonitorState | None = None,
    ) -> None:
        self.requirement, self.state = requirement, state or MonitorState()
        self._on_record, self._utc_at = on_record, utc_at
        bands = [each.bands for each in results]
        calibrated = dict.fromkeys(band.group for own in bands for band in own)
        groups = Groups([group for group in calibrated if group.system])
        # Only a calibration knows when the signals are back at their level.
        leading = next((index for index, each in enumerate(results) if each.design), 0)
        self.lanes: list[Lane] = []
        for index, result in enumerate(results):
            design, timing = result.design, _timing(result)
            limits = BandLimits(groups, bands[index], abs(design.step) if design else math.nan)
            test = (
                CalibratedTest(design, timing) if design else HandWrittenTest(requirement, result)
            )
            if not state:
                fresh = _fresh_state(result, test, start_s, timeline, leads=index == leading)
                self.state.metrics.append(fresh)
            setup = Setup(timing, limits, all_signals, _usual(result))
            self.lanes.append(Lane(result, setup, test, self.state.metrics[index]))
        self._leading = leading
        self.adopt_levels()

    @property
    def lead(self) -> Lane:
        return self.lanes[self._leading]

    def adopt_levels(self) -> None:
        """Put the levels that have been accepted in force."""
        for index, lane in enumerate(self.lanes):
            accepted, usual = lane.state.accepted, lane.setup.usual
            lane.setup.limits.move_to(accepted.typical_dbhz)
            front_end = {
                key: seen._replace(typical=accepted.front_end.get(key, seen.typical))
                for key, seen in usual.front_end.items()
            }
            setup = lane.setup._replace(usual=replace(usual, front_end=front_end))
            self.lanes[index] = lane._replace(setup=setup)

    def forget_alarms(self, keep: int) -> None:
        """Drop the oldest alarms that have ended, and only count them."""
        findings = self.state.findings
        ended = [a.id for a in findings.values() if isinstance(a, Alarm) and a.ended != "open"]
        for name in ended[:-keep]:
            del findings[name]
            self.state.forgotten_alarms += 1

    def feed(self, samples: LogSamples, names: Sequence[Series], reached_s: float) -> None:
        """`names` are those of the samples' columns, and `reached_s` the log's latest epoch."""
        self.state.names = tuple(names)
        for lane in self.lanes:
            lane.state.rows.take(samples)
        self._advance(reached_s, last=False)

    def status(self, reached_s: float) -> Status:
        blind_s = max(
            lane.state.availability.blindness.unexplained_rows * lane.setup.timing.period_s
            for lane in self.lanes
        )
        timing = self.lead.setup.timing
        return Status(reached_s, blind_s, timing.lengths.window * timing.period_s)

    def finish(self, end_s: float) -> list[Alarm | Event]:
        """End the log at this time. Returns the last record of each event and alarm."""
        self._advance(end_s, last=True)
        lanes = {lane.result.metric.name: lane for lane in self.lanes}
        for each in list(self.state.findings.values()):
            if isinstance(each, Alarm) and each.ended == "open":
                result, setup, _, state = lanes[each.metric]
                column = self.state.names.index(Series(each.satellite, each.signal))
                absent_s = end_s - state.availability.tally.presence.last_s[column]
                window_s = (result.task.m + 1) * setup.timing.period_s
                self.record(alarms.at_end_of_log(each, absent_s, window_s))
        # A log may give its date only after a finding has started.
        return [self._dated(each) for each in self.state.findings.values()]

    def _advance(self, reached_s: float, last: bool) -> None:
        for block in self.lead.state.rows.blocks(self.state.names, reached_s, last):
            lead = self.lead.examine(block)
            others = list(self._others(float(lead.complete_at_s[-1]), reached_s))
            # Another metric's row belongs to the first leading row that is complete no sooner.
            edges_s = lead.complete_at_s[:-1] + _ROUNDING_S
            places = [edges_s.searchsorted(other.complete_at_s) for other in others]
            signs = lead.signs
            for other, rows in zip(others, places, strict=True):
                signs += [_placed(sign, rows, len(block.number)) for sign in other.signs]
            held, events = self.state.events.follow(lead.view, signs)
            for event in events:
                self.record(event)
            suspect = self._decide(lead, held, np.zeros(len(block.number), bool))
            for other, rows in zip(others, places, strict=True):
                self._decide(other, Held(held.in_event[rows], held.disturbed[rows]), suspect[rows])

    def _others(self, until_s: float, reached_s: float) -> Iterator[Examined]:
        """The other metrics, as far as the leading one has come. Its last row ends them too."""
        last, until_s = until_s > reached_s + _ROUNDING_S, min(until_s + _ROUNDING_S, reached_s)
        for lane in self.lanes:
            if lane is not self.lead:
                yield from map(
                    lane.examine, lane.state.rows.blocks(self.state.names, until_s, last)
                )

    def _decide(self, examined: Examined, held: Held, suspect: Flags) -> Flags:
        lane, view, evidence, _ = examined
        bands = view.setup.limits.groups.band_of_series
        of_series = Held._make(flags.take(bands, axis=1) for flags in held)
        series = lane.test.examine(view, of_series, lane.state.series)
        for excursion in series.excursions:
            new = alarms.started(
                lane.result.metric.name, view.block.names[excursion.column], excursion
            )
            alarm = self.state.findings.get(new.id, new)
            assert isinstance(alarm, Alarm)
            self.record(alarms.continued(alarm, excursion))
        return lane.state.availability.decide(view, evidence, series, held, suspect)

    def record(self, record: Alarm | Event) -> None:
        before, self.state.findings[record.id] = self.state.findings.get(record.id), record
        if self._on_record and is_news(before, record):
            self._on_record(self._dated(record))

    def _dated(self, record: Alarm | Event) -> Alarm | Event:
        record = replace(record, start_time=self.utc(record.start_s))
        if isinstance(record, Alarm):
            return record
        phases = tuple(
            replace(each, start_time=self.utc(each.start_s), end_time=self.utc(each.end_s))
            for each in record.phases
        )
        return replace(record, end_time=self.utc(record.end_s), phases=phases)

    def utc(self, time_s: float) -> str | None:
        """As ISO 8601 text, if the log has given a date."""
        utc = self._utc_at(time_s)
        return utc_text(utc, "T") + "Z" if utc else None


def _fresh_state(
    result: MetricResult,
    test: CalibratedTest | HandWrittenTest,
    start_s: float,
    timeline: bool,
    leads: bool,
) -> MetricState:
    # A check of other observables says the same under every metric, so it runs only once.
    own = [check() for check in checks.registered() if leads or not check.needs]
    lengths, period_s, hold_s, *_ = _timing(result)
    rows = RowMaker.starting_at(start_s, period_s, max(lengths.memory, result.task.m) + 1)
    rows.observables = [x.name for x in OF_SIGNAL if any(x in check.needs for check in own)]
    availability = Availability(
        Tally(result.task.m_alpha, hold_s / period_s),
        Blindness(rows.next_row + test.warm_up_rows),
        Timelines(period_s) if timeline else None,
    )
    return MetricState(rows, own, test.new_state(), availability)


def _placed(sign: Sign, rows: Counts, length: int) -> Sign:
    """The sign on so many other rows, where `rows` says which of those each of its own is."""
    score, size_db = np.zeros((2, length, sign.score.shape[1]))
    row, group = np.nonzero(sign.fires)
    score[rows[row], group] = sign.score[row, group]
    if sign.size_db is not None:
        size_db[rows[row], group] = sign.size_db[row, group]
    return sign._replace(score=score, size_db=size_db)


def _usual(result: MetricResult) -> Usual:
    """Where a file does not say whether a flat sky is normal, its levels tell."""
    calibration = result.metric.calibration
    if not result.metric.kind.is_strength:
        return calibration.usual if calibration else Usual()
    if not calibration:  # It gives every satellite one level.
        metric = result.metric
        return Usual(flat_sky_dbhz=metric.kind.as_logged(metric.change.nominal.mean, metric.scale))
    gps = calibration.noise_of("G 1C")
    if calibration.version < 3 and gps and gps.highest_dbhz and gps.lowest_dbhz:
        flat_range_db = policy.FLAT_RANGE_IN_STD * (policy.FLAT_SKY_DB + gps.std)
        if gps.highest_dbhz - gps.lowest_dbhz < flat_range_db:
            return Usual(flat_sky_dbhz=gps.highest_dbhz)
    return calibration.usual


def _timing(result: MetricResult) -> Timing:
    metric, design = result.metric, result.design
    period_s, in_dbhz = float(1 / metric.rate_hz), metric.kind.is_strength
    if design:
        lengths = Lengths(design.calibration.window, design.calibration.baseline)
        hold_s = max(float(design.calibration.hold_s), period_s)
        return Timing(lengths, period_s, hold_s, in_dbhz, design.statistic)
    window = min(result.task.m, math.ceil(policy.LOSS_WINDOW_S * metric.rate_hz), MAX_LOSS_WINDOW)
    return Timing(Lengths.usual(window), period_s, max(float(DEFAULT_HOLD_S), period_s), in_dbhz)
