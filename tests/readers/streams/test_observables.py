"""Each observable of each stream, against the peer libraries and RTKLIB's convbin."""

import gzip
import io
import json
import math
import random
import shutil
import struct
import subprocess
from collections import defaultdict

import numpy as np
import pytest

from tests.readers.stream_writers import (
    gpsd_line,
    legacy,
    measepoch,
    msm,
    rtcm_frame,
    sbf_block,
)
from tests.readers.writers import frame, nmea_epoch, rawx, sentence

NAN = math.nan
LIGHT_M_S = 299_792_458
G01 = ("G01", "1C")
PLACE = ("latitude_deg", "longitude_deg", "height_m")


def real(real_data, name, size):
    with (gzip.open if name.endswith(".gz") else open)(real_data / name, "rb") as file:
        return file.read(size)


def close(ours, theirs, tolerance=1e-9):
    np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), 0, tolerance)


def values(log, key):
    return [value for _, value in log.receiver[key]]


def groups(message, first_field):
    """A peer's repeated groups, each as a dictionary of its fields."""
    found = defaultdict(dict)
    for key, value in vars(message).items():
        name, _, index = key.partition("_")
        found[index][name] = value
    return [group for index, group in found.items() if index and first_field in group]


def assert_by_satellite(log, name, theirs, tolerance=1e-9):
    """`theirs` lists values by satellite and any name for the signal."""
    assert theirs

    def ordered(columns):
        rows = sorted(
            (key[0], np.nan_to_num(each, nan=-1e15).tolist()) for key, each in columns.items()
        )
        return [satellite for satellite, _ in rows], [value for _, each in rows for value in each]

    (our_names, ours), (their_names, expected) = ordered(log.signals[name]), ordered(theirs)
    assert our_names == their_names
    close(ours, expected, tolerance)


# UBX


def ubx_messages(content, identity):
    pyubx2 = pytest.importorskip("pyubx2")
    parsed = pyubx2.UBXReader(io.BytesIO(content), quitonerror=0, protfilter=2)
    return [(raw, message) for raw, message in parsed if message.identity == identity]


def ubx_satellite(group):
    if "gnssId" not in group:
        return f"G{group.get('sv') or group['svid']:02d}"
    number = group["svId"] - (100 if group["gnssId"] == 1 else 0)
    return f"{'GSEC-JRI'[group['gnssId']]}{number:02d}"


