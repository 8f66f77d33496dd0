"""The arrays that every reader yields, and the options that say how to read a log."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.errors import InputError, suggest
from sigraim.gnss.observables import OBSERVABLES, OF_TIMELINE
from sigraim.types import Flags, Floats

CN0 = "cn0"  # The metric that receivers log. The others come in tables.
METRICS = (CN0, "dll", "sam")
MIN_RATE_HZ, MAX_RATE_HZ = 1e-6, 1e5


class Series(NamedTuple):
    """One signal of one satellite, named as in RINEX 3: ("G01", "1C")."""

    satellite: str
    signal: str

    def __str__(self) -> str:
        return f"{self.satellite} {self.signal}".rstrip()


@dataclass(frozen=True)
class Track:
    """Samples of one series, in strictly increasing time. A missing sample is simply absent.

    Attributes:
        time_s: Seconds from the log's first epoch.
        value: Finite values: C/N0 in dB-Hz, DLL output in chips, or slope asymmetry.
        lock_lost: Whether the receiver flags a loss of lock since the previous sample.
        columns: The signal's observables that were asked for, by name. NaN is a missing value.
    """

    series: Series
    time_s: Floats
    value: Floats
    lock_lost: Flags
    columns: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class ReceiverTrack:
    """Values of one of the receiver's own observables, in time order.

    Attributes:
        time_s: The epoch that each value came with, in seconds from the log's first epoch.
        band: For a front end's level, its band, such as "L1". Otherwise empty.
    """

    name: str
    time_s: Floats
    value: Floats
    band: str = ""


@dataclass(frozen=True)
class Chunk:
    """The next samples of all series, in time order. An epoch may go on in the next chunk.

    Attributes:
        epochs_s: The epochs that began in this chunk, with or without samples.
        end_s: The time of the latest epoch so far.
        series: For each sample, an index into `names`. The other arrays are as in `Track`.
        names: Every series seen so far, in order of appearance.
        receiver: The receiver's observables that were asked for, as far as this chunk has them.
    """

    epochs_s: Floats
    end_s: float
    time_s: Floats
    series: NDArray[np.intp]
    value: Floats
    lock_lost: Flags
    names: Sequence[Series]
    columns: Mapping[str, Floats] = field(default_factory=dict)
    receiver: Sequence[ReceiverTrack] = ()

    def tracks(self) -> Iterator[Track]:
        """The same samples, series by series."""
        # numpy sorts 16-bit numbers by radix, in linear time.
        order = np.argsort(self.series.astype(np.uint16), kind="stable")
        time_s, value, lock_lost = self.time_s[order], self.value[order], self.lock_lost[order]
        columns = {name: values[order] for name, values in self.columns.items()}
        end = 0
        for index, count in enumerate(np.bincount(self.series).tolist()):
            if count:
                part = slice(end, end + count)
                end += count
                own = {name: values[part] for name, values in columns.items()}
                yield Track(self.names[index], time_s[part], value[part], lock_lost[part], own)


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """What to read of a log, and what it does not say about itself.

    A column is a name, or a number from 1.

    Attributes:
        metric: "cn0", "dll" or "sam". By default the column names tell, or else it is C/N0.
        rate_hz: The rate of a log that holds no times. A log's own times come first.
        value_columns: The column of values, or one for each series of a wide table.
        early_column: Like prompt and late, a correlator's magnitude, or "I,Q" for two columns.
        spacing_chips: The distance from the early to the late correlator.
        system_column: The constellation of satellites that are given by number.
        signals: Patterns of the series to keep, such as ("G*", "E* 1C") or "G*,E* 1C". By
            default all are kept.
        source: In a stream with several, the one to read: a message type such as "NAV-SAT", an
            RTCM station id, a gpsd device or an SBF antenna number.
        observables: The names of what to read besides the value, such as ("doppler_hz",).
    """

    metric: str | None = None
    rate_hz: float | None = None
    time_column: str | None = None
    satellite_column: str | None = None
    signal_column: str | None = None
    value_columns: tuple[str, ...] = ()
    early_column: str | None = None
    prompt_column: str | None = None
    late_column: str | None = None
    spacing_chips: float | None = None
    system_column: str | None = None
    signals: str | Sequence[str] = ()
    source: str | None = None
    observables: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in self.observables:
            if name not in OBSERVABLES and all(name != each.name for each in OF_TIMELINE):
                raise InputError(f"{name!r} is no observable. {suggest(name, OBSERVABLES)}")
        if not all(self.signal_patterns):
            raise InputError("has an empty pattern. Write them as in 'G*,E* 1C'.", key="--signals")
        if self.metric is not None and self.metric not in METRICS:
            raise InputError(f"is not known. {suggest(self.metric, METRICS)}", key="--metric")
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz < math.inf:
            raise InputError("must be at least 1e-6 Hz.", key="--rate")
        if self.rate_hz is not None and self.rate_hz > MAX_RATE_HZ:
            raise InputError("must be at most 100 kHz.", key="--rate")
        if self.spacing_chips is not None and not 0 < self.spacing_chips < 2:
            raise InputError("must be above 0 and below 2 chips.", key="--spacing")

    @property
    def signal_patterns(self) -> list[str]:
        """The patterns of `signals`, one by one."""
        texts = [self.signals] if isinstance(self.signals, str) else self.signals
        return [" ".join(pattern.split()) for text in texts for pattern in text.split(",")]

    @property
    def names_columns(self) -> bool:
        """Whether any column is named."""
        labels = (self.time_column, self.satellite_column, self.system_column, self.signal_column)
        correlators = (self.early_column, self.prompt_column, self.late_column)
        return any((*labels, *self.value_columns, *correlators))
