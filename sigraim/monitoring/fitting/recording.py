"""A part of a log in memory, which the fit goes through several times."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sigraim.errors import InputError
from sigraim.monitoring.reading import LogPart
from sigraim.monitoring.rows import Block, LogSamples, RowMaker, joined
from sigraim.readers import Series
from sigraim.types import Floats

MAX_SAMPLES = 5 * 10**7


class Packed(NamedTuple):
    """Samples without observables. Times and columns repeat, and so shrink to almost nothing."""

    size: int
    data: bytes

    @classmethod
    def of(cls, samples: LogSamples) -> Packed:
        arrays = np.stack([samples.time_s, samples.column, samples.value])
        return cls(len(samples.value), zlib.compress(arrays.tobytes(), 1))

    def samples(self) -> LogSamples:
        time_s, column, value = np.frombuffer(zlib.decompress(self.data)).reshape(3, -1)
        return LogSamples(time_s, column.astype(np.int64), value)


class Recording(NamedTuple):
    """`names` are those of the samples' columns.

    Observables take much room. So only the first `samples` have them, and the `rest` is packed.
    """

    name: str
    samples: LogSamples
    names: Sequence[Series]
    rest: Sequence[Packed] = ()

    @classmethod
    def of(cls, part: LogPart, unpacked: int, room: int) -> Recording:
        """With so many `unpacked` samples. `room` is for all; without any, it reads no further."""
        first, rest, count = [], [], 0
        for samples in part:
            stop = max(unpacked - count, 0)
            count += len(samples.value)
            if stop:
                first.append(samples.part(np.arange(min(stop, len(samples.value)))))
            if count > unpacked and not room:
                break
            if len(samples.value) > stop:
                rest.append(Packed.of(samples.part(slice(stop, None))))
            if count > room > 0:
                message = f"a calibration takes at most {MAX_SAMPLES:,} samples. Use --to."
                raise InputError(message, path=part.log.name)
        return cls(part.log.name, joined(first), tuple(part.series), rest)

    @property
    def size(self) -> int:
        return len(self.samples.value) + sum(each.size for each in self.rest)

    @property
    def beginning(self) -> Recording:
        return self._replace(rest=())

    @property
    def end_s(self) -> float:
        return float((self.rest[-1].samples() if self.rest else self.samples).time_s[-1])

    def by_series(self) -> list[Floats]:
        """The times of each series in the beginning."""
        order = np.argsort(self.samples.column.astype(np.uint16), kind="stable")
        return np.split(self.samples.time_s[order], np.cumsum(np.bincount(self.samples.column)))

    def row_maker(self, period_s: float, memory_rows: int) -> RowMaker:
        start_s = float(self.samples.time_s[0]) - period_s / 2
        return RowMaker.starting_at(start_s, period_s, memory_rows)

    def blocks(self, rows: RowMaker) -> Iterator[Block]:
        samples = self.samples
        for packed in self.rest:
            rows.take(samples)
            yield from rows.blocks(self.names, float(samples.time_s[-1]))
            samples = packed.samples()
        rows.take(samples)
        yield from rows.blocks(self.names, float(samples.time_s[-1]), last=True)