def made_up_ubx(identity):
    """Four epochs of five satellites, of which the second has no C/N0."""
    rng, content = random.Random(1), b""
    for second in range(1000, 1004):
        ms, body = 1000 * second, b""
        for number in range(1, 6):
            cn0, flags = 0 if number == 2 else 40, rng.randrange(16)
            code, phase, doppler = (
                rng.uniform(2e7, 3e7),
                rng.uniform(-1e8, 1e8),
                rng.uniform(-4e3, 4e3),
            )
            angles = (-91, 0) if number == 4 else (rng.randrange(-5, 90), rng.randrange(1, 360))
            body += {
                "RXM-RAWX": struct.pack(
                    "<ddf4BHB3xBx", code, phase, doppler, 0, number, 0, 0, 9, cn0, flags
                ),
                "RXM-RAW": struct.pack("<ddfBbbx", phase, code, doppler, number, flags // 2, cn0),
                "RXM-MEASX": struct.pack("<3Bxii12x", 0, number, cn0, 7, int(doppler)),
                "NAV-SAT": struct.pack("<3Bbh2xI", 0, number, cn0, *angles, 7),
                "NAV-SVINFO": struct.pack("<xBxBBbh4x", number, 7, cn0, *angles),
            }[identity]
        message_id, head = {
            "RXM-RAWX": (b"\x02\x15", struct.pack("<dHbBBB2x", second, 2149, 18, 5, 1, 1)),
            "RXM-RAW": (b"\x02\x10", struct.pack("<ihBx", ms, 2149, 5)),
            "RXM-MEASX": (b"\x02\x14", struct.pack("<B3xI26xB9x", 1, ms, 5)),
            "NAV-SAT": (b"\x01\x35", struct.pack("<IBB2x", ms, 1, 5)),
            "NAV-SVINFO": (b"\x01\x30", struct.pack("<IB3x", ms, 5)),
        }[identity]
        content += frame(message_id, head + body)
    return content


def angle(name):
    return lambda g: g[name] if abs(g["elev"]) <= 90 and (g["elev"] or g["azim"]) else NAN


UBX_ANGLES = {"elevation_deg": angle("elev"), "azimuth_deg": angle("azim")}
UBX_COLUMNS = {
    "RXM-RAWX": {
        "pseudorange_m": lambda g: g["prMes"] if g["prValid"] else NAN,
        "carrier_cycles": lambda g: g["cpMes"] if g["cpValid"] else NAN,
        "doppler_hz": lambda g: g["doMes"],
    },
    "RXM-RAW": {
        "pseudorange_m": lambda g: g["prMes"] if g["mesQI"] >= 4 else NAN,
        "carrier_cycles": lambda g: g["cpMes"] if g["mesQI"] >= 5 else NAN,
        "doppler_hz": lambda g: g["doMes"] if g["mesQI"] >= 4 else NAN,
    },
    "RXM-MEASX": {"doppler_hz": lambda g: g["dopplerHz"]},
    "NAV-SAT": UBX_ANGLES,
    "NAV-SVINFO": UBX_ANGLES,
}
MONRF = "quiet/ublox_monrf_clean.ubx.gz"


@pytest.mark.parametrize(
    ("identity", "name"),
    [(each, None) for each in UBX_COLUMNS]
    + [(each, MONRF) for each in ("RXM-RAWX", "RXM-MEASX", "NAV-SAT")],
)
def test_ubx_signals_as_pyubx2_reads_them(observe, request, identity, name):
    content = (
        real(request.getfixturevalue("real_data"), name, 60_000) if name else made_up_ubx(identity)
    )
    messages = ubx_messages(content, identity)
    log = observe(b"".join(raw for raw, _ in messages))
    for column, value in UBX_COLUMNS[identity].items():
        theirs = defaultdict(list)
        for _, message in messages:
            for group in groups(message, "cNo" if identity == "RXM-MEASX" else "cno"):
                if (group.get("cno") or group.get("cNo")) and group.get("svId") != 255:
                    theirs[ubx_satellite(group), group.get("sigId")].append(value(group))
        assert_by_satellite(log, column, theirs)


def test_measx_has_the_sign_of_rawx(observe, real_data):
    content = real(real_data, MONRF, 60_000)
    coarse, fine = (
        observe(content, source=each).signals["doppler_hz"] for each in ("RXM-MEASX", "RXM-RAWX")
    )
    shared = coarse.keys() & fine.keys()
    assert len(shared) > 20
    close([coarse[series][0] for series in shared], [fine[series][0] for series in shared], 20)


STATE = {0: NAN, 1: 0, 2: 1, 3: 1}
UBX_RECEIVER = {
    "NAV-PVT": {
        "latitude_deg": lambda m: m.lat if m.gnssFixOk and not m.invalidLlh else NAN,
        "longitude_deg": lambda m: m.lon if m.gnssFixOk and not m.invalidLlh else NAN,
        "height_m": lambda m: (
            m.height / 1e3 if m.gnssFixOk and not m.invalidLlh and m.fixType != 2 else NAN
        ),
    },
    "NAV-POSLLH": {
        "latitude_deg": lambda m: m.lat if m.hAcc < 1e6 else NAN,
        "longitude_deg": lambda m: m.lon if m.hAcc < 1e6 else NAN,
        "height_m": lambda m: m.height / 1e3 if m.hAcc < 1e6 else NAN,
    },
    "NAV-CLOCK": {"clock_bias_s": lambda m: m.clkB / 1e9 if m.tAcc < 1e6 else NAN},
    "NAV-TIMEGPS": {"leap_seconds": lambda m: m.leapS if m.leapSValid else NAN},
    "NAV-TIMELS": {"leap_seconds": lambda m: m.currLs if m.validCurrLs else NAN},
    "NAV-STATUS": {"spoofing_flag": lambda m: STATE[m.spoofDetState]},
    "MON-HW": {
        ("agc_count", "L1"): lambda m: m.agcCnt,
        ("noise_level", "L1"): lambda m: m.noisePerMS,
        "jamming_flag": lambda m: STATE[m.jammingState],
    },
    "MON-RF": {
        ("agc_count", "L1"): lambda m: m.agcCnt_01,
        ("agc_count", "L2/L5"): lambda m: m.agcCnt_02,
        ("noise_level", "L1"): lambda m: m.noisePerMS_01,
        ("noise_level", "L2/L5"): lambda m: m.noisePerMS_02,
        "jamming_flag": lambda m: STATE[max(m.jammingState_01, m.jammingState_02)],
    },
    "SEC-SIG": {
        "jamming_flag": lambda m: STATE[m.jammingState] if m.jamDetEnabled else NAN,
        "spoofing_flag": lambda m: STATE[min(m.spoofingState, 3)] if m.spfDetEnabled else NAN,
    },
}


def made_up_receiver_message(identity, rng):
    noise = rng.randbytes
    place = struct.pack(
        "<3i", *(rng.randrange(-n, n) for n in (1_800_000_000, 900_000_000, 9_000_000))
    )
    accuracy = struct.pack("<I", rng.choice([30, 2**32 - 1]))
    return frame(
        *{
            "NAV-PVT": (
                b"\x01\x07",
                bytes(20) + bytes([rng.randrange(6)]) + noise(3) + place + noise(56),
            ),
            "NAV-POSLLH": (b"\x01\x02", bytes(4) + place + noise(4) + accuracy + noise(4)),
            "NAV-CLOCK": (b"\x01\x22", bytes(4) + noise(8) + accuracy + noise(4)),
            "NAV-TIMEGPS": (
                b"\x01\x20",
                bytes(4) + noise(7) + rng.choice([b"\0", b"\4"]) + noise(4),
            ),
            "NAV-TIMELS": (b"\x01\x26", bytes(5) + noise(19)),
            "NAV-STATUS": (b"\x01\x03", bytes(4) + noise(12)),
            "MON-HW": (b"\x0a\x09", noise(60)),
            "MON-RF": (b"\x0a\x38", b"\0\2\0\0" + b"\0" + noise(23) + b"\1" + noise(23)),
            "SEC-SIG": (b"\x27\x09", rng.choice([b"\1" + noise(11), b"\2" + noise(2) + b"\0"])),
        }[identity]
    )


def assert_receiver(observe, epoch, messages, expected, tolerance=1e-9):
    """Each message follows an epoch of its own."""
    log = observe(b"".join(epoch(n) + raw for n, (raw, _) in enumerate(messages)))
    assert any(log.receiver[key] for key in expected)
    for key, value in expected.items():
        theirs = [(n, value(message)) for n, (_, message) in enumerate(messages)]
        close(log.receiver[key], [pair for pair in theirs if not math.isnan(pair[1])], tolerance)


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("identity", UBX_RECEIVER)
def test_ubx_receiver_as_pyubx2_reads_it(observe, request, identity, is_real):
    if is_real:
        content = real(request.getfixturevalue("real_data"), MONRF, 40_000)
    else:
        rng = random.Random(2)
        content = b"".join(made_up_receiver_message(identity, rng) for _ in range(40))

    def epoch(n):  # Later in the week than the messages, and with no leap seconds of its own.
        head = struct.pack("<IBB2x", 10_000_000 + 1000 * n, 1, 1)
        return frame(b"\x01\x35", head + struct.pack("<3B5xI", 0, 1, 40, 7))

    assert_receiver(observe, epoch, ubx_messages(content, identity), UBX_RECEIVER[identity])


def test_rawx_gives_the_time_and_the_leap_seconds(observe):
    log = observe(rawx(0, {G01: 40}) + rawx(1, {G01: 40}))
    assert log.receiver["leap_seconds"] == [(0, 18), (1, 18)]
    assert values(log, "gps_time_s") == [2150 * 604800 - 2, 2150 * 604800 - 1]


# RTCM 3


def rtcm_messages(content):
    pyrtcm = pytest.importorskip("pyrtcm")
    return list(pyrtcm.RTCMReader(io.BytesIO(content), quitonerror=0))


def random_field(seed):
    """Now and then a signed field has its least value, which means that it is not valid."""
    rng = random.Random(seed)

    def fill(width):
        if width in (4, 5):
            return rng.randrange(14)  # A GLONASS channel.
        if width == 8:
            return rng.randrange(64, 90)  # Milliseconds.
        return 1 << (width - 1) if rng.random() < 0.1 else rng.getrandbits(width)

    return fill


def valid(value, least):
    return NAN if value <= least * (1 - 1e-9) else value


@pytest.mark.parametrize("kind", [4, 5, 6, 7])
@pytest.mark.parametrize("system", "GRC")
def test_msm_as_pyrtcm_reads_it(observe, system, kind):
    cells = {(3, 2): 40, (3, 8): 0, (7, 8): 41, (9, 2): 42, (9, 8): 43}
    fill = random_field(kind)
    content = b"".join(msm(system, n, cells, kind=kind, fill=fill) for n in range(20))
    theirs = defaultdict(lambda: defaultdict(list))
    for _, message in rtcm_messages(content):
        satellites = {group["PRN"]: group for group in groups(message, "DF397")}
        for cell in groups(message, "CELLPRN"):
            if not (cell.get("DF403") or cell.get("DF408")):
                continue
            satellite = satellites[cell["CELLPRN"]]
            channel = satellite.get("DF419", NAN) - 7
            hz = {
                "G": {"1": 1575.42e6, "2": 1227.6e6},
                "R": {"1": 1602e6 + 562.5e3 * channel, "2": 1246e6 + 437.5e3 * channel},
                "C": {"2": 1561.098e6, "6": 1268.52e6},
            }[system][cell["CELLSIG"][0]]
            rough_ms = satellite["DF397"] + satellite["DF398"]
            code_ms = valid(cell.get("DF400", cell.get("DF405")), -(2**-10))
            phase_ms = valid(cell.get("DF401", cell.get("DF406")), -(2**-8))
            rate = valid(satellite.get("DF399", NAN), -8192) + valid(
                cell.get("DF404", NAN), -1.6384
            )
            series = f"{system}{int(cell['CELLPRN']):02d}", cell["CELLSIG"]
            theirs["pseudorange_m"][series].append((rough_ms + code_ms) * LIGHT_M_S / 1000)
            theirs["carrier_cycles"][series].append((rough_ms + phase_ms) * hz / 1000)
            theirs["doppler_hz"][series].append(-rate * hz / LIGHT_M_S)
            theirs["frequency_hz"][series].append(hz)
    log = observe(content)
    assert len(theirs) == 4
    for name, columns in theirs.items():
        assert_by_satellite(log, name, columns, 1e-5)


@pytest.mark.parametrize("number", [1002, 1004, 1010, 1012])
def test_legacy_as_pyrtcm_reads_it(observe, number):
    fill, is_gps = random_field(number), number < 1009
    satellites = [(3, 40, 0, 30), (5, 0, 1, 31), (8, 42, 0, 0)]
    content = b"".join(legacy(number, n, satellites, fill=fill) for n in range(20))
    fields = (9, 11, 12, 14, 15, 17, 18, 20) if is_gps else (38, 41, 42, 44, 45, 47, 48, 50)
    codes, phases = defaultdict(list), defaultdict(list)
    for _, message in rtcm_messages(content):
        for group in groups(message, f"DF{fields[0]:03d}"):
            prn, code, phase, whole, cn0, code_2, phase_2, cn0_2 = (
                group.get(f"DF{n:03d}") for n in fields
            )
            code += whole * (299_792.458 if is_gps else 599_584.916)
            k = group.get("DF040", 7) - 7
            mhz = (1575.42, 1227.6) if is_gps else (1602 + k * 9 / 16, 1246 + k * 7 / 16)
            satellite, phase = f"{'G' if is_gps else 'R'}{prn:02d}", valid(phase, -262.144)
            if cn0:
                codes[satellite, 1].append(NAN if math.isnan(phase) else code)
                phases[satellite, 1].append((code + phase) * mhz[0] * 1e6 / LIGHT_M_S)
            if cn0_2:
                codes[satellite, 2].append(code + valid(code_2, -163.84))
                phases[satellite, 2].append(
                    (code + valid(phase_2, -262.144)) * mhz[1] * 1e6 / LIGHT_M_S
                )
    log = observe(content)
    assert_by_satellite(log, "pseudorange_m", codes, 1e-5)
    assert_by_satellite(log, "carrier_cycles", phases, 1e-5)


def test_glonass_msm4_has_a_phase_once_an_ephemeris_gave_its_channel(observe):
    ephemeris = rtcm_frame((1020, 12), (3, 6), (7 - 4, 5), (0, 337))
    before, after = (msm("R", n, {(3, 2): 40}, kind=4) for n in range(2))
    log = observe(before + ephemeris + after)
    close(log.signals["frequency_hz"]["R03", "1C"], [NAN, 1599.75e6])
    assert np.isnan(log.signals["carrier_cycles"]["R03", "1C"]).tolist() == [True, False]


def station(number, place_m, station_id=1):
    x, y, z = ((round(each * 1e4) % 2**38, 38) for each in place_m)
    height = [(0, 16)] if number == 1006 else []
    return rtcm_frame((number, 12), (station_id, 12), (0, 10), x, (3, 2), y, (3, 2), z, *height)


@pytest.mark.parametrize("number", [1005, 1006])
def test_the_followed_station_gives_its_position_and_leap_seconds(observe, number):
    pynmeagps = pytest.importorskip("pynmeagps")
    place = -33.9, -70.7, 570.0
    leaps = [
        rtcm_frame((1013, 12), (n, 12), (59293, 16), (86380, 17), (0, 5), (16 + n, 8))
        for n in (1, 2)
    ]
    extra = (
        station(number, pynmeagps.llh2ecef(*place))
        + station(number, (6.4e6, 0, 0), 2)
        + b"".join(leaps)
    )
    assert [message.DF054 for _, message in rtcm_messages(extra)[2:]] == [17, 18]
    log = observe(msm("G", 0, {(1, 2): 40}) + extra + msm("G", 1, {(1, 2): 40}))
    close([values(log, name) for name in PLACE], [[each] for each in place], 2e-4)
    close(values(log, "latitude_deg"), [place[0]], 1e-8)
    assert values(log, "leap_seconds") == [17]


# SBF


def sbf_messages(content, identity):
    pysbf2 = pytest.importorskip("pysbf2")
    parsed = pysbf2.SBFReader(io.BytesIO(content), quitonerror=0)
    return [(raw, message) for raw, message in parsed if message.identity == identity]


def sbf_first(
    kind, svid, others, *, code=21e9, doppler=-12_345_678, carrier=(-2, 500), info=0, cn0=120
):
    high, low = divmod(int(code), 2**32)
    return struct.pack(
        "<x3BIiHbBHBB", kind, svid, high, low, doppler, *carrier[::-1], cn0, 300, info, others
    )


def sbf_other(kind, *, code=(-1, 60_000), doppler=(-1, 65_000), carrier=(1, 250)):
    high = (doppler[0] & 31) << 3 | code[0] & 7
    return struct.pack(
        "<4BbB3H", kind, 200, 120, high, carrier[0], 0, code[1], carrier[1], doppler[1]
    )


def test_measepoch_with_offsets_channels_and_values_not_to_use(observe):
    subs = [
        sbf_first(0, 1, 2) + sbf_other(1 << 5 | 3) + sbf_other(3),
        sbf_first(8, 38, 1, info=(8 - 7) << 3, cn0=255) + sbf_other(11),
        sbf_first(0, 2, 1) + sbf_other(3, code=(-4, 0), doppler=(-16, 0)),
        sbf_first(0, 3, 0, doppler=-(2**31), carrier=(-128, 0)),
        sbf_first(0, 4, 0, code=0),
    ]
    log = observe(sbf_block(4027, struct.pack("<IH3B3x", 1000, 2149, 5, 20, 12) + b"".join(subs)))
    # Worked out by hand from the reference guide. L2 is 60/77 of L1 for GPS, and 7/9 for GLONASS.
    expected = {
        G01: (21e6, 21e6 * 1575.42e6 / LIGHT_M_S - 130.572, -1234.5678),
        ("G01", "2L"): (
            20_999_994.464,
            20_999_994.464 * 1227.6e6 / LIGHT_M_S + 65.786,
            -1234.5678 * 60 / 77 - 0.0536,
        ),
        ("R01", "2C"): (
            20_999_994.464,
            20_999_994.464 * 1242.9375e6 / LIGHT_M_S + 65.786,
            -1234.5678 * 7 / 9 - 0.0536,
        ),
        ("G02", "2L"): (NAN, NAN, NAN),
        ("G03", "1C"): (21e6, NAN, NAN),
        ("G04", "1C"): (NAN, NAN, -1234.5678),
    }
    for series, row in expected.items():
        names = "pseudorange_m", "carrier_cycles", "doppler_hz"
        close([log.signals[name][series][0] for name in names], row, 1e-6)


def test_real_measepoch_and_channel_status_as_pysbf2_reads_them(observe, real_data):
    content = real(real_data, "streams/measepoch.sbf", 30_000)
    log = observe(content)
    epoch, status = (sbf_messages(content, name)[0][1] for name in ("MeasEpoch", "ChannelStatus"))
    firsts = [g for g in groups(epoch, "SVID") if g["SVID"] <= 32 and g["SigIdxLo"] == 0]
    angles = {g["SVID"]: (g["Elevation"], g["Azimuth"]) for g in groups(status, "SVID")}
    assert len(firsts) > 6
    for group in firsts:
        ours = {name: each[f"G{group['SVID']:02d}", "1C"] for name, each in log.signals.items()}
        close(ours["pseudorange_m"][0], group["CodeMSB"] + group["CodeLSB"], 1e-6)
        close(ours["doppler_hz"][0], group["Doppler"])
        assert (ours["elevation_deg"][1], ours["azimuth_deg"][1]) == angles[group["SVID"]]


def sbf_epoch(n):  # Later in the week than the real blocks.
    return measepoch(n - 300_000, {1: [(0, 0, 40)]})


def ecef_place(index):
    def value(m):
        return pytest.importorskip("pynmeagps").ecef2llh(m.X, m.Y, m.Z)[index] if m.Type else NAN

    return value


def gain(code):
    def value(m):
        (gain_db,) = (g["Gain"] for g in groups(m, "Gain") if g["FrontEndID"] == code)
        return NAN if gain_db == -128 else gain_db

    return value


SBF_BIAS = {"clock_bias_s": lambda m: m.RxClkBias / 1e3 if m.Type else NAN}
SBF_RECEIVER = {
    "PVTGeodetic": SBF_BIAS
    | {
        "latitude_deg": lambda m: math.degrees(m.Latitude) if m.Type else NAN,
        "longitude_deg": lambda m: math.degrees(m.Longitude) if m.Type else NAN,
        "height_m": lambda m: m.Height if m.Type else NAN,
    },
    "PVTCartesian": SBF_BIAS | {name: ecef_place(n) for n, name in enumerate(PLACE)},
    "ReceiverTime": {"leap_seconds": lambda m: NAN if m.DeltaLS == -128 else m.DeltaLS},
    "ReceiverStatus": {("agc_db", "L1"): gain(0), ("agc_db", "L2"): gain(3)},
    "RFStatus": {
        "spoofing_flag": lambda m: m.Misleading or m.Inauthentic,
        "jamming_flag": lambda m: any(
            g["Mode"] > 1 and not g["AntennaID"] for g in groups(m, "Mode")
        ),
    },
}


def made_up_block(identity, rng):
    mode, bias_ms, byte = rng.choice([0, 1, 4]), rng.uniform(-0.5, 0.5), rng.choice([-128, 18, 37])
    place = (rng.uniform(-1.5, 1.5), rng.uniform(-3, 3), 99.5)
    if identity == "PVTCartesian":
        place = (rng.uniform(4e6, 4.1e6), -3e6, -4e6)
    pvt = struct.pack("<Bx3d20xd28x", mode, *place, bias_ms)
    gains = b"".join(struct.pack("<Bb2x", *each) for each in [(1, 9), (0, byte), (3, 21), (32, 3)])
    band = struct.pack("<IHBx", 1_575_420_000, 20, rng.choice([1, 2, 8, 8 | 64]))
    number, body = {
        "PVTGeodetic": (4007, pvt),
        "PVTCartesian": (4006, pvt),
        "ReceiverTime": (5914, struct.pack("<6xbB", byte, 7)),
        "ReceiverStatus": (4014, struct.pack("<14xBB2x", 4, 4) + gains),
        "RFStatus": (4092, struct.pack("<3B3x", 1, 8, rng.randrange(4)) + band),
    }[identity]
    return sbf_block(number, struct.pack("<IH", 300_000_000, 2149) + body)


@pytest.mark.parametrize(
    ("identity", "is_real"),
    [(each, False) for each in SBF_RECEIVER]
    + [(each, True) for each in ("PVTGeodetic", "ReceiverStatus", "RFStatus")],
)
def test_sbf_receiver_as_pysbf2_reads_it(observe, request, identity, is_real):
    if is_real:
        content = real(request.getfixturevalue("real_data"), "streams/measepoch.sbf", 30_000)
    else:
        rng = random.Random(3)
        content = b"".join(made_up_block(identity, rng) for _ in range(20))
    assert_receiver(
        observe, sbf_epoch, sbf_messages(content, identity), SBF_RECEIVER[identity], 1e-6
    )


def test_sat_visibility_as_pysbf2_reads_it(observe):
    subs = struct.pack("<BxHh4x", 2, 65535, -32768) + struct.pack("<BxHh4x", 1, 35012, -123)
    block = sbf_block(4012, struct.pack("<IHBB", 0, 2149, 2, 10) + subs)
    ((_, theirs),) = sbf_messages(block, "SatVisibility")
    log = observe(sbf_epoch(0) + block + sbf_epoch(1))
    close(log.signals["elevation_deg"][G01], [NAN, theirs.Elevation_02])
    close(log.signals["azimuth_deg"][G01], [NAN, theirs.Azimuth_02])


# All three binary formats


@pytest.mark.skipif(not shutil.which("convbin"), reason="needs RTKLIB")
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("ubx/f9p_rawx_1hz.ubx", "ubx"),
        ("streams/msm7_with_ubx.rtcm3", "rtcm3"),
        ("streams/msm4.rtcm3", "rtcm3"),
        ("streams/measepoch.sbf", "sbf"),
    ],
)
def test_ranges_as_rtklib_converts_them(observe, real_data, tmp_path, name, kind):
    content = real(real_data, name, 90_000)
    (tmp_path / "in").write_bytes(content)
    command = f"convbin -r {kind} -v 3.04 -f 5 -od -os -tr 2022/01/05 0:0:0 -o out.obs in"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = observe(content).signals, observe((tmp_path / "out.obs").read_bytes()).signals
    # RTKLIB names some signals by another code, and leaves out phases that it thinks poor.
    for column in ("pseudorange_m", "carrier_cycles", "doppler_hz")[: 2 if "msm4" in name else 3]:
        compared = 0
        for (satellite, signal), expected in theirs[column].items():
            twins = [
                each
                for (sat, code), each in ours[column].items()
                if (sat, code[0]) == (satellite, signal[0])
            ]
            found = np.array([value for each in twins for value in each if not math.isnan(value)])
            for value in expected:
                if len(found) and not math.isnan(value):
                    assert abs(found - value).min() < 0.002, (column, satellite, signal)
                    compared += 1
        assert compared > 200


