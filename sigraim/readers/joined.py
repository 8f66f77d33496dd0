"""Several files as one log. They are merged by time, so they may overlap or come in any order."""

import math
from collections import Counter, deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from os.path import isdir
from statistics import median
from typing import Any

import numpy as np

from sigraim.errors import InputError
from sigraim.gnss.observables import OBSERVABLES
from sigraim.notices import Notice, note, warning
from sigraim.readers import folders
from sigraim.readers.catalog import MAX_SERIES
from sigraim.readers.compression import CUT_OFF
from sigraim.readers.folders import LogFile, Paths
from sigraim.readers.log import Log, open_log
from sigraim.readers.samples import Chunk, LogOptions, ReceiverTrack, Series
from sigraim.readers.timing.stamps import TIME_DECIMALS, ClockStep, Stamp
from sigraim.types import Flags, Floats, Progress

MAX_OPEN_FILES = 100
# Times of one epoch may differ by their rounding from file to file. No log is faster than this.
SAME_EPOCH_S = 5e-6
# A format may round C/N0 to whole dB, where another format of the same receiver does not.
_SAME_CN0_DB = 1.0
_LONGEST_FILE_S = 2 * 86_400
_MAX_NAMED = 5


@dataclass
class _Part:
    """A file on the joined log's timeline, on which it has been read up to `end_s`."""

    file: LogFile
    start_s: float
    end_s: float
    steps: Sequence[ClockStep] = field(default_factory=list)
    unread_s: float = 0.0
    is_cut_off: bool = False

    @property
    def span_s(self) -> float:
        return self.end_s - self.start_s


