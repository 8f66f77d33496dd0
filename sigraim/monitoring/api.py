"""What `calibrate` and `monitor` do, as functions: from logs and files to results."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, cast

import numpy as np

from sigraim.config import units
from sigraim.config.document import parse_document
from sigraim.config.validation import validate_field
from sigraim.errors import InputError, at_key, in_file
from sigraim.monitoring.file.writing import calibrated_file
from sigraim.monitoring.fitting.calibrate import Settings, Step, calibrate_tracks
from sigraim.monitoring.fitting.departures import Departures
from sigraim.monitoring.pace import between
from sigraim.monitoring.running.alarm_log import Listener
from sigraim.monitoring.running.monitor import Monitor
from sigraim.monitoring.running.report import MonitorReport
from sigraim.readers import Log, LogOptions, Series, Track, open_log
from sigraim.signal.api import Source, check
from sigraim.signal.file.keys import GPS_CHIP_RATE_HZ, Requirements
from sigraim.signal.file.load import requirement_of
from sigraim.signal.file.states import SPEED_OF_LIGHT_MPS
from sigraim.signal.requirement import MetricType, Requirement

MAX_CALIBRATION_SAMPLES = 5 * 10**7

PathLike = str | os.PathLike[str]
Quantity = str | float
OnLog = Callable[[Log], None]


class Calibrated(NamedTuple):
    """`text` is the requirement file, and `requirement` what loading it gives."""

    text: str
    requirement: Requirement
    departures: Departures
    series: int
    notes: Sequence[str]


def calibrate(
    logs: PathLike | Sequence[PathLike],
    *,
    tta: Quantity = "6 s",
    t_alpha: Quantity = "60 s",
    alpha: Quantity = 1e-2,
    beta: Quantity = 1e-2,
    change: Quantity = "7 dB",
    channels: Quantity = 1,
    baseline: Quantity | None = None,
    start: Quantity | None = None,
    end: Quantity | None = None,
    options: LogOptions | None = None,
    on_log: OnLog | None = None,
) -> Calibrated:
    """Fit fault-free logs. `start` and `end` count from each log's first epoch.

    `on_log` gets each log once it is read, with its counts of what was skipped.
    """
    given = {"tta": tta, "t_alpha": t_alpha, "alpha": alpha, "beta": beta, "channels": channels}
    budgets = {}
    for key, value in given.items():
        with at_key("--" + key.replace("_", "-")):
            budgets[key] = validate_field(Requirements, key, value)
    with at_key("--change"):
        step = _step(change)
    with at_key("--baseline"):
        baseline_s = None if baseline is None else units.positive(baseline, units.SECONDS)
    settings = Settings(
        budgets.pop("tta"), budgets.pop("t_alpha"), step=step, baseline_s=baseline_s, **budgets
    )
    paths = [logs] if isinstance(logs, str | os.PathLike) else list(dict.fromkeys(logs))
    kinds: set[str] = set()
    tracks: list[list[Track]] = []
    for path in paths:
        with open_log(path, options) as log:
            held = sum(len(track.value) for each in tracks for track in each)
            tracks.append(_whole_tracks(log, _span(start, end), MAX_CALIBRATION_SAMPLES - held))
            kinds.add(log.metric)
        if on_log:
            on_log(log)
    with in_file(", ".join(map(str, paths))):
        if len(kinds) != 1:
            raise InputError("the logs must all hold the same metric.")
        fitted = calibrate_tracks(tracks, cast(MetricType, kinds.pop()), settings)
    text = calibrated_file(fitted.requirement, [Path(path).name for path in paths])
    requirement = requirement_of(parse_document(text, "the calibrated file"))
    notes = []
    if fitted.decimated:
        notes.append("Some samples came faster than the others, and were decimated.")
    return Calibrated(text, requirement, fitted.departures, fitted.series, notes)


def monitor(
    source: Source,
    log: PathLike,
    *,
    start: Quantity | None = None,
    end: Quantity | None = None,
    detector: str | None = None,
    method: str | None = None,
    seed: int = 0,
    options: LogOptions | None = None,
    timeline: bool = False,
    on_alarm: Listener | None = None,
    on_log: OnLog | None = None,
) -> MonitorReport:
    """Run a requirement's detector over every series of a log.

    `on_alarm` hears of each alarm as it starts and ends. On a pipe, Ctrl-C ends the log.
    """
    span, options = _span(start, end), options or LogOptions()
    results = check(source, detector=detector, method=method, seed=seed).metrics
    kinds = {result.metric.type for result in results}
    if options.metric is None and len(kinds) == 1 and kinds != {"cn0"}:
        options = replace(options, metric=kinds.pop())
    with open_log(log, options) as opened, in_file(opened.name):
        chosen = [result for result in results if result.metric.type == opened.metric]
        if not chosen:
            raise InputError(
                f"holds the metric {opened.metric}, and the requirement has none such."
            )
        running, part = Monitor(chosen, on_alarm, timeline), _Part(opened, span)
        try:
            for track in part:
                running.feed(track)
        except KeyboardInterrupt:
            if not opened.live:
                raise
        if on_log:
            on_log(opened)
        report = running.report(part.end_s)
    notes = [
        f"{r.metric.name} is not in this log, and was not monitored."
        for r in results
        if r not in chosen
    ]
    return report._replace(notes=[*notes, *report.notes])


def _step(change: Quantity) -> Step:
    number, unit = units.parse_quantity(change)
    if unit not in ("db", "chips", "m", ""):
        raise units.wrong_unit(unit, ["dB", "chips", "m"])
    size = abs(float(number))
    if unit == "m":
        size *= GPS_CHIP_RATE_HZ / SPEED_OF_LIGHT_MPS
    if not 0 < size <= 100:
        raise ValueError("must be above zero, and at most 100.")
    sign = 0  # Without a written sign, the metric's usual direction.
    if number < 0:
        sign = -1
    elif str(change).strip().startswith("+"):
        sign = 1
    name: Literal["dB", "chips"] = "dB" if unit == "db" else "chips"
    return Step(size, name, sign)


def _span(start: Quantity | None, end: Quantity | None) -> tuple[float, float]:
    with at_key("--from"):
        start_s = 0.0 if start is None else float(units.convert(start, units.SECONDS))
        if start_s < 0:
            raise ValueError("counts from the log's first epoch, and cannot be negative.")
    with at_key("--to"):
        end_s = math.inf if end is None else float(units.convert(end, units.SECONDS))
        if end_s <= start_s:
            raise ValueError("must come after --from.")
    return start_s, end_s


class _Part:
    """The tracks of a log between two times. `end_s` is the last epoch so far among them."""

    def __init__(self, log: Log, span: tuple[float, float]) -> None:
        self._log, self._span, self.end_s = log, span, 0.0

    def __iter__(self) -> Iterator[Track]:
        found, (start_s, stop_s) = False, self._span
        for chunk in self._log:
            self.end_s = float(chunk.epochs_s[chunk.epochs_s < stop_s].max(initial=self.end_s))
            for track in chunk.tracks() if chunk.end_s >= start_s - 1 else ():
                if len((part := between(track, start_s, stop_s)).time_s):
                    found = True
                    yield part
            if chunk.end_s > stop_s:
                break
        if not found:
            message = "has no sample between --from and --to."
            if self.end_s < start_s:
                message += f" The last epoch before them is at {self.end_s:g} s."
            raise InputError(message, path=self._log.name)


def _whole_tracks(log: Log, span: tuple[float, float], room: int) -> list[Track]:
    parts: dict[Series, list[Track]] = defaultdict(list)
    for track in _Part(log, span):
        parts[track.series].append(track)
        if (room := room - len(track.value)) < 0:
            raise InputError(
                f"a calibration takes at most {MAX_CALIBRATION_SAMPLES:,} samples. Use --to.",
                path=log.name,
            )
    fields = ("time_s", "value", "lock_lost")
    return [
        Track(series, *(np.concatenate([getattr(t, field) for t in tracks]) for field in fields))
        for series, tracks in sorted(parts.items())
    ]