# NMEA and gpsd


@pytest.mark.parametrize("name", [None, "nmea/f9k_drive_1hz.nmea.gz"])
def test_nmea_as_pynmeagps_reads_it(observe, request, name):
    pynmeagps = pytest.importorskip("pynmeagps")
    if name:
        content = real(request.getfixturevalue("real_data"), name, 30_000)
    else:
        gsv = sentence("GPGSV,1,1,04,01,05,359,40,02,11,022,,03,,,41,04,77,001,42,1")
        content = b"".join(nmea_epoch(n, {}) + gsv for n in range(3))
    systems = {"GP": ("G", 0), "GL": ("R", 64), "GA": ("E", 0), "GB": ("C", 0)}
    angles, places = defaultdict(lambda: defaultdict(list)), []
    for _, m in pynmeagps.NMEAReader(io.BytesIO(content), quitonerror=0):
        if m.msgID == "GGA":
            places.append((m.lat, m.lon, m.alt + m.sep))
        for group in groups(m, "cno") if m.msgID == "GSV" else ():
            system, offset = systems[m.talker]
            for key in ("elv", "az") if group["cno"] and group["svid"] else ():
                value = NAN if group[key] == "" else group[key]
                angles[key][f"{system}{group['svid'] - offset:02d}", m.signalID].append(value)
    log = observe(content)
    assert_by_satellite(log, "elevation_deg", angles["elv"])
    assert_by_satellite(log, "azimuth_deg", angles["az"])
    close([values(log, each) for each in PLACE], np.transpose(places))


