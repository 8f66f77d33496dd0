"""Find the UBX, SBF and RTCM 3 frames in a stream, and the text between them."""

import binascii
from collections import Counter
from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.readers.streams.records import Integers, fields_at, ranges
from sigraim.types import Flags


class Protocol(StrEnum):
    """The value is the name of the format."""

    UBX = "ubx"
    SBF = "sbf"
    RTCM = "rtcm3"


class Frames(NamedTuple):
    """Whole frames of one protocol, with good checksums, in their order in `data`."""

    data: bytes
    starts: Integers
    ends: Integers

    def field(self, offset: int, code: str) -> Integers:
        """Of each frame, the integer with this numpy type code."""
        return fields_at(self.data, code, self.starts + offset).astype(np.int64)

    def each(self, types: Integers, chosen: Flags | slice) -> Iterator[tuple[int, int, int]]:
        """The type, start and end of the chosen frames."""
        columns = (column[chosen].tolist() for column in (types, self.starts, self.ends))
        return zip(*columns, strict=True)


class Split(NamedTuple):
    """`used` is the number of bytes that the frames and the text took. The rest must wait for more.

    Attributes:
        frames: For each protocol that has any.
        text: All that is in no frame, joined. Its pieces start at `text_starts` of the data.
    """

    frames: dict[Protocol, Frames]
    text: bytes
    text_starts: Integers
    text_ends: Integers
    used: int
    damaged: Counter[Protocol]

    def places(self, in_text: Integers) -> Integers:
        """Where these bytes of the text stand in the data."""
        ends_in_text = np.cumsum(self.text_ends - self.text_starts)
        shifts = np.append(self.text_ends - ends_in_text, self.used - len(self.text))
        piece = np.searchsorted(ends_in_text, in_text, side="right")
        places: Integers = in_text + shifts[piece]
        return places


# A limit just above the largest real frame keeps a false start from holding up a live stream.
MAX_UBX_BYTES = 16_384
MAX_SBF_BYTES = 32_768
_MAX_RTCM_BYTES = 1029
_MIN_SBF_BYTES = 16
_HEAD_BYTES = 8  # Enough for the length, in each protocol.
_CRC24Q_POLYNOMIAL = 0x1864CFB
_CRC_BATCH_BYTES = 1 << 16  # False starts overlap, and together may be far longer than the data.

_Bytes = NDArray[np.uint8]


def split_frames(data: bytes, *, final: bool) -> Split:
    """Split data that may begin or end inside a frame. If it is `final`, nothing waits."""
    padded = data + bytes(_HEAD_BYTES)
    starts, ends, kinds, is_good = _candidates(padded, len(data))
    taken = _without_overlaps(np.flatnonzero(is_good), starts, ends)
    taken_to = np.zeros(len(starts), np.intp)
    taken_to[taken] = ends[taken]
    is_false = starts >= np.maximum.accumulate(taken_to)  # In no frame that is taken.
    # The last byte may be the first half of a sync word.
    used = len(data) - (not final and data[-1:] in _FIRST_BYTES)
    if not final:
        # A frame that is not whole yet has a false length if a good one of its protocol follows.
        last_good = np.full(len(_FRAMINGS), -1)
        np.maximum.at(last_good, kinds[taken], starts[taken])
        used = int(
            starts[is_false & (ends > len(data)) & (starts > last_good[kinds])].min(initial=used)
        )
    taken = taken[starts[taken] < used]
    used = int(ends[taken].max(initial=used))
    frames, damaged = {}, Counter[Protocol]()
    for kind, protocol in enumerate(_FRAMINGS):
        if len(own := taken[kinds[taken] == kind]):
            frames[protocol] = Frames(padded, starts[own], ends[own])
        damaged[protocol] = int((is_false & (kinds == kind) & (starts < used)).sum())
    gap_starts, gap_ends = np.append(0, ends[taken]), np.append(starts[taken], used)
    gaps = np.array([gap_starts, gap_ends])
    gaps = gaps[:, gaps[0] < gaps[1]]
    text = b"".join([data[start:end] for start, end in gaps.T.tolist()])
    return Split(frames, text, gaps[0], gaps[1], used, +damaged)


def _candidates(data: bytes, size: int) -> tuple[Integers, Integers, Integers, Flags]:
    """For each sync word in order: its frame's start, end and protocol, and whether it is good."""
    octets = np.frombuffer(data, np.uint8)
    found = [(np.zeros(0, np.intp),) * 3 + (np.zeros(0, bool),)]
    for kind, framing in enumerate(_FRAMINGS.values()):
        if framing.first not in data:
            continue
        starts = np.flatnonzero(octets[: max(size - 1, 0)] == ord(framing.first))
        starts = starts[octets[starts + 1] & framing.second_mask == framing.second]
        if not len(starts):
            continue
        ends = starts + framing.lengths(data, starts)
        is_good = (starts < ends) & (ends <= size)
        is_good[is_good] = framing.check(octets, starts[is_good], ends[is_good])
        ends[~is_good & (starts + framing.head_bytes > size)] = size + 1
        found.append((starts, ends, np.full(len(starts), kind), is_good))
    starts, ends, kinds, is_good = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(starts, kind="stable")
    return starts[order], ends[order], kinds[order], is_good[order]


