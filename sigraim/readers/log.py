"""Open a receiver log of any format, and read it in chunks or whole."""

from collections import Counter, defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

import numpy as np

from sigraim.notices import Notice
from sigraim.readers import warnings
from sigraim.readers.collector import Collector
from sigraim.readers.detect import detect_format
from sigraim.readers.files import android, crinex, gnss_sdr, rinex, rtklib
from sigraim.readers.samples import CN0, Chunk, LogOptions, Series, Track
from sigraim.readers.source import PathLike, Source, open_source
from sigraim.readers.streams import reader as streams
from sigraim.readers.tables import table
from sigraim.readers.timing.stamps import ClockStep, Stamp
from sigraim.readers.timing.tracks import with_timeline
from sigraim.types import Progress

# Each yields whenever it has handed the collector what had arrived.
_FILE_READERS = {
    "rinex": rinex.read,
    "crinex": crinex.read,
    "rtklib": rtklib.read,
    "android": android.read,
}


class Log:
    """An open log. Iterate over it, once, for its chunks.

    The counts, series, notes and date grow as it is read. A log that turns out to hold nothing
    usable raises InputError.
    """

    def __init__(self, source: Source, options: LogOptions, progress: Progress | None = None):
        found = detect_format(source)
        self._source = source
        self._progress = progress
        self._asked = options.observables
        self._collector = Collector(source, "rinex" if found == "crinex" else found, options)
        self._reader = _open_reader(found, source, self._collector, options)

    @property
    def name(self) -> str:
        """What to call the log in messages."""
        return self._source.name

    @property
    def live(self) -> bool:
        """Whether it comes through a pipe."""
        return self._source.live

    @property
    def format(self) -> str:
        """One of rinex, nmea, ubx, rtcm3, sbf, gpsd, android, rtklib, gnss-sdr and table."""
        return self._collector.format

    @property
    def metric(self) -> str:
        """One of cn0 (in dB-Hz), dll (in chips) and sam."""
        return self._collector.metric

    @property
    def series(self) -> Sequence[Series]:
        """The series that have had a sample, as `Chunk.series` numbers them."""
        return self._collector.catalog.names

    @property
    def observables(self) -> tuple[str, ...]:
        """The names of the observables that the log has held so far.

        Those that were not asked for are looked for in a share of the messages only.
        """
        return self._collector.held()

    @property
    def epochs(self) -> int:
        """The number of epochs, with or without samples."""
        return self._collector.epochs

    @property
    def skipped(self) -> Counter[str]:
        """How often something was left out, by reason."""
        return self._source.skipped

    @property
    def notes(self) -> Sequence[Notice]:
        """Sentences about anything else that a user should know."""
        return self._collector.notes()

    @property
    def unread_s(self) -> float:
        """An estimate of the time that damage has taken from the log's two ends."""
        return self._collector.unread_s

    @property
    def clock_steps(self) -> Sequence[ClockStep]:
        """The jumps of the log's clock that later epochs bore out, in order."""
        return self._collector.timeline.calendar.steps

    def utc_at(self, time_s: float) -> datetime | None:
        """What the log's clock read at these seconds from the first epoch, as an aware UTC time.

        None if the log has given no date so far. A date that comes later holds for earlier epochs.
        """
        return self._collector.timeline.calendar.utc_at(time_s)

    def stamp_at(self, time_s: float) -> Stamp:
        """The log's own clock and date at this time, by which it is placed beside other logs."""
        return self._collector.timeline.stamp_at(time_s)

    def __iter__(self) -> Iterator[Chunk]:
        return with_timeline(self._chunks(), self.clock_steps, self._asked)

    def _chunks(self) -> Iterator[Chunk]:
        for _ in self._reader:
            self._tell_progress()
            if chunk := self._collector.take():
                yield chunk
        self._tell_progress()  # The last bytes of a packed file may unpack to nothing.
        self._collector.timeline.finish()
        if chunk := self._collector.take():
            yield chunk
        self._collector.refuse_unusable()

    def _tell_progress(self) -> None:
        if self._progress and (size := self._source.file_size):
            self._progress(size.read_bytes, size.total_bytes)

    def close(self) -> None:
        """Stop reading. `open_log` does this when its block ends."""
        if isinstance(self._reader, Generator):
            self._reader.close()


def _open_reader(
    found: str, source: Source, collector: Collector, options: LogOptions
) -> Iterator[None]:
    if options.source is not None and found not in streams.FORMATS:
        raise source.error(f"is a log in {collector.format} format, which has no --source.")
    if options.sample_rate_hz is not None and found != "gnss-sdr":
        collector.note(warnings.needless_sample_rate(collector.format))
    if found == "table":
        return table.open_reader(source, collector, options)
    if options.names_columns:
        collector.note(warnings.needless_columns(collector.format))
    if found == "gnss-sdr":
        return gnss_sdr.open_reader(source, collector, options)
    if options.metric not in (None, CN0):
        raise source.error(
            f"is a log in {collector.format} format, which holds C/N0 only. "
            f"The metric {options.metric} needs a table."
        )
    if found in streams.FORMATS:
        return streams.read(source, collector, options)
    return _FILE_READERS[found](source, collector)


@contextmanager
def open_log(
    path: PathLike, options: LogOptions | None = None, progress: Progress | None = None
) -> Iterator[Log]:
    """Open a file, or standard input for "-". The format is told by content.

    While a file is read, `progress` gets the bytes read and the file's size. A pipe has no size,
    and reports nothing.
    """
    with open_source(path) as source:
        log = Log(source, options or LogOptions(), progress)
        try:
            yield log
        finally:
            log.close()


def read_log(path: PathLike, options: LogOptions | None = None) -> dict[Series, Track]:
    """Every series of a log, in memory. Use `open_log` to learn what was skipped."""
    parts: defaultdict[Series, list[Track]] = defaultdict(list)
    with open_log(path, options) as log:
        for chunk in log:
            for track in chunk.tracks():
                parts[track.series].append(track)
    return {
        series: Track(
            series,
            np.concatenate([track.time_s for track in tracks]),
            np.concatenate([track.value for track in tracks]),
            np.concatenate([track.lock_lost for track in tracks]),
            {
                name: np.concatenate([track.columns[name] for track in tracks])
                for name in tracks[0].columns
            },
        )
        for series, tracks in sorted(parts.items())
    }
