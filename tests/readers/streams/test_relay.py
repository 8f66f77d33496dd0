"""How observables from several messages find their samples and epochs."""

import math
import random
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.gnss.observables import OBSERVABLES
from tests.readers.stream_writers import (
    gpsd_epoch,
    legacy,
    measepoch,
    msm,
    rtcm_epoch,
    rtcm_frame,
    sbf_block,
    sbf_epoch,
    stream,
)
from tests.readers.writers import (
    START_OF_WEEK_S,
    frame,
    make_sky,
    nav_sat,
    nmea,
    nmea_epoch,
    rawx,
    sentence,
    ubx,
)

NAN = math.nan
G01, G01_L2 = ("G01", "1C"), ("G01", "2L")
SKY = make_sky(8, per_system=2, missing=0.2)


def same(ours, expected):
    np.testing.assert_array_equal(ours, expected)


def locks(log):
    return log.signals["carrier_lock"][G01]


def tracked(time_s, lock_ms, status=0b0111, cn0=40):
    head = struct.pack("<dHbBBB2x", 1000 + time_s, 2149, 18, 1, 1, 1)
    block = struct.pack("<ddf4BHB3xBx", 2e7, 1e8, 0, 0, 1, 0, 0, lock_ms, cn0, status)
    return frame(b"\x02\x15", head + block)


@pytest.mark.parametrize("block_bytes", [20, 1 << 19])
@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        ([(2, 3000), (3, 4000)], [1, 1]),
        ([(2, 500), (3, 1500)], [0, 1]),
        ([(5, 2500), (6, 3500)], [0, 1]),  # It rose, but by less than the gap.
        ([(5, 6000), (6, 7000)], [1, 1]),
        ([(2, 3000, 0b0001), (3, 4000)], [NAN, 0]),
        ([(2, 3000, 0b1111), (3, 4000, 0b1111)], [0, 1]),  # Half a cycle was taken off.
        ([(2, 0, 0b0111, 0), (3, 1000)], [0]),  # The slip is in a record with no C/N0.
    ],
)
def test_carrier_lock(observe, middle, expected, block_bytes):
    content = b"".join(tracked(*each) for each in [(0, 1000), (1, 2000), *middle])
    same(locks(observe(content, block_bytes=block_bytes)), [0, 1, *expected])


# An indicator, and the least lock time in seconds that RTCM 10403.3 gives for it.
@pytest.mark.parametrize(
    ("kind", "indicator", "least_s"),
    [
        (4, 6, 1.024),
        (5, 10, 16.384),
        (7, 224, 2.048),
        (6, 300, 11.264),
        (0, 23, 23),
        (0, 50, 80),
        (0, 100, 424),
    ],
)
def test_rtcm_lock_time_must_cover_the_gap(observe, kind, indicator, least_s):
    def held(gap_s):
        content = b"".join(
            msm("G", time_s, {(1, 2): 40}, kind=kind, lock=indicator)
            if kind
            else legacy(1002, time_s, [(1, 40, 0, 0)], lock=indicator)
            for time_s in (0, gap_s, 2 * gap_s)
        )
        return locks(observe(content))

    assert (held(least_s), held(least_s + 0.01)) == ([0, 1, 1], [0, 0, 0])


def test_a_legacy_rollover_breaks_the_lock(observe):
    phases = [500_000, 500_010, 500_020 - 570_881 + 2**20, 500_030 - 570_881 + 2**20]
    content = b"".join(
        legacy(
            1002, n, [(1, 40, 0, 0)], fill=lambda width, phase=phase: phase if width == 20 else 5
        )
        for n, phase in enumerate(phases)
    )
    assert locks(observe(content)) == [0, 1, 0, 1]


def test_sbf_lock(observe):
    content = b"".join(
        measepoch(n, {1: [(0, 0, 40), (0, 3, 40)]}, lock_s=s) for n, s in enumerate([9, 10, 0, 1])
    )
    found = observe(content).signals["carrier_lock"]
    assert found[G01] == found[G01_L2] == [0, 1, 0, 1]


def test_another_station_does_not_go_on_with_the_phase(observe):
    content = b"".join(msm("G", n, {(1, 2): 40}, station=1 + (n > 29), lock=600) for n in range(42))
    log = observe(content, block_bytes=100)
    assert log.signals["time"][G01] == list(range(42))
    assert [n for n, held in enumerate(locks(log)) if not held] == [0, 30]


@pytest.mark.parametrize("pointer", [nav_sat, nmea_epoch])
def test_directions_come_from_past_messages_until_they_are_stale(observe, pointer):
    content = b"".join(
        rawx(n, {G01: 40, G01_L2: 35, ("G02", "1C"): 40})
        + (pointer(n, {G01: 40}) if n == 3 else b"")
        for n in range(70)
    )
    found = observe(content).signals
    for series in (G01, G01_L2):
        same(found["elevation_deg"][series], [NAN] * 4 + [45] * 60 + [NAN] * 6)
        assert found["azimuth_deg"][series][4] == 120
    assert np.isnan(found["elevation_deg"]["G02", "1C"]).all()


def test_nav_sat_points_at_a_satellite_that_it_has_no_cn0_for(observe):
    content = rawx(0, {G01_L2: 35}) + nav_sat(0, {G01: 0}) + rawx(1, {G01_L2: 35})
    same(observe(content).signals["elevation_deg"][G01_L2], [NAN, 45])


