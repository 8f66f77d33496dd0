"""Gather what a reader finds into chunks, under rules that are the same for every format."""

import math

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.geodesy import geodetic
from sigraim.gnss.observables import (
    CARRIER,
    CARRIER_LOCK,
    CLOCK_BIAS,
    DOPPLER,
    FREQUENCY,
    HEIGHT,
    LATITUDE,
    LONGITUDE,
    OBSERVABLES,
    REPORTED_TIME,
    Observable,
)
from sigraim.notices import Notice
from sigraim.readers import warnings
from sigraim.readers.catalog import Catalog
from sigraim.readers.compression import CUT_OFF
from sigraim.readers.observed import Demand, LogObservables, fill_directions
from sigraim.readers.pending import Arrays, Columns, Pending
from sigraim.readers.samples import CN0, Chunk, LogOptions
from sigraim.readers.screening import MAX_CN0_DBHZ, NO_SAMPLE, Screen
from sigraim.readers.source import Source
from sigraim.readers.timing.stamps import BLANK, Reading, Stamp
from sigraim.readers.timing.timeline import Fate, LogTimeline
from sigraim.types import Flags, Floats

UNTIMED = "sample without a time"
EVERY_SERIES = -1  # To claim a whole epoch at once.

_NO_TIME_ADVICE = "It gives no time. For such a log, as of GSV alone, give --rate."
_MIN_VALUES_TO_JUDGE = 1000
_MAX_CONFLICTS, _MAX_CONFLICT_SHARE = 10, 0.05
_MAX_DISORDER, _MAX_DISORDER_SHARE = 10, 0.2


