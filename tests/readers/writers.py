"""Write one made-up sky in each format, from the formats' specifications.

A sky is a list of epochs, 1 s apart unless `times_s` says otherwise. An epoch maps
(satellite, signal) to C/N0.
"""

import struct
from datetime import datetime, timedelta
from functools import reduce
from itertools import groupby
from operator import xor

import numpy as np

START = datetime(2021, 3, 20, 23, 59, 58)  # Midnight, and the end of a GPS week, follow at once.
START_OF_WEEK_S = 604798

# NMEA talker, number offset and signal id; UBX system and signal; Android system and MHz.
CODES = {
    ("G", "1C"): ("GP", 0, "1", 0, 0, 1, 1575.42),
    ("G", "2L"): ("GP", 0, "6", 0, 3, 1, 1227.6),
    ("R", "1C"): ("GL", 64, "1", 6, 0, 3, 1603.125),
    ("E", "1C"): ("GA", 0, "7", 2, 0, 6, 1575.42),
    ("E", "5Q"): ("GA", 0, "1", 2, 4, 6, 1176.45),
    ("C", "2I"): ("GB", 0, "1", 3, 0, 5, 1561.098),
    ("C", "7I"): ("GB", 0, "B", 3, 2, 5, 1207.14),
}


def make_sky(epochs, per_system=3, seed=0, missing=0.0):
    rng = np.random.default_rng(seed)
    numbers = {"G": 1, "R": 10, "E": 21, "C": 36}
    series = [
        (f"{system}{numbers[system] + i:02d}", signal)
        for system, signal in CODES
        for i in range(per_system)
    ]
    values = rng.integers(30, 50, (epochs, len(series))).tolist()
    there = (rng.random((epochs, len(series))) >= missing).tolist()
    return [
        {name: value for name, value, kept in zip(series, *row, strict=True) if kept}
        for row in zip(values, there, strict=True)
    ]


def by_series(sky, times_s=None):
    """What a reader must return: for each series, its (time, value) pairs."""
    result = {}
    for time_s, epoch in _timed(sky, times_s):
        for series, value in epoch.items():
            result.setdefault(series, []).append((time_s, value))
    return result


def _timed(sky, times_s):
    return zip(times_s or range(len(sky)), sky, strict=True)


def header_line(text, label):
    return f"{text:60}{label}\n"