class JoinedLog:
    """Use it as a `Log`. A file that cannot be read is a warning among the notes."""

    live = False

    def __init__(
        self, name: str, files: Sequence[LogFile], options: LogOptions, progress: Progress | None
    ) -> None:
        self.name, self._options, self._progress = name, options, progress
        self.series: list[Series] = []
        self.skipped: Counter[str] = Counter()
        self.epochs, self._end_s, self._wanted_from_s = 0, -math.inf, 0.0
        self._held: set[str] = set()
        self._notes: dict[str, Notice] = {}
        self._unread: list[str] = []
        self._disputed_s: list[tuple[float, float]] = []
        self._parts = self._placed(files)
        first = self._parts[0].file
        self.format, self.metric = first.format, first.metric
        self._chunks = self._merged()

    @property
    def observables(self) -> tuple[str, ...]:
        return tuple(name for name in OBSERVABLES if name in self._held)

    @property
    def clock_steps(self) -> Sequence[ClockStep]:
        return sorted(step for part in self._parts for step in part.steps)

    @property
    def notes(self) -> Sequence[Notice]:
        found = [
            warning("file-unread", f"Not read, or not to its end: {problem}")
            for problem in self._unread
        ]
        if self._disputed_s:
            start_s, end_s = self._disputed_s[0][0], self._disputed_s[-1][1]
            text = (
                f"Files overlap with different values between {start_s:.10g} s and {end_s:.10g} s, "
                "and only one of each was used. They may be of several receivers, or a clock "
                "was set back."
            )
            found.append(warning("files-disagree", text))
        return [*found, *self._notes.values()]

    @property
    def unread_s(self) -> float:
        """An estimate of the time that was left out, beyond what shows as gaps between files.

        A file that could not be read, or is cut off, is taken to be as long as the usual one.
        """
        read = [part for part in self._parts if part.span_s > 0] or self._parts
        whole = [part for part in read if not part.is_cut_off] or read
        usual_s = median(part.span_s for part in whole)
        # A file lasts until the epoch after its last is due.
        step_s = sum(part.span_s for part in read) / max(self.epochs - len(read), 1)
        lost_s = len(self._unread) * (usual_s + step_s)
        for part in read:
            lost_s += max(part.unread_s, usual_s - part.span_s if part.is_cut_off else 0)
        gaps_s = sum(max(b.start_s - a.end_s - step_s, 0) for a, b in pairwise(read))
        return max(lost_s - gaps_s, 0)

    @property
    def disputed_s(self) -> float:
        """The time for which files hold different values, of which only one was used."""
        return sum(end_s - start_s for start_s, end_s in self._disputed_s)

    def stamp_at(self, time_s: float) -> Stamp:
        """By the clock of the last file to have begun by then. One with a date is preferred."""
        parts = [part for part in self._parts if part.file.start.gps_s is not None] or self._parts
        part = next((part for part in reversed(parts) if part.start_s <= time_s), parts[0])
        stepped_s = sum(s.step_s for s in part.steps if s.time_s <= time_s and not s.is_gap)
        return part.file.start.later(time_s - part.start_s + stepped_s)

    def utc_at(self, time_s: float) -> datetime | None:
        return self.stamp_at(time_s).utc

    def skip_to(self, time_s: float) -> None:
        """Files that must have ended before this time need not be read."""
        self._wanted_from_s = time_s

    def __iter__(self) -> Iterator[Chunk]:
        return self._chunks

    def close(self) -> None:
        self._chunks.close()

    def _placed(self, files: Sequence[LogFile]) -> list[_Part]:
        if others := [file.path for file in files if file.is_companion]:
            more = f" and {len(others) - _MAX_NAMED:,} more" if others[_MAX_NAMED:] else ""
            text = f"Left out, as no logs: {', '.join(others[:_MAX_NAMED])}{more}."
            self._notes[""] = note("files-left-out", text)
        self._unread = [file.problem for file in files if file.problem and not file.is_companion]
        logs = [file for file in files if not (file.problem or file.is_companion)]
        if len(markers := sorted({file.marker[:4].upper() for file in logs if file.marker})) > 1:
            raise InputError(
                f"holds several stations: {', '.join(markers[:_MAX_NAMED])}. Give the files of "
                "one, or use monitor --auto.",
                path=self.name,
            )
        if len({file.metric for file in logs}) > 1:
            raise InputError("the logs must all hold the same metric.", path=self.name)
        parts = []
        for file, start_s in zip(logs, folders.starts_s(logs), strict=True):
            if math.isnan(start_s) and len(logs) > 1:
                self._unread.append(f"{file.path}: has no date or time to place it by.")
            else:
                parts.append(_Part(file, 0.0 if math.isnan(start_s) else start_s, 0.0))
        if not parts:
            why = " ".join(["holds no log that can be read.", *self._unread[:1]])
            raise InputError(why, path=self.name)
        parts.sort(key=lambda part: part.start_s)
        first_s = parts[0].start_s
        for part in parts:
            part.start_s = part.end_s = round(part.start_s - first_s, TIME_DECIMALS)
        return parts

    def _merged(self) -> Generator[Chunk]:
        """Reads on in the file that is furthest behind, and hands on what all have passed."""
        waiting = deque(self._parts)
        while len(waiting) > 1 and waiting[1].start_s < self._wanted_from_s - _LONGEST_FILE_S:
            waiting.popleft()
        reading: list[tuple[_Part, Generator[Chunk]]] = []
        held: list[Chunk] = []
        try:
            while waiting or reading:
                reading.sort(key=lambda each: each[0].end_s)
                if waiting and (not reading or waiting[0].start_s <= reading[0][0].end_s):
                    if len(reading) == MAX_OPEN_FILES:
                        message = f"more than {MAX_OPEN_FILES} files hold the same time."
                        raise InputError(message, path=self.name)
                    reading.append((waiting[0], self._read(waiting.popleft())))
                    continue
                if chunk := next(reading[0][1], None):
                    held.append(chunk)
                else:
                    del reading[0]
                    if self._progress:
                        done = len(self._parts) - len(waiting) - len(reading)
                        self._progress(done, len(self._parts))
                fronts_s = [part.end_s for part, _ in reading]
                passed_s = min([*fronts_s, waiting[0].start_s if waiting else math.inf])
                if held:
                    ready, later = _cut(_concatenated(held), passed_s - 2 * SAME_EPOCH_S)
                    held = [later]
                    if len(ready.epochs_s) or len(ready.time_s):
                        yield self._without_repeats(ready)
        finally:
            for _, chunks in reading:
                chunks.close()

    def _read(self, part: _Part) -> Generator[Chunk]:
        """A file's chunks, with the joined log's times and numbers."""
        try:
            with open_log(part.file.path, self._options) as log:
                try:
                    for chunk in log:
                        chunk = moved(chunk, part.start_s, self.series)
                        part.end_s, part.steps = chunk.end_s, steps_moved(log, part.start_s)
                        yield chunk
                finally:
                    part.unread_s, part.is_cut_off = log.unread_s, CUT_OFF in log.skipped
                    self.skipped += log.skipped
                    self._held.update(log.observables)
                    for each in log.notes:  # The first of each kind stands for the rest.
                        self._notes.setdefault(each.code, each.about(log.name))
        except InputError as error:
            self._unread.append(str(error))

    def _without_repeats(self, chunk: Chunk) -> Chunk:
        epochs_s = np.sort(chunk.epochs_s)
        epochs_s = epochs_s[np.diff(epochs_s, prepend=self._end_s) > SAME_EPOCH_S]
        self.epochs += len(epochs_s)
        self._end_s = float(epochs_s.max(initial=self._end_s))
        order = np.argsort(chunk.time_s, kind="stable")
        if len(epochs_s) < len(chunk.epochs_s):
            by_series = order[np.argsort(chunk.series[order], kind="stable")]
            first, again = by_series[:-1], by_series[1:]
            repeats = (chunk.series[first] == chunk.series[again]) & (
                chunk.time_s[again] - chunk.time_s[first] <= SAME_EPOCH_S
            )
            first, again = first[repeats], again[repeats]
            allowed = _SAME_CN0_DB if self.metric == "cn0" else 0.0
            differs = np.abs(chunk.value[again] - chunk.value[first]) > allowed
            if len(times_s := chunk.time_s[again[differs]]):
                self._disputed_s.append((float(times_s.min()), float(times_s.max())))
            self.skipped += Counter({"sample that another file has too": len(again)})
            order = order[~np.isin(order, again)]
        return replace(_selected(chunk, order), epochs_s=epochs_s, end_s=self._end_s)


