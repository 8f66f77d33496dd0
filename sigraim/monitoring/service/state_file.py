"""The file that carries a monitor's state from one run to the next."""

import copy
import hashlib
import json
import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from sigraim.errors import InputError
from sigraim.files import check_writable, read_bytes, write_atomic
from sigraim.monitoring import checks, policy, warnings
from sigraim.monitoring.checks.evidence import Check
from sigraim.monitoring.checks.series.calibrated import CalibratedState
from sigraim.monitoring.checks.series.hand_written import HandWrittenState
from sigraim.monitoring.checks.series.model_fit import QuietSamples
from sigraim.monitoring.decide.availability import Availability
from sigraim.monitoring.pipeline import Monitor, MonitorState
from sigraim.monitoring.reading import Bookmark, LogPart
from sigraim.monitoring.service.codec import Codec
from sigraim.monitoring.service.health import Health
from sigraim.notices import Notice
from sigraim.readers.joined import SAME_EPOCH_S
from sigraim.readers.source import PathLike
from sigraim.readers.timing.stamps import TIME_DECIMALS
from sigraim.signal.results import Assessment, MetricResult

FORMAT = "sigraim monitor state"
VERSION = 1
MAX_BYTES = 1 << 29

# NMEA gives its date once an epoch. A stream that gives it seldom is placed by its clock.
_DATE_WAIT_S = 3.0
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


@dataclass
class Saved:
    """All that the file holds.

    Attributes:
        requirement: A digest of the figures that the state depends on.
        unix_s: The computer's time when it was written.
        missed_s: Blind time that the monitor's own counts lack.
    """

    requirement: str
    unix_s: float
    bookmark: Bookmark
    monitor: MonitorState
    missed_s: float = 0.0


def _codec() -> Codec:
    # A timeline serves only a run's plot, and the neighbours only a warning. Both start afresh.
    return Codec(
        {Check: checks.registered(), Any: (CalibratedState, HandWrittenState)},
        {(Availability, "timelines"): lambda: None, (QuietSamples, "neighbours"): dict},
    )


def dumps(saved: Saved) -> str:
    state = _codec().encode(saved)
    return _text({"format": FORMAT, "version": VERSION, "sha256": _digest(state), "state": state})


def loads(raw: bytes) -> Saved:
    """Raises ValueError, whose text says what the file is instead."""
    try:
        document = json.loads(raw)
        if (version := document["version"]) == VERSION and document["format"] == FORMAT:
            if _digest(document["state"]) != document["sha256"]:
                raise ValueError("its checksum is wrong")
            saved: Saved = _codec().decode(Saved, document["state"])
            return saved
    except _DAMAGE as error:
        raise ValueError(f"damaged, or no state ({str(error)[:80]})") from None
    raise ValueError(f"of another format or a later version ({str(version)[:20]})")


def fingerprint(results: Sequence[MetricResult], signals: Sequence[str]) -> str:
    """Of figures from the requirement's file only, which no later release computes otherwise."""
    figures: list[Any] = [sorted(signals)]
    for result in results:
        metric, task = result.metric, result.task
        states = [(each.mean, each.std) for each in (metric.change.nominal, metric.change.tuned)]
        figures += [metric.name, str(metric.rate_hz), result.detector, task.m, task.m_alpha]
        figures += [f"{number:.9g}" for number in (task.alpha, *states[0], *states[1])]
        if fitted := metric.calibration:
            figures += [fitted.baseline, str(fitted.hold_s)]
            figures += [(signal.name, signal.std) for signal in fitted.signals]
            figures += [
                (str(band.group), band.step.std, band.typical_dbhz) for band in fitted.bands
            ]
    return _digest(figures)


def last_health(path: PathLike, assessment: Assessment, signals: Sequence[str]) -> Health:
    """What a state has to say while its stream is awaited. Nothing, if it is not to be trusted."""
    with suppress(InputError, *_DAMAGE):
        saved = loads(read_bytes(path, MAX_BYTES))
        for kind in {each.metric.kind for each in assessment.metrics}:
            results = [each for each in assessment.metrics if each.metric.kind is kind]
            if fingerprint(results, signals) == saved.requirement:
                monitor = Monitor(assessment.requirement, results, state=saved.monitor)
                mark = saved.bookmark
                health = Health.of(monitor, mark.reached_s, mark.latest.utc, saved.missed_s)
                return replace(health, is_blind=True)
    return Health()


def _text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _digest(value: Any) -> str:
    return hashlib.sha256(_text(value).encode()).hexdigest()


