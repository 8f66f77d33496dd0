"""Tools to decode the signals of many messages at once, with numpy."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sigraim.gnss.numbering import carrier_frequency_hz
from sigraim.gnss.observables import AZIMUTH, ELEVATION
from sigraim.types import Floats

# Two columns beside the observables, from which the relay tells whether a carrier held its lock:
# the least time for which it has been locked, and a number that steps by 1 or more if the phase
# does, as when the receiver settles its half cycle.
LOCK_TIME, PHASE_STATE = "lock_time_s", "phase_state"

Integers = NDArray[np.integer[Any]]
Decoded = dict[str, Floats]
Namer = Callable[[int], tuple[str, str] | None]  # The satellite and signal of a key, if known.

_MAX_MEMO_KEYS = 1 << 14  # Only junk has so many.


class Memo:
    """A function of an integer, for arrays. It is called once for each key, in their order."""

    def __init__(self, function: Callable[[int], Any], dtype: DTypeLike):
        self._function, self._dtype = function, dtype
        # The sorted keys and their values are replaced together, so that threads may share a memo.
        self._table = np.zeros(0, np.int64), np.zeros(0, dtype)

    def __call__(self, keys: Integers) -> NDArray[Any]:
        known, values = self._table
        new = keys
        if 0 < len(known) <= _MAX_MEMO_KEYS:
            index = np.searchsorted(known[:-1], keys)
            if not len(new := keys[known.take(index) != keys]):
                return values.take(index)
        else:
            known, values = known[:0], values[:0]
        distinct = list(dict.fromkeys(new.tolist()))
        known = np.append(known, np.array(distinct, np.int64))
        values = np.append(values, np.array(list(map(self._function, distinct)), self._dtype))
        order = np.argsort(known)
        self._table = known, values = known[order], values[order]
        return values.take(np.searchsorted(known, keys))


def fields_at(data: bytes, dtype: DTypeLike, places: Integers) -> NDArray[Any]:
    """The number or record that starts at each of these bytes."""
    size = np.dtype(dtype).itemsize
    # Plain bytes are far quicker to gather than records, or numbers that are not aligned.
    at_every_byte = np.ndarray(max(len(data) - size + 1, 0), f"V{size}", data, strides=1)
    fields: NDArray[Any] = at_every_byte[places].view(dtype)
    return fields


def record_type(size: int, **fields: tuple[int, str]) -> np.dtype[np.void]:
    """A little-endian record of `size` bytes. A field is its offset and its code in `struct`."""
    placed = {name: (f"<{code}", offset) for name, (offset, code) in fields.items()}
    formats, offsets = zip(*placed.values(), strict=True)
    return np.dtype(
        {"names": list(placed), "formats": formats, "offsets": offsets, "itemsize": size}
    )


def ranges(starts: Integers, counts: Integers) -> Integers:
    """So many consecutive numbers from each start, joined."""
    shifts = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    numbers: Integers = shifts + np.arange(len(shifts))
    return numbers


def spread(counts: Integers) -> tuple[Integers, Integers]:
    """For groups of so many rows: the group of each row, and its place in that group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def where_valid(is_valid: NDArray[Any] | bool, values: NDArray[Any]) -> Floats:
    with np.errstate(invalid="ignore"):  # The bytes of a float may spell a signalling NaN.
        return np.where(is_valid, np.asarray(values, float) + 0.0, np.nan)


def key_of(first: Any, second: Integers, third: Any = 0) -> Integers:
    """One number for a signal, from three of a protocol's own. The last two are bytes."""
    key: Integers = np.asarray(first, np.int64) << 16 | second.astype(np.int64) << 8 | third
    return key


def parts_of(key: int) -> tuple[int, int, int]:
    return key >> 16, key >> 8 & 0xFF, key & 0xFF


def frequency_finder(name: Namer) -> Callable[[Integers, Integers], Floats]:
    """What gives the carrier for keys and GLONASS's channels, which are unknown if out of range."""

    def frequency_hz(key_and_channel: int) -> float:
        key, channel = divmod(key_and_channel, 1024)
        names = name(key)
        return carrier_frequency_hz(*names, channel - 512) if names else math.nan

    memo = Memo(frequency_hz, float)
    return lambda keys, channels: memo(1024 * keys + 512 + channels)


def is_direction(elevation_deg: Any, azimuth_deg: Any) -> Any:
    """For numbers or arrays. With no orbit, receivers give two zeros or an elevation of -91."""
    return (abs(elevation_deg) <= ELEVATION.high) & ((elevation_deg != 0) | (azimuth_deg != 0))


def directions(elevation_deg: NDArray[Any], azimuth_deg: NDArray[Any]) -> Decoded:
    is_known = is_direction(elevation_deg.astype(float), azimuth_deg)
    return {
        ELEVATION.name: where_valid(is_known, elevation_deg),
        AZIMUTH.name: where_valid(is_known, azimuth_deg),
    }
