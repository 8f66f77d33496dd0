"""Find the UBX, SBF and RTCM 3 frames in a stream, and the text between them."""

import binascii
import re
from collections import Counter
from enum import Enum
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Protocol(str, Enum):
    """The value is the name of the format."""

    UBX = "ubx"
    SBF = "sbf"
    RTCM = "rtcm3"


class StreamFrame(NamedTuple):
    """A whole frame, with a good checksum. Text between frames has no protocol."""

    protocol: Protocol | None
    data: bytes


class Split(NamedTuple):
    """`used` is the number of bytes that the frames took. The rest must wait for more."""

    frames: list[StreamFrame]
    used: int
    damaged: Counter[Protocol]


# A limit just above the largest real frame keeps a false start from holding up a live stream.
MAX_UBX_BYTES = 16_384
MAX_SBF_BYTES = 32_768
_MAX_RTCM_BYTES = 1029
_MIN_SBF_BYTES = 16
_HEAD_BYTES = 8  # Enough for the length, in each protocol.
_CRC24Q_POLYNOMIAL = 0x1864CFB

_SYNC = re.compile(rb"\xb5\x62|\$@|\xd3[\x00-\x03]")
_UBX, _SBF, _RTCM = Protocol.UBX, Protocol.SBF, Protocol.RTCM  # An enum is slow to look into.
_PROTOCOLS = {0xB5: _UBX, ord("$"): _SBF, 0xD3: _RTCM}


def split_frames(data: bytes, *, final: bool) -> Split:
    """Split data that may begin or end inside a frame. If it is `final`, nothing waits."""
    frames: list[StreamFrame] = []
    damaged: Counter[Protocol] = Counter()
    checks = _Checks(data)
    done = 0
    # Plain text has no sync word, which is quicker to see than to search for.
    search_from = len(data) if data.isascii() and b"$@" not in data else 0
    # The last byte may be the first half of a sync word.
    used = len(data) - 1 if not final and data and data[-1] in _PROTOCOLS else len(data)
    while sync := _SYNC.search(data, search_from):
        start = sync.start()
        protocol = _PROTOCOLS[data[start]]
        end = _end(protocol, data, start)
        if end is not None and end <= len(data) and checks.is_good(protocol, start, end):
            if start > done:
                frames.append(StreamFrame(None, data[done:start]))
            frames.append(StreamFrame(protocol, data[start:end]))
            done = search_from = end
        elif end is not None and end > len(data) and not final and not checks.overtaken(start):
            used = start
            break
        else:
            damaged[protocol] += 1
            search_from = start + 1
    if used > done:
        frames.append(StreamFrame(None, data[done:used]))
    return Split(frames, max(used, done), damaged)


def _end(protocol: Protocol, data: bytes, start: int) -> int | None:
    """Where the frame ends by its header, or None if no frame has that length."""
    if protocol is _RTCM:  # 3 bytes of header and 3 of CRC.
        return start + 6 + int.from_bytes(data[start + 1 : start + 3], "big")
    if len(data) < start + _HEAD_BYTES:
        return start + _HEAD_BYTES
    if protocol is _UBX:  # 6 bytes of header and 2 of checksum.
        length = 8 + data[start + 4] + 256 * data[start + 5]
        return start + length if length <= MAX_UBX_BYTES else None
    length = data[start + 6] + 256 * data[start + 7]
    return start + length if _MIN_SBF_BYTES <= length <= MAX_SBF_BYTES and not length % 4 else None


class _Checks:
    """The checksums of frames in one piece of data."""

    def __init__(self, data: bytes):
        self._data = data
        self._bytes = np.frombuffer(data, np.uint8)
        self._next_good: dict[Protocol, int] = {}

    def is_good(self, protocol: Protocol, start: int, end: int) -> bool:
        data = self._data
        if protocol is _SBF:
            stated = int.from_bytes(data[start + 2 : start + 4], "little")
            return binascii.crc_hqx(data[start + 4 : end], 0) == stated
        if protocol is _RTCM:
            # A CRC is linear: each byte adds its part, and with the CRC itself they cancel.
            rows, offsets = _crc24q_parts()
            parts = rows.take(offsets[start - end :] + self._bytes[start:end])
            return not np.bitwise_xor.reduce(parts)
        # UBX has Fletcher's checksum: the sum of the bytes, and the sum of those sums. Both follow
        # by subtraction from running sums over all the data.
        sums, sums_of_sums = self._running_sums
        before, last = start + 1, end - 3
        first = sums[last] - sums[before]
        second = sums_of_sums[last] - sums_of_sums[before] - (last - before) * sums[before]
        return (first & 0xFF, second & 0xFF) == (data[end - 2], data[end - 1])

    def overtaken(self, start: int) -> bool:
        """Whether a good frame of the same protocol follows, so that this one's length is false."""
        data = self._data
        protocol = _PROTOCOLS[data[start]]
        if self._next_good.get(protocol, -1) > start:
            return True
        for sync in _SYNC.finditer(data, start + 1):
            at = sync.start()
            end = _end(protocol, data, at) if data[at] == data[start] else None
            if end is not None and end <= len(data) and self.is_good(protocol, at, end):
                self._next_good[protocol] = at
                return True
        return False

    @cached_property
    def _running_sums(self) -> tuple[bytes, bytes]:
        sums = np.cumsum(self._bytes, dtype=np.uint8)
        return sums.tobytes(), np.cumsum(sums, dtype=np.uint8).tobytes()


@cache
def _crc24q_parts() -> tuple[NDArray[np.uint32], NDArray[np.intp]]:
    """The remainder of each byte at each distance from a frame's end, and where each row starts.

    The last row is for the last byte.
    """
    top_byte = np.arange(256, dtype=np.uint32) << 16
    for _ in range(8):
        shifted = top_byte << 1
        top_byte = np.where(shifted >> 24, shifted ^ _CRC24Q_POLYNOMIAL, shifted).astype(np.uint32)
    rows = [np.arange(256, dtype=np.uint32)]
    while len(rows) < _MAX_RTCM_BYTES:
        rows.append((rows[-1] << 8 & 0xFFFFFF) ^ top_byte[rows[-1] >> 16])
    return np.concatenate(rows[::-1]), 256 * np.arange(_MAX_RTCM_BYTES)