class StateFile:
    """First `resume`, and then `keep` the monitor after each block.

    Attributes:
        missed_s: The time between a state that was too old and the log.
        warnings: Why the state was not trusted, or could not be written.
    """

    def __init__(self, path: PathLike, requirement: str) -> None:
        check_writable(path, force=True)
        self._path, self._requirement = os.fspath(path), requirement
        self.missed_s = 0.0
        self.warnings: list[Notice] = []
        self._unsaved: Bookmark | None = None
        self._saved_s, self._next_at_s = -math.inf, 0.0

    def resume(
        self, part: LogPart, new_monitor: Callable[[MonitorState | None], Monitor]
    ) -> MonitorState | None:
        """The state to go on from, if one can be trusted. Any other file is put aside."""
        if not os.path.exists(self._path):
            return None
        raw, first = read_bytes(self._path, MAX_BYTES), part.first_stamp(_DATE_WAIT_S)
        try:
            saved = loads(raw)
            if saved.requirement != self._requirement:
                raise ValueError("from another requirement, or another choice of signals")
            _fit(saved, new_monitor)
            mark, away_s = saved.bookmark, time.time() - saved.unix_s
            # A replay is placed by its beginning, since the log's clock may have stepped since.
            offset_s = first.after(mark.first)
            if not abs(offset_s) <= SAME_EPOCH_S:
                offset_s = mark.reached_s + first.after(mark.latest)
            if part.log.live and math.isnan(offset_s):
                offset_s = mark.reached_s + max(away_s, 1.0)
            if not offset_s >= -SAME_EPOCH_S:
                raise ValueError("of another log: this one does not begin in or after its time")
            missed_s = max(offset_s, part.start_s) - mark.reached_s
            if part.log.live and first.gps_s is None and offset_s > mark.reached_s:
                missed_s = max(missed_s, away_s)  # A time of day hides whole days.
            if missed_s > policy.STALE_S:
                self.missed_s = missed_s
                raise ValueError(f"stale: {missed_s:,.0f} s were missed, and count as blind")
        except ValueError as error:
            self.warnings.append(warnings.state_not_trusted(self._path, error, self._put_aside()))
            return None
        part.go_on_from(mark, saved.monitor.names, round(offset_s, TIME_DECIMALS))
        self.missed_s = saved.missed_s
        return saved.monitor

    def keep(self, state: MonitorState, bookmark: Bookmark, at_once: bool) -> None:
        """Write it now and then. `at_once` is for news that a kill must not lose."""
        self._unsaved = bookmark
        is_due = bookmark.reached_s >= self._saved_s + policy.SAVE_EVERY_S
        if at_once or (is_due and time.monotonic() >= self._next_at_s):
            self.flush(state)

    def flush(self, state: MonitorState) -> None:
        if not self._unsaved:
            return
        began_s = time.monotonic()
        saved = Saved(self._requirement, time.time(), self._unsaved, state, self.missed_s)
        try:
            write_atomic(self._path, dumps(saved), force=True)
        except InputError as error:
            if self._saved_s < 0:
                raise
            # A disk that has filled up must not end the watch.
            if (notice := warnings.state_not_written(error)) not in self.warnings:
                self.warnings.append(notice)
        self._saved_s, self._unsaved = self._unsaved.reached_s, None
        self._next_at_s = began_s + (time.monotonic() - began_s) / policy.SAVING_SHARE

    def _put_aside(self) -> str:
        names = (f"{self._path}.untrusted{number or ''}" for number in count())
        name = next(name for name in names if not os.path.lexists(name))
        try:
            os.rename(self._path, name)
        except OSError as error:
            raise InputError(f"cannot move it aside: {error.strerror}.", path=self._path) from None
        return name


def _fit(saved: Saved, new_monitor: Callable[[MonitorState | None], Monitor]) -> None:
    """Add the checks of a later release, and prove on a copy that all shapes fit each other."""
    state = saved.monitor
    try:
        for stored, fresh in zip(state.metrics, new_monitor(None).state.metrics, strict=True):
            known = {type(check): check for check in stored.checks}
            stored.checks = [known.get(type(check), check) for check in fresh.checks]
            stored.rows.observables = fresh.rows.observables
            stored.availability.timelines = fresh.availability.timelines
            if (stored.rows.period_s, type(stored.series)) != (
                fresh.rows.period_s,
                type(fresh.series),
            ):
                raise ValueError
        new_monitor(copy.deepcopy(state)).finish(saved.bookmark.reached_s)
    except _DAMAGE:
        raise ValueError("damaged: its parts do not fit each other") from None
