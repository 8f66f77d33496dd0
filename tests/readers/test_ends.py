"""What is missing at either end of a log shows in no gap, and must count as blind all the same."""

import gzip

import pytest

import sigraim as api
from tests.helpers import write
from tests.monitoring.archives import dated_lines, save
from tests.monitoring.skies import HAND_WRITTEN, VERSION_2, bands
from tests.readers import writers

SKY = writers.make_sky(400)
# Each makes the messages of a log unreadable, and keeps their size.
DAMAGES = {
    "nmea": (writers.nmea, lambda raw: raw.replace(b",", b";")),
    "ubx": (writers.ubx, lambda raw: raw.replace(b"\xb5\x62\x02", b"\xb5\x62\x03")),
    "rinex": (writers.rinex3, lambda raw: raw.replace(b">", b"<")),
    "android": (writers.android, lambda raw: raw.replace(b"\nRaw,", b"\nRaw,x,")),
}


def damaged(tmp_path, name, first, stop):
    writer, damage = DAMAGES[name]
    raw, (start, end) = writer(SKY), (len(writer(SKY[:epoch])) for epoch in (first, stop))
    return write(tmp_path, raw[:start] + damage(raw[start:end]) + raw[end:], "log")


@pytest.mark.parametrize("name", DAMAGES)
@pytest.mark.parametrize(("first", "stop"), [(0, 300), (100, 400)])
def test_damage_at_an_end_is_blind_time(tmp_path, name, first, stop):
    log = damaged(tmp_path, name, first, stop)
    report = api.monitor(api.loads(HAND_WRITTEN), log)
    assert "log-damaged-ends" in [each.code for each in report.warnings]
    rest = write(tmp_path, DAMAGES[name][0](SKY[:first] + SKY[stop:]), "rest")
    more_s = report.blind_s - api.monitor(api.loads(HAND_WRITTEN), rest).blind_s
    assert more_s == pytest.approx(300, rel=0.05)
    assert api.screen(log).too_few_s > 285


@pytest.mark.parametrize("name", DAMAGES)
def test_damage_within_a_log_is_only_a_gap(tmp_path, name):
    summary = api.inspect_log(damaged(tmp_path, name, 50, 350))
    assert "log-damaged-ends" not in [each.code for each in summary.notes]


@pytest.mark.parametrize("name", DAMAGES)
@pytest.mark.parametrize("interval_s", [60, 300])
def test_a_sound_slow_log_has_no_damaged_ends(tmp_path, name, interval_s):
    raw = DAMAGES[name][0](SKY[:50], [interval_s * epoch for epoch in range(50)])
    assert api.inspect_log(write(tmp_path, raw, "log")).notes == ()


@pytest.mark.parametrize("filler", [b"\0", b"\xff", b"\n"])
def test_a_loggers_padding_is_no_damage(tmp_path, filler):
    assert api.inspect_log(write(tmp_path, writers.nmea(SKY) + filler * 600_000, "log")).notes == ()


def test_a_last_file_that_is_cut_off_is_blind_for_its_rest(tmp_path):
    log = dated_lines(bands(length=900))
    for number in range(3):
        last = save(tmp_path / f"{number}.csv", log, 300 * number, 300 * (number + 1))
    packed = gzip.compress(last.read_bytes())
    last.write_bytes(packed[: len(packed) // 3])
    report = api.monitor(VERSION_2, tmp_path)
    assert report.blind_s == pytest.approx(899 - report.end_s, abs=1)
    assert report.blind_s > 190


@pytest.mark.parametrize("span", [{"start": "2025-03-05T23:30"}, {"end": "2025-03-06T00:14:59"}])
def test_a_span_beyond_the_log_is_blind_there(tmp_path, span):
    log = save(tmp_path / "log.csv", dated_lines(bands(length=300)))
    report = api.monitor(VERSION_2, log, **span)
    assert (report.blind_s, report.passed(fail_on=["blind"])) == (1200, False)


def test_a_piece_of_rinex_is_said_to_lack_its_header(tmp_path):
    raw = writers.rinex3(SKY)
    with pytest.raises(api.InputError, match="RINEX without its header"):
        api.inspect_log(write(tmp_path, raw[len(raw) // 2 :], "piece"))
