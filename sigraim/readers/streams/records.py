"""Tools to decode the signals of many messages at once, with numpy."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.numbering import carrier_frequency_hz
from sigraim.gnss.observables import AZIMUTH, ELEVATION
from sigraim.types import Floats

# Two columns beside the observables, from which the relay tells whether a carrier held its lock:
# the least time for which it has been locked, and a number that steps by 1 or more if the phase
# does, as when the receiver settles its half cycle.
LOCK_TIME, PHASE_STATE = "lock_time_s", "phase_state"

Integers = NDArray[np.integer[Any]]
Decoded = dict[str, Floats]
# Turns some messages into columns, which have a row for each signal in them.
Decode = Callable[[Sequence[Any]], Decoded]


class Undecoded(NamedTuple):
    """A message's observables, to be decoded with those of other messages if it is followed.

    Attributes:
        content: What `decode` takes for this message.
        dropped: The places of those of its signals that gave no sample.
    """

    decode: Decode
    content: object
    dropped: Sequence[int] = ()


def record_type(size: int, **fields: tuple[int, str]) -> np.dtype[np.void]:
    """A little-endian record of `size` bytes. A field is its offset and its code in `struct`."""
    placed = {name: (f"<{code}", offset) for name, (offset, code) in fields.items()}
    formats, offsets = zip(*placed.values(), strict=True)
    return np.dtype(
        {"names": list(placed), "formats": formats, "offsets": offsets, "itemsize": size}
    )


def unpacker(record: np.dtype[np.void], *names: str) -> struct.Struct:
    """For one message `struct` is quicker than numpy. The names must be in the record's order."""
    fields, text, end = record.fields, "<", 0
    assert fields is not None
    for name in names:
        kind, offset = fields[name][:2]
        text += f"{offset - end}x{kind.char}"
        end = offset + kind.itemsize
    return struct.Struct(f"{text}{record.itemsize - end}x")


def spread(counts: Integers) -> tuple[Integers, Integers]:
    """For groups of so many rows: the group of each row, and its place in that group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def where_valid(is_valid: NDArray[Any] | bool, values: NDArray[Any]) -> Floats:
    with np.errstate(invalid="ignore"):  # The bytes of a float may spell a signalling NaN.
        return np.where(is_valid, np.asarray(values, float) + 0.0, np.nan)


def frequencies_hz(
    name: Callable[[Any], tuple[str, str] | None], key: Sequence[Integers], channel: Integers
) -> Floats:
    """The carrier of each row. `name` names a signal from its `key`, whose parts are bytes.

    `channel` is that of GLONASS, and is unknown if out of range.
    """
    packed = channel.astype(np.int64)
    for part in key:
        packed = packed << 8 | part
    _, firsts, inverse = np.unique(packed, return_index=True, return_inverse=True)
    distinct_hz = []
    for *numbers, its_channel in np.column_stack([c[firsts] for c in (*key, channel)]).tolist():
        names = name(tuple(numbers))
        distinct_hz.append(carrier_frequency_hz(*names, its_channel) if names else math.nan)
    return np.array(distinct_hz, float)[inverse]


def is_direction(elevation_deg: Any, azimuth_deg: Any) -> Any:
    """For numbers or arrays. With no orbit, receivers give two zeros or an elevation of -91."""
    return (abs(elevation_deg) <= ELEVATION.high) & ((elevation_deg != 0) | (azimuth_deg != 0))


def directions(elevation_deg: NDArray[Any], azimuth_deg: NDArray[Any]) -> Decoded:
    is_known = is_direction(elevation_deg.astype(float), azimuth_deg)
    return {
        ELEVATION.name: where_valid(is_known, elevation_deg),
        AZIMUTH.name: where_valid(is_known, azimuth_deg),
    }
