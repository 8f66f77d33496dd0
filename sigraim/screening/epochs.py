"""A log in blocks of whole epochs, since a verdict looks at the rest of the sky."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss import observables as obs
from sigraim.readers import Chunk, Series
from sigraim.types import Floats

OF_SIGNAL = tuple(
    each.name
    for each in (
        obs.PSEUDORANGE,
        obs.CARRIER,
        obs.CARRIER_LOCK,
        obs.FREQUENCY,
        obs.ELEVATION,
        obs.AZIMUTH,
    )
)
OF_RECEIVER = (obs.REPORTED_TIME.name, obs.LATITUDE.name, obs.LONGITUDE.name)

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Epochs:
    """Samples in time order.

    Attributes:
        times_s: Of each epoch, with or without samples.
        receiver: The receiver's observables at each epoch, or NaN.
        epoch: For each sample, an index into `times_s`. `series` is one into `names`.
    """

    times_s: Floats
    receiver: Mapping[str, Floats]
    names: Sequence[Series]
    epoch: Indices
    series: Indices
    cn0_dbhz: Floats
    columns: Mapping[str, Floats]

    def rows(self, first: int, stop: int) -> slice:
        """The samples of these epochs."""
        return slice(*self.epoch.searchsorted([first, stop]).tolist())

    def part(self, first: int, stop: int) -> Epochs:
        rows = self.rows(first, stop)
        return replace(
            self,
            times_s=self.times_s[first:stop],
            receiver={name: values[first:stop] for name, values in self.receiver.items()},
            epoch=self.epoch[rows] - first,
            series=self.series[rows],
            cn0_dbhz=self.cn0_dbhz[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
        )


def whole_epochs(chunks: Iterable[Chunk]) -> Iterator[Epochs]:
    """A chunk's last epoch may go on in the next chunk, so it waits for that."""
    nothing, no_rows = np.empty(0), np.empty(0, np.intp)
    receiver, columns = dict.fromkeys(OF_RECEIVER, nothing), dict.fromkeys(OF_SIGNAL, nothing)
    waiting = Epochs(nothing, receiver, (), no_rows, no_rows, nothing, columns)
    for chunk in chunks:
        joined = _joined(waiting, chunk)
        last = max(len(joined.times_s) - 1, 0)
        if last:
            yield joined.part(0, last)
        waiting = joined.part(last, last + 1)
    if len(waiting.times_s):
        yield waiting


def _joined(earlier: Epochs, chunk: Chunk) -> Epochs:
    times_s = np.append(earlier.times_s, chunk.epochs_s)
    blank = np.full(len(chunk.epochs_s), np.nan)
    receiver = {name: np.append(values, blank) for name, values in earlier.receiver.items()}
    for track in chunk.receiver:
        # Of an epoch's several values, the first is its own.
        epoch, first = np.unique(times_s.searchsorted(track.time_s), return_index=True)
        values = receiver[track.name]
        known, new = values[epoch], track.value[first]
        values[epoch] = np.where(np.isnan(known), new, known)
    return Epochs(
        times_s,
        receiver,
        tuple(chunk.names),
        np.append(earlier.epoch, times_s.searchsorted(chunk.time_s)),
        np.append(earlier.series, chunk.series),
        np.append(earlier.cn0_dbhz, chunk.value),
        {name: np.append(earlier.columns[name], chunk.columns[name]) for name in OF_SIGNAL},
    )


class Groups:
    """Numbers the series by what they share, such as their satellite or band.

    Attributes:
        names: Of the groups, in order of appearance.
        of_series: For each series, an index into `names`.
    """

    def __init__(self, keys: Iterable[str]):
        numbers: dict[str, int] = {}
        self.of_series = np.array([numbers.setdefault(k, len(numbers)) for k in keys], np.intp)
        self.names = list(numbers)