def rinex_header(version=3.04):
    text = header_line(f"{version:9.2f}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
    if version < 3:
        text += header_line("     6    C1    L1    S1    P2    L2    S2", "# / TYPES OF OBSERV")
    else:
        for system, pairs in groupby(CODES, key=lambda pair: pair[0]):
            types = [kind + signal for _, signal in pairs for kind in "CLDS"]
            text += header_line(
                f"{system}  {len(types):3} {' '.join(types)}", "SYS / # / OBS TYPES"
            )
    text += header_line("  2021     3    20    23    59   58.0000000     GPS", "TIME OF FIRST OBS")
    return text + header_line("", "END OF HEADER")


def rinex3_epoch(time_s, epoch, flag=0, slipped=()):
    satellites = sorted({satellite for satellite, _ in epoch})
    at = START + timedelta(seconds=time_s or 0)
    clock = "" if time_s is None else f"{at:%Y %m %d %H %M}{at.second + at.microsecond / 1e6:11.7f}"
    lines = [f"> {clock:27}  {flag}{len(satellites):3}"]
    for satellite in satellites:
        line = satellite
        for system, signal in CODES:
            if system == satellite[0]:
                value = epoch.get((satellite, signal))
                lli = "1" if (satellite, signal) in slipped else "0"
                fields = f"  23456789.123 7 123456789.123{lli}7     -1234.567 7{value or 0:14.3f}  "
                line += " " * 64 if value is None else fields
        lines.append(line.rstrip())
    return "\n".join(lines) + "\n"


def rinex3(sky, times_s=None, version=3.04):
    epochs = (rinex3_epoch(*timed) for timed in _timed(sky, times_s))
    return (rinex_header(version) + "".join(epochs)).encode()


def rinex2(sky):
    """For a sky whose signals are "1" and "2"."""
    lines = []
    for time_s, epoch in enumerate(sky):
        satellites = sorted({satellite for satellite, _ in epoch})
        at = START + timedelta(seconds=time_s)
        lead = f" {at:%y}{at.month:3}{at.day:3}{at.hour:3}{at.minute:3}{at.second:11.7f}  0"
        lead += f"{len(satellites):3}"
        for start in range(0, len(satellites), 12):
            lines.append((" " * 32 if start else lead) + "".join(satellites[start : start + 12]))
        for satellite in satellites:
            line = ""
            for band in "12":
                value = epoch.get((satellite, band))
                fields = f"  23456789.123   123456789.12347{value or 0:14.3f}  "
                line += " " * 48 if value is None else fields
            lines += [line[:80].rstrip(), line[80:].rstrip()]
    return (rinex_header(2.11) + "\n".join(lines) + "\n").encode()


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def gsv(epoch):
    text = b""
    for (system, signal), (talker, offset, signal_id, *_) in CODES.items():
        seen = [
            f"{int(satellite[1:]) + offset:02d},45,120,{value:02d}"
            for (satellite, code), value in epoch.items()
            if (satellite[0], code) == (system, signal)
        ]
        for start in range(0, len(seen), 4):
            head = f"{talker}GSV,{-(-len(seen) // 4)},{start // 4 + 1},{len(seen):02d}"
            text += sentence(",".join([head, *seen[start : start + 4], signal_id]))
    return text


def nmea_epoch(time_s, epoch, timed_by=("RMC", "GGA"), status="A"):
    at = START + timedelta(seconds=(time_s or 0) - 18)  # UTC
    clock, place = "" if time_s is None else f"{at:%H%M%S.%f}"[:9], "4807.03800,N,01131.00000,E"
    bodies = {
        "RMC": f"GNRMC,{clock},{status},{place},0.02,84.4,{at:%d%m%y},,,A,V",
        "GGA": f"GNGGA,{clock},{place},1,12,0.9,545.4,M,46.9,M,,",
        "ZDA": f"GNZDA,{clock},{at:%d,%m,%Y},00,00",
    }
    return b"".join(sentence(bodies[kind]) for kind in timed_by) + gsv(epoch)


def nmea(sky, times_s=None, timed_by=("RMC", "GGA")):
    return b"".join(nmea_epoch(*timed, timed_by) for timed in _timed(sky, times_s))


def frame(message_id, payload):
    content = message_id + struct.pack("<H", len(payload)) + payload
    a = b = 0
    for byte in content:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + content + bytes((a, b))


def _ubx_signals(epoch):
    for (satellite, signal), value in epoch.items():
        system, signal_id = CODES[satellite[0], signal][3:5]
        yield system, int(satellite[1:]), signal_id, value


def rawx(time_s, epoch, lock_ms=64500):
    week, seconds = divmod(START_OF_WEEK_S + time_s, 604800)
    payload = struct.pack("<dHbBBB2x", seconds, 2149 + int(week), 18, len(epoch), 1, 1)
    for *ids, value in _ubx_signals(epoch):
        payload += struct.pack(
            "<ddf4BH5Bx", 2.3e7, 1.2e8, -1e3, *ids, 0, lock_ms, value, 5, 3, 6, 7
        )
    return frame(b"\x02\x15", payload)


def _nav_head(time_s, version, count):
    return struct.pack("<IBB2x", round((START_OF_WEEK_S + time_s) % 604800 * 1000), version, count)


def nav_sig(time_s, epoch, quality=7):
    blocks = [struct.pack("<4BhBB8x", *ids, 0, 0, v, quality) for *ids, v in _ubx_signals(epoch)]
    return frame(b"\x01\x43", _nav_head(time_s, 0, len(blocks)) + b"".join(blocks))


def nav_sat(time_s, epoch):
    blocks = [
        struct.pack("<BBBbhhI", system, number, value, 45, 120, 0, 15)
        for system, number, signal_id, value in _ubx_signals(epoch)
        if signal_id == 0
    ]
    return frame(b"\x01\x35", _nav_head(time_s, 1, len(blocks)) + b"".join(blocks))


def ubx(sky, times_s=None, messages=(rawx,)):
    return b"".join(message(*timed) for timed in _timed(sky, times_s) for message in messages)


ANDROID_COLUMNS = (
    "utcTimeMillis,TimeNanos,LeapSecond,TimeUncertaintyNanos,FullBiasNanos,BiasNanos,"
    "BiasUncertaintyNanos,DriftNanosPerSecond,DriftUncertaintyNanosPerSecond,"
    "HardwareClockDiscontinuityCount,Svid,TimeOffsetNanos,State,ReceivedSvTimeNanos,"
    "ReceivedSvTimeUncertaintyNanos,Cn0DbHz,PseudorangeRateMetersPerSecond,"
    "PseudorangeRateUncertaintyMetersPerSecond,AccumulatedDeltaRangeState,"
    "AccumulatedDeltaRangeMeters,AccumulatedDeltaRangeUncertaintyMeters,CarrierFrequencyHz,"
    "CarrierCycles,CarrierPhase,CarrierPhaseUncertainty,MultipathIndicator,SnrInDb,ConstellationType"
)


def android_epoch(time_s, epoch, **changes):
    text = "Fix,GPS,48.1,11.5,500,0,3,1616284780000\n"
    for (satellite, signal), value in epoch.items():
        system, mhz = CODES[satellite[0], signal][5:]
        cells = dict.fromkeys(ANDROID_COLUMNS.split(","), "") | {
            "TimeNanos": "" if time_s is None else 61_000_000_000 + round(time_s * 1e9),
            "FullBiasNanos": -1300319937000000123,
            "Svid": int(satellite[1:]),
            "State": 16431,
            "Cn0DbHz": value,
            "CarrierFrequencyHz": round(mhz * 1e6),
            "ConstellationType": system,
        }
        text += ",".join(map(str, ["Raw", *(cells | changes).values()])) + "\n"
    return text.encode()


def android(sky, times_s=None, header=f"# \n# Raw,{ANDROID_COLUMNS}\n# \n"):
    return header.encode() + b"".join(android_epoch(*timed) for timed in _timed(sky, times_s))


def long_table(sky, times_s=None):
    rows = (
        f"{'' if time_s is None else 1000 + time_s},{satellite},{signal},{value}\n"
        for time_s, epoch in _timed(sky, times_s)
        for (satellite, signal), value in epoch.items()
    )
    return ("time,satellite,signal,cn0\n" + "".join(rows)).encode()