@pytest.mark.parametrize(
    ("body", "place"),
    [
        ("GNGGA,120000,3330.000,S,07015.000,W,2,9,1,500.5,M,-30.0,M,,", [-33.5, -70.25, 470.5]),
        ("GNGGA,120000,3330.000,N,07015.000,E,1,9,1,500.5,M,,M,,", [33.5, 70.25]),
        ("GNGNS,120000,0030.000,S,17945.000,E,NA,9,1,10.0,5.0,,", [-0.5, 179.75, 15]),
        ("GPRMC,120000,A,3330.000,N,00015.000,W,0,0,200321,,", [33.5, -0.25]),
        ("GPRMC,120000,V,3330.000,N,00015.000,W,0,0,200321,,", []),
        ("GNGGA,120000,3330.000,N,07015.000,E,0,0,,500.5,M,1,M,,", []),
        ("GNGNS,120000,0030.000,S,17945.000,E,NN,9,1,10.0,5.0,,", []),
        ("GNGGA,120000,3375.000,N,07015.000,E,1,9,1,500.5,M,1,M,,", []),
        ("GNGGA,120000,3330.000,,07015.000,E,1,9,1,500.5,M,1,M,,", []),
        ("GNGGA,120000,inf,N", []),
    ],
)
def test_nmea_positions(observe, body, place):
    log = observe(sentence(body) + sentence("GPGSV,1,1,01,01,05,359,40"))
    close([value for name in PLACE for value in values(log, name)], place)


