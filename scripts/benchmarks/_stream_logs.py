"""Endless made-up streams at 1 Hz, with the messages that a u-blox F9P sends by default.

A minute of sky is written once. Each later minute is a copy with new times and checksums, since
convbin skips an epoch that it has had.
"""

import struct
from collections.abc import Iterator
from functools import cache, reduce
from itertools import count
from operator import xor

import numpy as np

from tests.readers import stream_writers, writers

_EPOCHS = 60
_SATELLITES_PER_SYSTEM = 7  # That makes 49 signals.
_SUBFRAMES = 12


def ubx_epochs() -> Iterator[bytes]:
    """RXM-SFRBX, RXM-MEASX and RXM-RAWX, then RMC, VTG, GGA, GSA, GSV and GLL."""
    sky = writers.make_sky(_EPOCHS, _SATELLITES_PER_SYSTEM)
    subframes = b"".join(
        writers.frame(b"\x02\x13", bytes([0, 1 + n, 0, 0, 10, n, 2, 0]) + _subframe(n))
        for n in range(_SUBFRAMES)
    )
    fixed = writers.sentence("GNVTG,,T,,M,0.031,N,0.057,K,D")
    used = 5 * writers.sentence("GNGSA,A,3,01,02,03,04,05,06,07,,,,,,1.00,0.52,0.85,1")
    parts = [(_measx(epoch), _rawx_blocks(epoch), writers.gsv(epoch)) for epoch in sky]
    for second in count():
        measx, blocks, gsv = parts[second % _EPOCHS]
        week, time_s = divmod(writers.START_OF_WEEK_S + second, 604800)
        head = struct.pack("<dHbBBB2x", time_s, 2149 + week, 18, len(blocks) // 32, 1, 1)
        rmc, gga = writers.nmea_epoch(second, {}).splitlines(keepends=True)
        gll = writers.sentence(f"GNGLL,4807.038,N,01131.000,E,{gga.split(b',')[1].decode()},A,D")
        yield b"".join(
            [
                subframes,
                _ubx_frame(b"\x02\x14", struct.pack("<B3xI", 1, 1000 * time_s) + measx),
                _ubx_frame(b"\x02\x15", head + blocks),
                *(rmc, fixed, gga, used, gsv, gll),
            ]
        )


def _subframe(seed: int) -> bytes:
    """Ten words of GPS's almanac, in subframe 5."""
    words = np.random.default_rng(seed).integers(0, 1 << 30, 10)
    words[:2] = 0x8B << 22, 5 << 8
    return words.astype("<u4").tobytes()


def _measx(epoch: dict[tuple[str, str], int]) -> bytes:
    """The payload after its time."""
    blocks = [
        struct.pack("<BBB21x", writers.CODES[satellite[0], signal][3], int(satellite[1:]), cn0)
        for (satellite, signal), cn0 in epoch.items()
        if signal in ("1C", "2I")
    ]
    return struct.pack("<26xBB8x", len(blocks), 2) + b"".join(blocks)


def _rawx_blocks(epoch: dict[tuple[str, str], int]) -> bytes:
    return bytes(writers.rawx(0, epoch)[22:-2])


def _ubx_frame(message_id: bytes, payload: bytes) -> bytes:
    checked = message_id + struct.pack("<H", len(payload)) + payload
    sums = np.cumsum(np.frombuffer(checked, np.uint8), dtype=np.uint8)
    return b"\xb5\x62" + checked + bytes([sums[-1], sums.sum(dtype=np.uint8)])


def rtcm_epochs() -> Iterator[bytes]:
    """1005, MSM7 of four systems, and 1230."""
    sky = writers.make_sky(_EPOCHS, _SATELLITES_PER_SYSTEM)
    station = stream_writers.rtcm_frame((1005, 12), (1, 12), (0, 10), (63_781_370_000, 38), (0, 80))
    biases = stream_writers.rtcm_frame((1230, 12), (1, 12), (0, 8))
    messages = [_rtcm_frames(stream_writers.rtcm_epoch(0, epoch, lock=600)) for epoch in sky]
    for second in count():
        timed = (
            _retimed(frame, stream_writers.system_time_ms(system, 2 + second))
            for system, frame in zip("GREC", messages[second % _EPOCHS], strict=True)
        )
        yield b"".join([station, *timed, biases])


def _rtcm_frames(data: bytes) -> list[bytes]:
    length = 6 + int.from_bytes(data[1:3], "big")
    return [data[:length], *_rtcm_frames(data[length:])] if data else []


def _retimed(frame: bytes, time_ms: int) -> bytes:
    """A CRC is linear, so each bit of the time that changes adds its own part to it."""
    old = int.from_bytes(frame[6:10], "big")
    is_glonass = frame[3:5] == b"\x43\xf0"  # Its top three bits, the day, stay unknown.
    new = (time_ms | (7 << 27 if is_glonass else 0)) << 2 | old & 0b11
    crc, parts = int.from_bytes(frame[-3:], "big"), _crc_parts(len(frame))
    for place, byte in enumerate((old ^ new).to_bytes(4, "big")):
        crc ^= parts[place][byte]
    return frame[:6] + new.to_bytes(4, "big") + frame[10:-3] + crc.to_bytes(3, "big")


@cache
def _crc_parts(length: int) -> list[list[int]]:
    """For each of the time's four bytes and each value, its part in the CRC of such a frame."""

    def remainder(number: int) -> int:
        while (excess := number.bit_length() - 25) >= 0:
            number ^= 0x1864CFB << excess
        return number

    ones = [remainder(1 << 8 * (length - 7 - place)) for place in range(4)]
    return [
        [
            remainder(reduce(xor, (one << n for n in range(8) if byte >> n & 1), 0))
            for byte in range(256)
        ]
        for one in ones
    ]