def _without_overlaps(good: Integers, starts: Integers, ends: Integers) -> Integers:
    """A good frame that starts inside an earlier one is only a part of its content."""
    if (starts[good[1:]] >= ends[good[:-1]]).all():
        return good
    taken, done = [], 0
    for index in good.tolist():
        if starts[index] >= done:
            taken.append(index)
            done = ends[index]
    return np.array(taken)


def _ubx_lengths(data: bytes, starts: Integers) -> Integers:
    """6 bytes of header and 2 of checksum come to the payload's. 0 is a length that none has."""
    lengths = 8 + fields_at(data, "<u2", starts + 4).astype(np.intp)
    return np.where(lengths <= MAX_UBX_BYTES, lengths, 0)


def _sbf_lengths(data: bytes, starts: Integers) -> Integers:
    lengths = fields_at(data, "<u2", starts + 6).astype(np.intp)
    is_possible = (lengths >= _MIN_SBF_BYTES) & (lengths <= MAX_SBF_BYTES) & (lengths % 4 == 0)
    return np.where(is_possible, lengths, 0)


def _rtcm_lengths(data: bytes, starts: Integers) -> Integers:
    """3 bytes of header and 3 of CRC come to the payload's."""
    return 6 + fields_at(data, ">u2", starts + 1).astype(np.intp)


def _ubx_check(octets: _Bytes, starts: Integers, ends: Integers) -> Flags:
    """Fletcher's checksum: the sum of the bytes, and the sum of those running sums, modulo 256.

    In the second, the byte at i counts (end - i) times.
    """
    end = ends - 2
    bounds = np.column_stack([starts + 2, end]).ravel()
    ramp = np.tile(np.arange(256, dtype=np.uint8), len(octets) // 256 + 1)[: len(octets)]
    sums, moments = (
        np.add.reduceat(terms, bounds, dtype=np.uint8)[::2] for terms in (octets, octets * ramp)
    )
    is_good: Flags = (sums == octets[end]) & ((end * sums - moments) % 256 == octets[end + 1])
    return is_good


def _sbf_check(octets: _Bytes, starts: Integers, ends: Integers) -> Flags:
    bounds = zip((starts + 4).tolist(), ends.tolist(), strict=True)
    crcs = np.array([binascii.crc_hqx(octets.data[start:end], 0) for start, end in bounds])
    is_good: Flags = crcs == octets[starts + 2] + 256 * octets[starts + 3].astype(int)
    return is_good


def _rtcm_check(octets: _Bytes, starts: Integers, ends: Integers) -> Flags:
    """A CRC is linear: each byte adds its part, and with the CRC itself they cancel."""
    is_good = np.zeros(len(starts), bool)
    batches = np.cumsum(ends - starts) // _CRC_BATCH_BYTES
    for first, last in pairwise([*np.flatnonzero(np.diff(batches, prepend=-1)), len(starts)]):
        end, lengths = ends[first:last], ends[first:last] - starts[first:last]
        places = ranges(end - lengths, lengths)
        after = np.repeat(end - 1, lengths) - places
        parts = _crc24q_parts().take(after << 8 | octets.take(places))
        is_good[first:last] = np.bitwise_xor.reduceat(parts, np.cumsum(lengths) - lengths) == 0
    return is_good


@cache
def _crc24q_parts() -> NDArray[np.uint32]:
    """The remainder of each byte, in a row for each number of bytes that follow it in a frame."""
    top_byte = np.arange(256, dtype=np.uint32) << 16
    for _ in range(8):
        shifted = top_byte << 1
        top_byte = np.where(shifted >> 24, shifted ^ _CRC24Q_POLYNOMIAL, shifted).astype(np.uint32)
    rows = [np.arange(256, dtype=np.uint32)]
    while len(rows) < _MAX_RTCM_BYTES:
        rows.append((rows[-1] << 8 & 0xFFFFFF) ^ top_byte[rows[-1] >> 16])
    return np.concatenate(rows)


class _Framing(NamedTuple):
    """A sync word is the `first` byte and some bits of the second."""

    first: bytes
    second: int
    second_mask: int
    head_bytes: int  # Up to the end of the length.
    lengths: Callable[[bytes, Integers], Integers]
    check: Callable[[_Bytes, Integers, Integers], Flags]


_FRAMINGS = {
    Protocol.UBX: _Framing(b"\xb5", 0x62, 0xFF, 6, _ubx_lengths, _ubx_check),
    Protocol.SBF: _Framing(b"$", ord("@"), 0xFF, 8, _sbf_lengths, _sbf_check),
    Protocol.RTCM: _Framing(b"\xd3", 0x00, 0xFC, 3, _rtcm_lengths, _rtcm_check),
}
_FIRST_BYTES = {framing.first for framing in _FRAMINGS.values()}