def time_ms(time_s):
    return round((START_OF_WEEK_S + time_s) % 604800 * 1000)


def nav_clock(time_s, _epoch=None):
    return frame(b"\x01\x22", struct.pack("<IiiII", time_ms(time_s), 1000 * time_s, 0, 5, 5))


@pytest.mark.parametrize("messages", [(nav_clock, rawx), (rawx, nav_clock)])
def test_a_value_goes_with_its_own_epoch_in_either_order(observe, messages):
    assert observe(ubx(SKY, messages=messages)).receiver["clock_bias_s"] == [
        (n, n / 1e6) for n in range(8)
    ]


def nav_pvt(time_s, has_fix=True):
    fields = time_ms(time_s), 3, has_fix, 20_000_000, 10_000_000, 5000
    return frame(b"\x01\x07", struct.pack("<I16xBB2x3i56x", *fields))


def test_the_best_position_is_read_until_it_falls_silent(observe):
    content = b"".join(
        rawx(n, {G01: 40}) + (nav_pvt(n, has_fix=n < 3) if n < 5 else b"") + nmea_epoch(n, {})
        for n in range(16)
    )
    found = observe(content).receiver["latitude_deg"]
    assert found == [
        (0, 1),
        (1, 1),
        (2, 1),
        (14, pytest.approx(48.1173)),
        (15, pytest.approx(48.1173)),
    ]


def test_a_base_station_is_not_the_rover(observe):
    base = rtcm_frame((1005, 12), (1, 12), (0, 10), (63_781_370_000, 38), (0, 80))
    content = b"".join(rawx(n, {G01: 40}) + msm("G", n, {(1, 2): 40}) + base for n in range(3))
    assert not observe(content).receiver["latitude_deg"]
    assert observe(content, source="1").receiver["latitude_deg"] == [(0, 0), (1, 0), (2, 0)]


RANGES = {"pseudorange_m", "carrier_cycles", "carrier_lock", "doppler_hz", "frequency_hz"}
ANGLES, PLACE = {"elevation_deg", "azimuth_deg"}, {"latitude_deg", "longitude_deg", "height_m"}
LOGS = {
    "ubx": (
        ubx(SKY, messages=(nav_clock, rawx, nav_sat)),
        RANGES | ANGLES | {"gps_time_s", "leap_seconds", "clock_bias_s"},
    ),
    "rtcm": (stream(rtcm_epoch, SKY), RANGES),
    "msm4": (stream(rtcm_epoch, SKY, kind=4), RANGES - {"doppler_hz"}),
    "sbf": (stream(sbf_epoch, SKY), RANGES | {"gps_time_s"}),
    "nmea": (nmea(SKY), ANGLES | PLACE | {"gps_time_s"}),
    "gpsd": (stream(gpsd_epoch, SKY, lat=1, lon=2, altHAE=3), PLACE | {"gps_time_s"}),
}


@pytest.mark.parametrize("name", LOGS)
def test_what_a_log_holds_and_gives_does_not_depend_on_how_it_is_read(observe, name):
    content, held = LOGS[name]
    whole, unasked = observe(content), observe(content, asked=())
    assert set(whole.held) == set(unasked.held) == held
    assert whole.rest == unasked.rest
    in_pieces = observe(content, block_bytes=300)
    np.testing.assert_equal(dict(in_pieces.signals), dict(whole.signals))
    assert in_pieces.receiver == whole.receiver
    for each in held:
        alone = observe(content, asked=(each,))
        np.testing.assert_equal(alone.signals[each], whole.signals[each])
        assert alone.receiver[each] == whole.receiver[each]


UBX_IDS = "0215 0210 0214 0143 0135 0130 0107 0102 0103 0120 0122 0126 0a09 0a38 2709"


def junk(rng):
    """A message with a good checksum, whose content is random and may be cut short."""
    data = bytes(
        rng.choice([0, 0, 1, 2, 20, 255, rng.randrange(256)]) for _ in range(rng.randrange(1, 130))
    )
    number = rng.choice([1002, 1004, 1005, 1012, 1013, 1020, 1074, 1087])
    cells = ",".join(
        rng.choice(["", "1", "40", "x", "nan", "1e999", "N", "E", "120000"]) for _ in data[:15]
    )
    return rng.choice(
        [
            frame(bytes.fromhex(rng.choice(UBX_IDS.split())), data),
            frame(
                b"\x02\x15", tracked(0, 0)[6:22] + rng.randbytes(20) + b"\0\1\0" + rng.randbytes(9)
            ),
            sbf_block(rng.choice([4027, 4006, 4007, 4012, 4013, 4014, 4092, 5914]), data),
            sbf_block(4027, struct.pack("<IH3B3x", 1000, 2149, 2, 20, 12) + data),
            rtcm_frame((number, 12), (1, 12), *((byte, 8) for byte in data)),
            sentence(f"GP{rng.choice(['GGA', 'RMC', 'GNS', 'GSV'])},{cells}"),
        ]
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(list(LOGS)), st.integers(0, 10**6))
def test_asking_changes_nothing_else_even_with_junk(observe, name, seed):
    rng = random.Random(seed)
    content = LOGS[name][0] * rng.randrange(2) + b"".join(junk(rng) for _ in range(40))

    def outcome(asked):
        try:
            return observe(content, asked=asked).rest
        except InputError as error:
            return str(error)

    assert outcome(tuple(OBSERVABLES)) == outcome(())
