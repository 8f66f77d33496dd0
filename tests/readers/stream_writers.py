"""Write the made-up skies of `writers` as RTCM 3, SBF and gpsd's JSON, from the specifications."""

import json
import struct
from datetime import timedelta

from tests.readers.writers import CODES, START, START_OF_WEEK_S

WEEK_S, DAY_S = 604800, 86400

MSM_NUMBERS = {"G": 1070, "R": 1080, "E": 1090, "S": 1100, "J": 1110, "C": 1120, "I": 1130}
MSM_SIGNALS = {"1C": 2, "2I": 2, "2L": 16, "5Q": 23, "7I": 14}
# The widths of each satellite's fields, and of each cell's. Lock time and C/N0 are named.
MSM_FIELDS = {
    1: ([10], [15]),
    3: ([10], [15, 22, ("lock", 4), 1]),
    4: ([8, 10], [15, 22, ("lock", 4), 1, ("cn0", 6)]),
    5: ([8, 4, 10, 14], [15, 22, ("lock", 4), 1, ("cn0", 6), 15]),
    6: ([8, 10], [20, 24, ("lock", 10), 1, ("cn0", 10)]),
    7: ([8, 4, 10, 14], [20, 24, ("lock", 10), 1, ("cn0", 10), 15]),
}


def rtcm_frame(*fields):
    """Fields are (value, width in bits)."""
    bits = "".join(f"{value:0{width}b}" for value, width in fields if width)
    bits += "0" * (-len(bits) % 8)
    data = b"\xd3" + (len(bits) // 8).to_bytes(2, "big")
    data += int(bits or "0", 2).to_bytes(len(bits) // 8, "big")
    crc = 0
    for byte in data:
        crc ^= byte << 16
        for _ in range(8):
            crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return data + crc.to_bytes(3, "big")


def system_time_ms(system, time_s, leap_s=18):
    if time_s is None:
        return 2**27 - 1 if system == "R" else 2**30 - 1
    seconds = START_OF_WEEK_S + time_s
    if system == "R":
        return round((seconds - leap_s + 3 * 3600) % DAY_S * 1000)
    return round((seconds - (14 if system == "C" else 0)) % WEEK_S * 1000)


def msm(
    system,
    time_s,
    cells,
    *,
    kind=7,
    station=1,
    more=False,
    lock=9,
    leap_s=18,
    fill=lambda width: 2**width // 3,
):
    """`cells` maps (satellite id, signal id) to C/N0. `fill` gives the other fields, by width."""
    satellites, signals = (sorted({cell[i] for cell in cells}) for i in range(2))
    time = system_time_ms(system, time_s, leap_s) | (7 << 27 if system == "R" else 0)
    fields = [(MSM_NUMBERS[system] + kind, 12), (station, 12), (time, 30), (more, 1), (0, 18)]
    fields += [(n in satellites, 1) for n in range(1, 65)] + [
        (n in signals, 1) for n in range(1, 33)
    ]
    fields += [((satellite, signal) in cells, 1) for satellite in satellites for signal in signals]
    for width in MSM_FIELDS[kind][0]:
        fields += [(fill(width), width) for _ in satellites]
    for field in MSM_FIELDS[kind][1]:
        name, width = field if isinstance(field, tuple) else ("", field)
        for cell in sorted(cells):
            cn0 = round(cells[cell] * (16 if kind > 5 else 1))
            fields.append(({"lock": lock, "cn0": cn0}.get(name, fill(width)), width))
    return rtcm_frame(*fields)


def rtcm_epoch(time_s, epoch, **options):
    frames = b""
    for system in "GREC":
        cells = {
            (int(satellite[1:]), MSM_SIGNALS[signal]): value
            for (satellite, signal), value in epoch.items()
            if satellite[0] == system
        }
        frames += msm(system, time_s, cells, more=system != "C", **options)
    return frames


def legacy(number, time_s, satellites, station=1, lock=100, fill=lambda width: 5):
    """1002, 1004, 1010 or 1012. A satellite is its id, L1 C/N0, L2 code indicator and L2 C/N0."""
    gps = number < 1009
    time = system_time_ms("G" if gps else "R", time_s), 30 if gps else 27
    fields = [(number, 12), (station, 12), time, (0, 1), (len(satellites), 5), (0, 4)]
    for satellite, l1_cn0, code, l2_cn0 in satellites:
        fields += [(satellite, 6), (0, 1)]
        fields += [(fill(width), width) for width in ([24, 20] if gps else [5, 25, 20])]
        fields += [(lock, 7), (70, 8 if gps else 7), (round(4 * l1_cn0), 8)]
        if number in (1004, 1012):
            fields += [(code, 2), (fill(14), 14), (fill(20), 20), (lock, 7), (round(4 * l2_cn0), 8)]
    return rtcm_frame(*fields)


SBF_OFFSETS = {"G": 0, "R": 37, "E": 70, "C": 140}
SBF_SIGNALS = dict(zip(CODES, (0, 3, 8, 17, 20, 28, 29), strict=True))


def sbf_block(number, body):
    body += bytes(-len(body) % 4)
    checked = struct.pack("<HH", number | 1 << 13, len(body) + 8) + body
    crc = 0
    for byte in checked:
        crc ^= byte << 8
        for _ in range(8):
            crc = crc << 1 ^ (0x11021 if crc & 0x8000 else 0)
    return b"$@" + struct.pack("<H", crc) + checked


def measepoch(time_s, satellites, padding=0, lock_s=100):
    """`satellites` maps an SVID to its (antenna, signal number, C/N0 or None)."""
    week, seconds = divmod(START_OF_WEEK_S + (time_s or 0), WEEK_S)
    time = (2**32 - 1, 65535) if time_s is None else (round(1000 * seconds), 2149 + int(week))
    body = struct.pack("<IHBBB3x", *time, len(satellites), 20 + padding, 12 + padding)
    for svid, signals in satellites.items():
        for index, (antenna, signal, value) in enumerate(signals):
            kind = antenna << 5 | min(signal, 31)
            info = (signal - 32 if signal > 31 else 9) << 3
            cn0 = 255 if value is None else round(4 * (value - (0 if signal in (1, 2) else 10)))
            if index == 0:
                others = len(signals) - 1
                body += struct.pack(
                    "<4BIiHbBHBB", 1, kind, svid, 5, 7, 7, 7, 1, cn0, lock_s, info, others
                )
            else:
                body += struct.pack("<4BbB3H", kind, min(lock_s, 254), cn0, 0, 1, info, 7, 7, 7)
            body += bytes(padding)
    return sbf_block(4027, body)


def sbf_epoch(time_s, epoch):
    satellites = {}
    for (satellite, signal), value in epoch.items():
        svid = SBF_OFFSETS[satellite[0]] + int(satellite[1:])
        satellites.setdefault(svid, []).append((0, SBF_SIGNALS[satellite[0], signal], value))
    return measepoch(time_s, satellites)


def gpsd_line(kind, time_s, **fields):
    if time_s is not None:
        utc = START + timedelta(seconds=time_s - 18)
        fields["time"] = utc.isoformat(timespec="milliseconds") + "Z"
    return json.dumps({"class": kind, **fields}, separators=(",", ":")).encode() + b"\r\n"


def sky_object(time_s, epoch, **fields):
    satellites = [
        dict(zip(("gnssid", "sigid"), CODES[satellite[0], signal][3:5], strict=True))
        | {"svid": int(satellite[1:]), "ss": value}
        for (satellite, signal), value in epoch.items()
    ]
    return gpsd_line("SKY", time_s, satellites=satellites, **fields)


def gpsd_epoch(time_s, epoch, **fields):
    return gpsd_line("TPV", time_s, mode=3, **fields) + sky_object(time_s, epoch, **fields)


def stream(write_epoch, sky, times_s=None, **options):
    timed = zip(times_s or range(len(sky)), sky, strict=True)
    return b"".join(write_epoch(time_s, epoch, **options) for time_s, epoch in timed)