def test_gpsd(observe):
    fix = {"lat": 1.5, "lon": -2.5, "altHAE": 30, "alt": 9, "leapseconds": 18, "clockbias": -250}
    seen = [
        {"PRN": 5, "el": 9, "az": 9, "ss": 0},
        {"PRN": 1, "el": 12.5, "az": 200, "ss": 40},
        {"PRN": 2, "el": -91, "az": 0, "ss": 40},
        {"PRN": 3, "el": "high", "az": 10**400, "ss": 40},
    ]
    content = b"".join(
        gpsd_line("TPV", n, mode=mode, **fix)
        + gpsd_line("TPV", n, mode=3, device="other", lat=50, lon=50)
        + gpsd_line("SKY", n, satellites=seen[:2])
        + gpsd_line("SKY", n, satellites=seen)
        for n, mode in enumerate([3, 2, 1])
    )
    log = observe(content)
    assert [values(log, name) for name in PLACE] == [[1.5] * 2, [-2.5] * 2, [30]]
    assert (values(log, "leap_seconds"), values(log, "clock_bias_s")) == ([18] * 3, [-250e-9] * 2)
    for name, known in (("elevation_deg", 12.5), ("azimuth_deg", 200)):
        close(
            [log.signals[name][f"G0{n}", "1C"] for n in (1, 2, 3)],
            [[known] * 3, [NAN] * 3, [NAN] * 3],
        )


def test_real_gpsd(observe, real_data):
    content = real(real_data, "streams/gpsd_m10.json.gz", 40_000)
    objects = [json.loads(line) for line in content.splitlines()[:-1]]
    log = observe(content)
    assert set(values(log, "height_m")) == {o["altHAE"] for o in objects if o.get("mode") == 3}
    listed = [each for o in objects for each in o.get("satellites", []) if each["PRN"] == 66]
    assert set(log.signals["azimuth_deg"]["R02", "1C"]) == {each["az"] for each in listed}