class Collector:
    """Takes stamps and samples from a reader, and hands on those that can be used.

    Attributes:
        why_empty: The reader's advice, in case the log holds nothing.
        min_highest_dbhz: If no C/N0 reaches this, the values are hardly in dB-Hz.
        stamps_are_reported: Whether the dates of the stamps are the receiver's reported time.
    """

    def __init__(self, source: Source, log_format: str, options: LogOptions):
        self.format = log_format
        self.metric = CN0
        self._notes: list[Notice] = []
        self.why_empty = ""
        self.min_highest_dbhz = 10.0
        self.stamps_are_reported = True
        self.epochs = 0
        self.catalog = Catalog(source, options.signal_patterns)
        self.timeline = LogTimeline(source.live, options.rate_hz)
        self._source = source
        self._screen = Screen(source)
        self._observed = LogObservables(options.observables)
        hidden = [NO_SAMPLE] if self.asks(CARRIER_LOCK) else []
        self._pending = Pending([*self._observed.of_signal, *hidden])
        self._reading: Reading | None = None
        self._stamp = BLANK
        self._end_s = -math.inf

    @property
    def readings(self) -> int:
        """How many have begun. Each is an epoch, or a part of one."""
        return self._pending.number + 1

    @property
    def unread_s(self) -> float:
        return self._source.ends.unread_s(max(self._end_s, 0.0), self.timeline.cadence.interval_s)

    def series(self, satellite: str, signal: str) -> int:
        """The number under which to add samples of this series."""
        return self.catalog.number(satellite, signal)

    def asks(self, *observables: Observable) -> bool:
        """Whether any of these was asked for."""
        return any(each.name in self._observed.asked for each in observables)

    def wants(self, observable: Observable) -> bool:
        """Whether it was asked for, or else has not been seen yet."""
        return observable.name in self._observed.asked or observable.name not in self._observed.held

    def see(self, columns: Columns) -> None:
        """The log holds those of these observables that have a valid value."""
        for name in columns.keys() - self._observed.held:
            self._observed.see(name, columns[name])

    def demand(self, *observables: Observable) -> Demand:
        """What tells the reader of one type of message when to decode these."""
        names = {each.name for each in observables}
        return Demand(names, self._observed.asked, self._observed.held)

    def held(self) -> tuple[str, ...]:
        """The names of the observables that the log has shown so far."""
        held = set(self._observed.held)
        if held & {CARRIER.name, DOPPLER.name} and (self.catalog.frequency_hz > 0).any():
            held.add(FREQUENCY.name)
        return tuple(name for name in OBSERVABLES if name in held)

    def note(self, sentence: Notice) -> None:
        """Tell the user something, once."""
        if sentence not in self._notes:
            self._notes.append(sentence)

    def at(self, stamp: Stamp, *, is_part: bool = False) -> None:
        """The next samples have this stamp. A blank one goes with the epoch until a series repeats.

        `is_part` says that an epoch's samples come under several stamps, as rows do.
        """
        self._stamp, reading = stamp, self._reading
        if reading is not None and stamp is reading.stamp:
            return
        if reading is None or not (stamp.is_blank or stamp.same_time(reading.stamp)):
            self._begin(is_part)
        elif not stamp.is_blank and stamp != reading.stamp:
            if reading.stamp.gps_s is None:
                self._report_time()
            self.timeline.amend(reading, stamp)

    def epoch(self, clock_s: float, gps_s: float | None = None) -> None:
        """Like `at`, for rows with a time in seconds, and perhaps a date in GPS seconds."""
        if clock_s != self._stamp.clock_s:
            self.at(Stamp(clock_s, gps_s=gps_s), is_part=True)

    def new_epoch(self, stamp: Stamp) -> None:
        """Begin an epoch, whatever its stamp."""
        self._stamp = stamp
        self._begin(is_part=False)

    def claim(self, series: int) -> int:
        """Make room for a series' sample. Returns the number to give to `add_arrays` with it."""
        reading = self._reading
        if reading is None or series in reading.series:
            reading = self._begin(is_part=True)
        reading.series.add(series)
        return self._pending.number

    def claim_all(self, series: set[int]) -> int:
        """Like `claim`, for the samples of one message."""
        reading = self._reading
        if reading is None or not series.isdisjoint(reading.series):
            reading = self._begin(is_part=reading is not None and reading.is_part)
        reading.series |= series
        return self._pending.number

    def add_arrays(
        self, arrays: Arrays, columns: Columns | None = None, is_sample: Flags | None = None
    ) -> None:
        """Numbers from `claim`, series, values and lock flags, in order.

        Of a row that is no sample, only a broken carrier lock is kept. The next sample says so.
        """
        columns = columns or {}
        self.see(columns)
        if is_sample is not None:
            columns = {name: columns[name] for name in columns.keys() & self._observed.asked}
            rows = is_sample
            if CARRIER_LOCK.name in columns:
                rows = is_sample | np.equal(columns[CARRIER_LOCK.name], 0)
                columns[NO_SAMPLE] = np.where(is_sample, np.nan, 1)
            number, series, value, lost = arrays
            arrays = number[rows], series[rows], value[rows], (lost & is_sample)[rows]
            columns = {name: np.asarray(column)[rows] for name, column in columns.items()}
        self._pending.add_arrays(arrays, columns)

    def point(self, satellite: str, elevation_deg: float, azimuth_deg: float) -> None:
        """A satellite's direction, for those of its samples in later epochs that have none."""
        self._observed.point(satellite, max(self._pending.number, 0), elevation_deg, azimuth_deg)

    def report(self, observable: Observable, value: float, band: str = "") -> None:
        """One of the receiver's own values. It gets the time of the current epoch."""
        self._observed.report(observable, max(self._pending.number, 0), value, band)

    def report_ecef(self, x_m: float, y_m: float, z_m: float) -> None:
        """The receiver's position. One far below the ground, such as 0, 0, 0, stands for none."""
        position = geodetic(x_m, y_m, z_m)
        if HEIGHT.low <= position[2] <= HEIGHT.high:
            for each, value in zip((LATITUDE, LONGITUDE, HEIGHT), position, strict=True):
                self.report(each, value)

    def report_arrays(
        self, observable: Observable, numbers: NDArray[np.intp], values: Floats, band: str = ""
    ) -> None:
        """Like `report`, for many values with their numbers from `claim`."""
        self._observed.report_arrays(observable, numbers, values, band)

    def take(self) -> Chunk | None:
        """All that has found its time since the last call, or None if nothing has."""
        first_number = self._pending.first_number
        times_s, samples = self._pending.take()
        receiver, directions = self._observed.take(first_number, times_s)
        epochs_s = np.unique(times_s[times_s > self._end_s])
        self.epochs += len(epochs_s)
        self._end_s = float(epochs_s.max(initial=self._end_s))
        placed = ~np.isnan(samples.time_s)
        out_of_order = self.timeline.tally[Fate.DROPPED] > 0
        reason = "sample out of time order" if out_of_order else UNTIMED
        self._source.count(reason, int((~placed & samples.is_sample).sum()))
        self._refuse_disorder()
        if not len(epochs_s) and not placed.any() and not (receiver and self.epochs):
            return None
        wanted = samples.select(placed & self.catalog.wanted[samples.series])
        time_s, series, value, lock_lost, columns = self._screen.usable(wanted, self.metric)
        if self._screen.kept + self._screen.impossible >= _MIN_VALUES_TO_JUDGE:
            self._refuse_impossible()
        public = self.catalog.publish(series)
        if (given_hz := columns.get(FREQUENCY.name)) is not None:
            np.copyto(given_hz, self.catalog.frequency_hz[series], where=np.isnan(given_hz))
        names = self.catalog.names
        chunk = Chunk(
            epochs_s, self._end_s, time_s, public, value, lock_lost, names, columns, receiver
        )
        fill_directions(chunk, directions)
        return chunk

    def refuse_unusable(self) -> None:
        """At the end of a log, raise InputError if it held nothing to rely on."""
        self._refuse_impossible()
        if unmatched := self.catalog.why_none_wanted():
            raise self._source.error(unmatched)
        has_clock_asked_for = self._observed.asked == {CLOCK_BIAS.name} <= self._observed.held
        if not self._screen.kept and not has_clock_asked_for:
            what = "C/N0" if self.metric == CN0 else "values"
            skipped = ", ".join(f"{why} ({n:,})" for why, n in self._source.skipped.items())
            untimed = UNTIMED in self._source.skipped and not self.epochs
            advice = _NO_TIME_ADVICE if untimed else self.why_empty
            details = [f"holds no {what}.", advice, skipped and f"Skipped: {skipped}."]
            raise self._source.error(" ".join(filter(None, details)))
        if self.format == "table" and (conflicts := self._conflicts()):
            raise self._source.error(
                f"{conflicts} If the rows are of several constellations or signals, name that "
                "column with --system-column or --signal-column. If the clock restarts, split "
                "the file."
            )

    def notes(self) -> list[Notice]:
        """Sentences about what has been read so far."""
        calendar, tally = self.timeline.calendar, self.timeline.tally
        notes = [*self._notes, *self.catalog.notes(), *warnings.clock_jumps(calendar.steps)]
        if CUT_OFF in self._source.skipped:
            notes.append(warnings.CUT_OFF)
        if self.unread_s:
            notes.append(warnings.damaged_ends(self.unread_s))
        if calendar.had_default:
            notes.append(warnings.DEFAULT_TIME)
        if tally[Fate.BLANK] and tally[Fate.TRUSTED]:
            notes.append(warnings.blank_times(tally[Fate.BLANK]))
        if tally[Fate.STRAY]:
            notes.append(warnings.stray_times(tally[Fate.STRAY]))
        if tally[Fate.DROPPED]:
            notes.append(warnings.dropped_times(tally[Fate.DROPPED]))
        if conflicts := self._conflicts():
            notes.append(warnings.conflicts_left_out(conflicts))
        if self.metric == CN0 and 0 < self._screen.highest < self.min_highest_dbhz:
            notes.append(warnings.hardly_dbhz(self.min_highest_dbhz))
        return notes

    def _begin(self, is_part: bool) -> Reading:
        self._reading = reading = Reading(self._stamp, is_part)
        self._pending.begin(reading)
        self._report_time()
        self.timeline.add(reading)
        return reading

    def _report_time(self) -> None:
        """As the stamp has it, whatever the timeline makes of that."""
        if self._stamp.gps_s is not None and self.stamps_are_reported:
            self.report(REPORTED_TIME, self._stamp.gps_s)

    def _conflicts(self) -> str | None:
        count = self._screen.conflicts
        if count <= max(_MAX_CONFLICTS, _MAX_CONFLICT_SHARE * self._screen.kept):
            return None
        return f"{count:,} samples repeat a time of their series with another value."

    def _refuse_impossible(self) -> None:
        """With most values out of range, the rest are on some other scale too."""
        if self._screen.impossible <= self._screen.kept:
            return
        message = f"most values are impossible, such as {self._screen.impossible_example:g}."
        if self.metric == CN0:
            message += f" C/N0 must be in dB-Hz, above 0 and at most {MAX_CN0_DBHZ:g}."
            if self.format == "table":
                message += ' Name a linear column "cn0 (Hz)", and another metric with --metric.'
        raise self._source.error(message)

    def _refuse_disorder(self) -> None:
        advice = " Sort the rows, or give the table as a file." if self.format == "table" else ""
        if self.timeline.runs_backward:
            raise self._source.error(f"runs backward in time.{advice}")
        steps = self.timeline.calendar.step_count
        if steps > max(_MAX_DISORDER, _MAX_DISORDER_SHARE * self.epochs):
            raise self._source.error(f"its times are in no order.{advice}")