AnyLog = Log | JoinedLog


@contextmanager
def open_logs(
    paths: Paths, options: LogOptions | None = None, progress: Progress | None = None
) -> Iterator[AnyLog]:
    """As `open_log`, but several files or folders are joined into one log, by their times."""
    given, options = folders.as_list(paths), options or LogOptions()
    with ExitStack() as stack:
        if len(given) == 1 and not isdir(given[0]):
            yield stack.enter_context(open_log(given[0], options, progress))
            return
        name = given[0] + (f" and {len(given) - 1:,} more" if given[1:] else "")
        if isinstance(paths, folders.Surveyed):
            files = paths.files
        else:
            files = [folders.survey(path, options) for path in folders.files_in(given)]
        yield stack.enter_context(closing(JoinedLog(name, files, options, progress)))


def moved(chunk: Chunk, by_s: float, names: list[Series]) -> Chunk:
    """The chunk so much later, with its series numbered as in `names`, which gains the new ones."""

    def later(time_s: Floats) -> Floats:
        return np.round(time_s + by_s, TIME_DECIMALS)

    number = {name: index for index, name in enumerate(names)}
    for name in chunk.names:
        if number.setdefault(name, len(names)) == len(names):
            if len(names) == MAX_SERIES:
                raise InputError(f"the logs hold more than the limit of {MAX_SERIES:,} series.")
            names.append(name)
    return replace(
        chunk,
        epochs_s=later(chunk.epochs_s),
        end_s=float(later(np.array(chunk.end_s))),
        time_s=later(chunk.time_s),
        series=np.array([number[name] for name in chunk.names], np.intp)[chunk.series],
        names=names,
        receiver=[replace(track, time_s=later(track.time_s)) for track in chunk.receiver],
    )


def steps_moved(log: AnyLog, by_s: float) -> list[ClockStep]:
    return [step._replace(time_s=step.time_s + by_s) for step in log.clock_steps]


def _concatenated(chunks: Sequence[Chunk]) -> Chunk:
    """Not in time order. An observable that one of them lacks is NaN there."""
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(chunk, name) for chunk in chunks])
        for name in ("epochs_s", "time_s", "series", "value", "lock_lost")
    }
    columns = {
        name: np.concatenate([c.columns.get(name, np.full(len(c.value), np.nan)) for c in chunks])
        for name in dict.fromkeys(name for chunk in chunks for name in chunk.columns)
    }
    receiver = [track for chunk in chunks for track in chunk.receiver]
    return replace(chunks[-1], columns=columns, receiver=receiver, **arrays)


def _selected(chunk: Chunk, chosen: Flags | np.ndarray) -> Chunk:
    return replace(
        chunk,
        time_s=chunk.time_s[chosen],
        series=chunk.series[chosen],
        value=chunk.value[chosen],
        lock_lost=chunk.lock_lost[chosen],
        columns={name: values[chosen] for name, values in chunk.columns.items()},
    )


def _cut(chunk: Chunk, at_s: float) -> tuple[Chunk, Chunk]:
    """What comes before this time, and the rest."""

    def side(before: bool) -> Chunk:
        tracks = [
            ReceiverTrack(track.name, track.time_s[own], track.value[own], track.band)
            for track in chunk.receiver
            if (own := (track.time_s < at_s) == before).any()
        ]
        epochs_s = chunk.epochs_s[(chunk.epochs_s < at_s) == before]
        samples = _selected(chunk, (chunk.time_s < at_s) == before)
        return replace(samples, epochs_s=epochs_s, receiver=tracks)

    return side(True), side(False)
