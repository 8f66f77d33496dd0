import io
from datetime import UTC, datetime

import pytest

from sigraim.errors import InputError
from tests.readers.stream_writers import MSM_NUMBERS, legacy, msm, rtcm_epoch, rtcm_frame, stream
from tests.readers.writers import by_series, make_sky, nav_sat, nmea_epoch

SKY = make_sky(12, per_system=2)
G01 = ("G01", "1C")
START_UTC = datetime(2021, 3, 20, 23, 59, 40, tzinfo=UTC)


def by_pyrtcm(content):
    """The C/N0 of each series, with pyrtcm's own names for satellites and signals."""
    pyrtcm = pytest.importorskip("pyrtcm")
    letters = {str(number // 10): letter for letter, number in MSM_NUMBERS.items()}
    found = {}
    for _, message in pyrtcm.RTCMReader(io.BytesIO(content), quitonerror=0):
        fields = vars(message)
        for cell in range(1, getattr(message, "NCell", 0) + 1):
            system, prn = letters[message.identity[:3]], fields[f"CELLPRN_{cell:02d}"]
            if prn == "N/A":  # pyrtcm's GLONASS slots end at 24, and the real stream has R26.
                prn = 26
            number = int(prn) - {"S": 100, "J": 192}.get(system, 0)
            if value := fields.get(f"DF403_{cell:02d}") or fields.get(f"DF408_{cell:02d}"):
                series = f"{system}{number:02d}", fields[f"CELLSIG_{cell:02d}"]
                found.setdefault(series, []).append(value)
    return found


def values(log):
    return {series: [value for _, value in pairs] for series, pairs in log.samples.items()}


@pytest.mark.parametrize("kind", [4, 5, 6, 7])
@pytest.mark.parametrize("system", MSM_NUMBERS)
def test_every_signal_of_every_system_as_pyrtcm_reads_it(read, system, kind):
    cells = {(3 + 6 * (n % 2), n): 20 + n + (0.0625 if kind > 5 else 0) for n in range(1, 33)}
    content = msm(system, 0, cells, kind=kind)
    theirs = {series: found for series, found in by_pyrtcm(content).items() if len(series[1]) == 2}
    ours = values(read(content))
    assert sorted(ours.values()) == [[value] for value in sorted(cells.values())]
    assert {series: found for series, found in ours.items() if "id" not in series[1]} == theirs


@pytest.mark.parametrize(("name", "size"), [("msm4", 8000), ("msm7_with_ubx", 15_000)])
def test_real_streams_as_pyrtcm_reads_them(read, real_data, name, size):
    content = (real_data / f"streams/{name}.rtcm3").read_bytes()[:size]
    assert values(read(content)) == by_pyrtcm(content)


def test_1004_and_1012(read):
    gps = [(5, 45.25, 3, 38.5), (7, 40, 0, 39), (9, 30, 0, 0), (44, 41, 0, 0)]
    content = b"".join(
        legacy(1004, second, gps) + legacy(1012, second, [(10, 44, 1, 41.75)])
        for second in range(4)
    )
    log = read(content)
    assert {series: found[0] for series, found in values(log).items()} == {
        ("G05", "1C"): 45.25,
        ("G05", "2W"): 38.5,
        ("G07", "1C"): 40,
        ("G07", "2X"): 39,
        ("G09", "1C"): 30,
        ("S24", "1C"): 41,
        ("R10", "1C"): 44,
        ("R10", "2P"): 41.75,
    }
    assert (log.epochs, log.notes) == (4, [])
    pyrtcm = pytest.importorskip("pyrtcm")
    first, second, *_ = (message for _, message in pyrtcm.RTCMReader(io.BytesIO(content)))
    assert (first.DF015_01, first.DF020_01, first.DF009_04) == (45.25, 38.5, 44)
    assert (second.DF045_01, second.DF050_01, second.DF038_01) == (44, 41.75, 10)


def test_1002_and_1010(read):
    content = legacy(1002, 0, [(5, 45, 0, 0), (6, 46, 0, 0)]) + legacy(1010, 0, [(1, 44, 0, 0)])
    assert values(read(content)) == {("G05", "1C"): [45], ("G06", "1C"): [46], ("R01", "1C"): [44]}


def test_each_system_is_read_from_its_most_detailed_message(read):
    content = b"".join(
        msm("G", second, {(1, 2): 40.0625})
        + msm("G", second, {(1, 2): 40}, kind=4)
        + legacy(1004, second, [(1, 40.25, 0, 0)])
        + legacy(1012, second, [(1, 44, 0, 0)])
        for second in range(5)
    )
    log = read(content)
    assert values(log) == {G01: [40.0625] * 5, ("R01", "1C"): [44] * 5}
    assert log.skipped == {"RTCM message, as a more detailed one is read": 10}


def test_a_system_in_several_messages_an_epoch(read):
    halves = ({(1, 2): 40, (2, 2): 41}, {(1, 16): 35, (2, 16): 36})
    log = read(b"".join(msm("G", second, cells) for second in range(6) for cells in halves))
    assert (log.epochs, log.skipped, len(log.samples)) == (6, {}, 4)


@pytest.mark.parametrize("leap_s", [15, 17, 18])
def test_glonass_time_in_years_of_other_leap_seconds(read, leap_s):
    log = read(stream(rtcm_epoch, SKY, leap_s=leap_s))
    assert (log.samples, log.notes) == (by_series(SKY), [])


@pytest.mark.parametrize("kind", [1, 3])
def test_msm_1_to_3_are_said_to_hold_no_cn0(read, kind):
    with pytest.raises(InputError, match=rf"MSM1 to MSM3 hold none.*MSM{kind} message"):
        read(stream(rtcm_epoch, SKY, kind=kind))


def test_a_casters_reply_empty_frames_and_a_start_inside_a_frame(read):
    content = stream(rtcm_epoch, SKY)
    reply = b"ICY 200 OK\r\nServer: caster 2.0\r\nDate: 20 Mar 2021\r\n\r\n" + rtcm_frame()
    assert read(reply + content).samples == by_series(SKY)
    cut = read(msm("C", -1, {(5, 2): 30})[7:] + content)
    assert cut.samples == by_series(SKY)
    assert cut.skipped["binary byte outside any good frame"]


def test_several_stations_are_not_mixed(read):
    other = make_sky(12, per_system=2, seed=1)
    content = b"".join(
        rtcm_epoch(i, SKY[i], station=7) + rtcm_epoch(i, other[i], station=8) for i in range(12)
    )
    log = read(content)
    assert (log.samples, "more than one station" in log.notes[0]) == (by_series(SKY), True)
    assert log.skipped == {"sample of RTCM station 8, as another message is read": 12 * 14}
    assert read(content, source="8").samples == by_series(other)
    with pytest.raises(InputError, match="It has RTCM station 7, RTCM station 8"):
        read(content, source="9")


def test_a_station_that_changes_its_id_is_taken_up_with_a_note(read):
    content = stream(rtcm_epoch, SKY[:4]) + stream(rtcm_epoch, SKY[4:], range(4, 12), station=2)
    log = read(content, live=True, block_bytes=200)
    assert log.samples == by_series(SKY)
    assert "station 2 instead of RTCM station 1" in log.notes[-1]


def test_among_nmea_and_ubx_which_give_the_date(read):
    content = b"".join(
        nmea_epoch(i, epoch) + nav_sat(i, epoch) + rtcm_epoch(i, epoch)
        for i, epoch in enumerate(SKY)
    )
    log = read(content)
    assert (log.samples, log.format, log.utc_at(0)) == (by_series(SKY), "rtcm3", START_UTC)
    assert len(read(content, source="nav-sat").samples) == 8


def test_a_blackout_keeps_its_epochs(read):
    sky = [{} if 4 <= i < 11 else epoch for i, epoch in enumerate(SKY)]
    assert read(stream(rtcm_epoch, sky)).epochs == 12


@pytest.mark.parametrize(
    ("number", "before_time", "time", "names"),
    [
        (1019, [(2149 % 1024, 10), (0, 28)], (597_600 // 16, 16), ("DF076", "DF081")),
        (1042, [(2149 - 1356, 13), (0, 23)], (597_600 // 8, 17), ("DF489", "DF493")),
        (1046, [(2149 - 1024, 12), (0, 32)], (597_600 // 60, 14), ("DF289", "DF293")),
    ],
)
def test_an_ephemeris_gives_the_week(read, number, before_time, time, names):
    ephemeris = rtcm_frame((number, 12), (5, 6), *before_time, time, (0, 450))
    content = stream(rtcm_epoch, SKY[:5]) + ephemeris + stream(rtcm_epoch, SKY[5:], range(5, 12))
    assert read(content).utc_at(0) == START_UTC
    theirs = pytest.importorskip("pyrtcm").RTCMReader.parse(ephemeris)
    assert [getattr(theirs, name) for name in names] == [before_time[0][0], 597_600]


def test_1013_gives_the_date(read):
    parameters = rtcm_frame((1013, 12), (1, 12), (59293, 16), (86380, 17), (0, 5), (18, 8))
    assert read(parameters + stream(rtcm_epoch, SKY)).utc_at(0) == START_UTC


def test_loss_of_lock(read):
    locks = [500, 510, 3, 60]
    content = b"".join(msm("G", i, {(1, 2): 40}, lock=lock) for i, lock in enumerate(locks))
    assert read(content).lost == {(*G01, 2)}


def test_a_message_that_is_shorter_than_its_masks_gives_no_sample(read):
    short = rtcm_frame((1077, 12), (1, 12), (0, 49), (1, 64), (1 << 30, 32), (1, 1), (0, 60))
    log = read(short + stream(rtcm_epoch, SKY))
    assert (log.samples, log.skipped) == (by_series(SKY), {"damaged RTCM message": 1})
