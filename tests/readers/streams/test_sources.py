"""A change of message is no change of signal, and no single message dates a log."""

from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.readers.stream_writers import legacy, msm, rtcm_epoch, rtcm_frame, stream
from tests.readers.streams.test_ubx import nav_pvt
from tests.readers.writers import by_series, make_sky, nav_sat, nav_sig, nmea_epoch, rawx, ubx

SKY = make_sky(24, per_system=1)
G01, G02 = ("G01", "1C"), ("G02", "1C")
START_UTC = datetime(2021, 3, 20, 23, 59, 40, tzinfo=UTC)
in_any_pieces = pytest.mark.parametrize(
    "how", [{}, {"live": True, "block_bytes": 60}], ids=["file", "live"]
)


@settings(max_examples=20, deadline=None)
@given(
    kinds=st.lists(st.lists(st.integers(4, 7), min_size=1, unique=True), min_size=4, max_size=8),
    block_bytes=st.sampled_from([150, 1 << 19]),
)
def test_any_kinds_of_msm_in_any_epoch_give_each_sample_once(read, kinds, block_bytes):
    content = b"".join(
        rtcm_epoch(second, SKY[second], kind=kind, lock=15 if kind < 6 else 600)
        for second, own in enumerate(kinds)
        for kind in own
    )
    log = read(content, block_bytes=block_bytes)
    assert (log.samples, log.notes, log.lost) == (by_series(SKY[: len(kinds)]), [], set())


@pytest.mark.parametrize("order", [1, -1])
def test_a_lesser_message_fills_what_the_better_one_lacks(read, order):
    content = b""
    for second in range(7):
        coarse = msm("G", second, {(1, 2): 40, (2, 2): 30}, kind=4)
        fine = msm("G", second, {(1, 2): 40.25}) if second % 3 == 0 else b""
        content += b"".join([coarse, fine][::order])
    assert read(content).samples == {
        G01: [(second, 40 if second % 3 else 40.25) for second in range(7)],
        G02: [(second, 30) for second in range(7)],
    }


def test_a_live_stream_waits_for_the_better_message_that_it_usually_has(read):
    content = b"".join(
        legacy(1004, second, [(1, 40, 0, 35)])
        + (msm("G", second, {(1, 2): 40.25, (1, 16): 35.25}) if second < 5 else b"")
        for second in range(6)
    )
    log = read(content, live=True, block_bytes=10)
    assert log.samples[G01] == [(0, 40), *((second, 40.25) for second in range(1, 5)), (5, 40)]
    # The legacy message's name for L2C does not double the MSM's.
    assert [time_s for time_s, _ in log.samples["G01", "2X"]] == [0, 5]


def test_lock_times_are_compared_across_kinds(read):
    # 300 is at least 11.264 s in MSM7, and 9 is from 8.192 to 16.384 s in MSM4.
    locks = [(7, 300), (4, 9), (7, 310), (4, 4), (7, 224)]
    content = b"".join(
        msm("G", second, {(1, 2): 40}, kind=kind, lock=lock)
        for second, (kind, lock) in enumerate(locks)
    )
    assert read(content).lost == {(*G01, 3)}


def test_a_frozen_time_keeps_its_epochs(read):
    content = stream(rtcm_epoch, SKY[:12], [0, 1, 2, 3, 4, 5, 5, 7, 8, 9, 10, 11])
    assert read(content).samples == by_series(SKY[:12])


@in_any_pieces
@pytest.mark.parametrize(
    ("before", "after"),
    [(rawx, nav_sig), (nav_sig, nav_sat), (nav_sat, rawx), (rtcm_epoch, nmea_epoch)],
)
@pytest.mark.parametrize("change", [6, 16])
def test_another_type_of_message_takes_over_without_a_hole(read, how, before, after, change):
    content = ubx(SKY[:change], messages=[nav_pvt, before])
    content += ubx(SKY[change:], range(change, len(SKY)), [nav_pvt, after])
    assert read(content, **how).samples[G01] == by_series(SKY)[G01]


def ephemeris(satellite, days_old=0):
    week, time_s = divmod((2149 - 1356) * 604800 + 597_600 - 86400 * days_old, 604800)
    return rtcm_frame((1042, 12), (satellite, 6), (week, 13), (0, 23), (time_s // 8, 17), (0, 450))


def parameters(day):
    return rtcm_frame((1013, 12), (1, 12), (day, 16), (86380, 17), (0, 5), (18, 8))


@in_any_pieces
@pytest.mark.parametrize(
    "wrong", [ephemeris(9, days_old=6), parameters(59280)], ids=["old", "1013"]
)
@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("apart", [False, True])
def test_no_single_message_dates_a_stream(read, how, wrong, place, apart):
    dated = [ephemeris(1), ephemeris(2)]
    dated.insert(place, wrong)
    before = dict(zip((0, 2, 4), dated, strict=True)) if apart else {0: b"".join(dated)}
    content = b"".join(before.get(n, b"") + rtcm_epoch(n, SKY[n]) for n in range(9))
    log = read(content, **how)
    assert (log.utc_at(0), log.clock_steps) == (START_UTC, [])


def test_one_stray_time_does_not_make_a_short_log_run_backward(read):
    log = read(rtcm_epoch(0, SKY[0]) + nmea_epoch(0, {}) + msm("J", -181_683, {(2, 2): 44}))
    assert log.samples == by_series(SKY[:1])
    assert [note.code for note in log.notes] == ["log-dropped-times"]
