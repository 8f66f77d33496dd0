"""Open a receiver log of any format, and read it in chunks or whole."""

from collections import Counter, defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from sigraim.readers.collector import Collector
from sigraim.readers.detect import detect_format
from sigraim.readers.receivers import android, crinex, port, rinex, rtklib
from sigraim.readers.samples import Chunk, LogOptions, Series, Track
from sigraim.readers.source import PathLike, Source, open_source
from sigraim.readers.tables import table

_READERS = {
    "rinex": rinex.read,
    "crinex": crinex.read,
    "rtklib": rtklib.read,
    "android": android.read,
}


class Log:
    """An open log. Iterate over it, once, for its chunks.

    The counts, series and notes grow as it is read. A log that turns out to hold nothing usable
    raises InputError.
    """

    def __init__(self, source: Source, options: LogOptions):
        found = detect_format(source)
        self._source = source
        self._collector = collector = Collector(source, "rinex" if found == "crinex" else found)
        if found == "table":
            self._reader = table.open_reader(source, collector, options)
            return
        if options.metric not in (None, "cn0"):
            raise source.error(
                f"is a log in {self.format} format, which holds C/N0 only. "
                f"The metric {options.metric} needs a table."
            )
        if options.names_columns:
            collector.notes.append(f"The options for columns do not apply to {self.format} logs.")
        if found in _READERS:
            self._reader = _READERS[found](source, collector)
        else:
            self._reader = port.read(source, collector, options.rate_hz)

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
        """One of rinex, nmea, ubx, android, rtklib and table."""
        return self._collector.format

    @property
    def metric(self) -> str:
        """One of cn0 (in dB-Hz), dll (in chips) and sam."""
        return self._collector.metric

    @property
    def series(self) -> Sequence[Series]:
        """The series that have had a sample, as `Chunk.series` numbers them."""
        return self._collector.names

    @property
    def epochs(self) -> int:
        """The number of epochs, with or without samples."""
        return self._collector.epochs

    @property
    def skipped(self) -> Counter[str]:
        """How often something was left out, by reason."""
        return self._source.skipped

    @property
    def notes(self) -> Sequence[str]:
        """Sentences about anything else that a user should know."""
        return self._collector.notes

    def __iter__(self) -> Iterator[Chunk]:
        for _ in self._reader:
            if chunk := self._collector.take():
                yield chunk
        self._collector.finish()

    def close(self) -> None:
        """Stop reading. `open_log` does this when its block ends."""
        if isinstance(self._reader, Generator):
            self._reader.close()


@contextmanager
def open_log(path: PathLike, options: LogOptions | None = None) -> Iterator[Log]:
    """Open a file, or standard input for "-". The format is told by content."""
    with open_source(path) as source:
        log = Log(source, options or LogOptions())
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
        )
        for series, tracks in sorted(parts.items())
    }
