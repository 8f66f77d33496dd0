import struct
from datetime import UTC, datetime, timedelta

import pytest

from tests.readers.writers import (
    START,
    START_OF_WEEK_S,
    by_series,
    frame,
    make_sky,
    nav_sat,
    nav_sig,
    nmea,
    nmea_epoch,
    rawx,
    ubx,
)

SKY = make_sky(30, per_system=1)
G01 = ("G01", "1C")


def early_rawx(time_s, epoch):
    return rawx(time_s - 0.002, epoch)


def test_nav_sat_gives_the_primary_signals(read):
    expected = {key: pairs for key, pairs in by_series(SKY).items() if key[1] in ("1C", "2I")}
    assert read(ubx(SKY, messages=[nav_sat])).samples == expected


@pytest.mark.parametrize(
    "messages",
    [[nav_sat, nav_sig], [nmea_epoch, nav_sat, early_rawx], [early_rawx, nav_sig, nmea_epoch]],
)
def test_an_epoch_in_several_messages_is_read_once(read, messages):
    log = read(ubx(SKY, messages=messages))
    assert (log.samples, log.epochs, log.format) == (by_series(SKY), len(SKY), "ubx")
    assert all("as another message is read" in reason for reason in log.skipped)


def test_a_slow_pipe_moves_on_to_the_better_message(read):
    content = ubx(SKY, messages=[nmea_epoch, early_rawx])
    log = read(content, live=True, block_bytes=50)
    assert (log.samples, log.epochs) == (by_series(SKY), len(SKY))
    assert "RXM-RAWX instead of GSV" in log.notes[0]


def test_one_polled_message_does_not_displace_gsv(read):
    content = nav_sat(0, {G01: 20}) + nmea(SKY)
    assert read(content).samples == by_series(SKY)


def test_gsv_takes_over_when_ubx_stops(read):
    later = list(range(20, 30))
    content = ubx(SKY[:20], messages=[rawx, nmea_epoch]) + nmea(SKY[20:], later)
    assert read(content).samples[G01] == by_series(SKY)[G01]


def test_damaged_frames_and_false_starts(read):
    frames = [rawx(i, epoch) for i, epoch in enumerate(SKY[:4])]
    frames[1] = frames[1][:50] + b"\xff" + frames[1][51:]
    log = read(b"# header\n\xb5\x62\x02\x15\x00\x10" + b"".join(frames)[:-5])
    assert log.samples == by_series([SKY[0], SKY[2]], [0, 2])
    assert log.skipped["UBX frame that is damaged or cut off"] == 3


def test_unknown_glonass_slot(read):
    log = read(rawx(0, {G01: 40, ("R255", "1C"): 41}))
    assert (list(log.samples), log.skipped) == ([G01], {"sample of an unknown satellite": 1})


def test_loss_of_lock(read):
    content = b"".join(rawx(i, {G01: 40}, ms) for i, ms in enumerate([5000, 6000, 300, 1300]))
    assert read(content).lost == {(*G01, 2)}
    assert read(nav_sig(0, {G01: 40}) + nav_sig(1, {G01: 40}, quality=2)).lost == {(*G01, 1)}


def test_svinfo_of_older_receivers(read):
    names = {5: "G05", 74: "R10", 123: "S23", 160: "C02", 33: "C06", 211: "E01", 193: "J01"}
    blocks = b"".join(struct.pack("<5Bbhi", 0, number, 13, 7, 40, 45, 120, 0) for number in names)
    log = read(frame(b"\x01\x30", struct.pack("<IBB2x", 1000, len(names), 4) + blocks))
    assert {series.satellite for series in log.samples} == set(names.values())


def rxm_raw(second, value):
    head = struct.pack("<ihBx", 100_000 + 1000 * second, 2369, 1)
    return frame(b"\x02\x10", head + struct.pack("<ddfBbbB", 1.1e8, 2.1e7, 5, 5, 7, value, 0))


def rxm_measx(second, value):
    head = struct.pack("<B3xI26xBB8x", 1, 100_000 + 1000 * second, 1, 2)
    return frame(b"\x02\x14", head + struct.pack("<BBB21x", 0, 5, value))


@pytest.mark.parametrize("message", [rxm_raw, rxm_measx])
def test_rxm_raw_and_rxm_measx(read, message):
    log = read(b"".join(message(second, 44 + second) for second in range(3)))
    assert (log.samples, log.lost) == ({("G05", "1C"): [(0, 44), (1, 45), (2, 46)]}, set())


def nav_pvt(time_s, _epoch=None, valid=7):
    utc = START + timedelta(seconds=time_s - 18)
    time_ms = (START_OF_WEEK_S + time_s) % 604800 * 1000
    return frame(b"\x01\x07", struct.pack("<IH6B80x", time_ms, *utc.timetuple()[:6], valid))


def test_nav_pvt_gives_the_date_once_it_is_valid(read):
    start = datetime(2021, 3, 20, 23, 59, 40, tzinfo=UTC)
    assert read(ubx(SKY, messages=[nav_sig, nav_pvt])).utc_at(0) == start
    assert read(nav_pvt(0, valid=0) + ubx(SKY, messages=[nav_sig])).utc_at(0) is None


def test_epochs_go_on_when_only_the_time_does(read):
    content = ubx(SKY[:10], messages=[nav_pvt, rawx]) + b"".join(map(nav_pvt, range(10, 25)))
    log = read(content + ubx(SKY[25:], range(25, 30), [nav_pvt, rawx]))
    pairs = by_series(SKY)[G01]
    assert log.samples[G01] == pairs[:10] + pairs[25:]
    assert log.epochs >= 25


def test_one_bad_time_of_another_message_does_not_make_it_take_over(read):
    content = b""
    for second, epoch in enumerate(SKY):
        content += rawx(second, epoch)
        for fifth in range(5):
            content += nmea_epoch(second + fifth / 5 + (50 if (second, fifth) == (9, 2) else 0), {})
            content += nav_sat(second + (50 if second == 9 else 0), epoch) if fifth == 0 else b""
    log = read(content)
    assert (log.samples, log.notes) == (by_series(SKY), [])
