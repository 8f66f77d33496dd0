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
        self._known: dict[int, Any] = {}
        self._keys, self._values = np.array([np.iinfo(np.int64).max]), np.zeros(1, dtype)

    def __call__(self, keys: Integers) -> NDArray[Any]:
        index = np.searchsorted(self._keys[:-1], keys)
        is_new = self._keys.take(index) != keys
        if not is_new.any():
            return self._values.take(index)
        if len(self._known) > _MAX_MEMO_KEYS:
            self._known, is_new = {}, np.ones_like(is_new)
        for key in dict.fromkeys(keys[is_new].tolist()):
            self._known[key] = self._function(key)
        known = sorted(self._known)
        self._keys = np.array(known)
        self._values = np.array([self._known[key] for key in known], self._dtype)
        return self._values.take(np.searchsorted(self._keys, keys))


def fields_at(data: bytes, dtype: DTypeLike, places: Integers) -> NDArray[Any]:
    """The number or record that starts at each of these bytes."""
    size = np.dtype(dtype).itemsize
    # Plain bytes are far quicker to gather than records, or numbers that are not aligned.
    at_every_byte = np.ndarray(max(len(data) - size + 1, 0), f"V{size}", data, strides=1)
    return at_every_byte[places].view(dtype)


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
