"""UTC, from each time system."""

from datetime import UTC, datetime, timedelta

import pytest

from sigraim.gnss.time import gps_seconds, utc_from_gps
from tests.readers.formats import HAS_DATE, WRITERS
from tests.readers.writers import gsv, make_sky, rinex3, sentence

SKY = make_sky(4, per_system=1)


def utc(*fields):
    return datetime(*fields, tzinfo=UTC)


# GPS week and second of some moments, by the IERS's list of leap seconds.
@pytest.mark.parametrize(
    ("moment", "week", "second"),
    [
        (utc(1999, 8, 21, 23, 59, 47), 1024, 0),
        (utc(2016, 12, 31, 23, 59, 59), 1930, 16),
        (utc(2017, 1, 1), 1930, 18),
        (utc(2019, 4, 6, 23, 59, 42), 2048, 0),
    ],
)
def test_gps_time_and_utc(moment, week, second):
    assert gps_seconds(moment) == week * 604_800 + second
    assert utc_from_gps(week * 604_800 + second) == moment


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_that_has_a_date_gives_the_same_utc(read, name):
    found = read(WRITERS[name](SKY)).utc_at(2.5)
    if name in (*HAS_DATE, "rinex-4"):
        assert abs(found - utc(2021, 3, 20, 23, 59, 42, 500_000)) < timedelta(milliseconds=1)
    else:
        assert found is None


@pytest.mark.parametrize(
    ("file_system", "time_system", "second"),
    [("M", "GAL", 40), ("M", "BDT", 54), ("M", "GLO", 58), ("C", "   ", 54), ("R", "   ", 58)],
)
def test_rinex_time_systems(read, file_system, time_system, second):
    text = rinex3(SKY).decode().replace("  GPS", f"  {time_system}")
    text = text.replace("DATA    M", f"DATA    {file_system}")
    assert read(text).utc_at(0) == utc(2021, 3, 20, 23, 59, second)


def test_nmea_across_a_leap_second(read):
    clocks = [*(f"2359{s},A,,,,,,,311216" for s in range(56, 61))]
    clocks += [f"00000{s},A,,,,,,,010117" for s in range(4)]
    log = read(b"".join(sentence(f"GPRMC,{clock},,") + gsv(SKY[0]) for clock in clocks))
    assert [time_s for time_s, _ in log.samples["G01", "1C"]] == list(range(9))
    assert (log.utc_at(3), log.utc_at(6)) == (
        utc(2016, 12, 31, 23, 59, 59),
        utc(2017, 1, 1, 0, 0, 1),
    )
    assert log.clock_steps == []


@pytest.mark.parametrize("index", [0, 3])
def test_one_wrong_date_changes_nothing(read, index):
    days = ["090324" if i == index else "050324" for i in range(6)]
    lines = (
        sentence(f"GPRMC,12000{i},A,,,,,,,{day},,") + gsv(SKY[0]) for i, day in enumerate(days)
    )
    log = read(b"".join(lines))
    assert (log.epochs, log.clock_steps, log.utc_at(3)) == (6, [], utc(2024, 3, 5, 12, 0, 3))


@pytest.mark.parametrize(
    ("header", "time", "expected"),
    [
        ("time", "2024-03-05T14:00:00+02:00", utc(2024, 3, 5, 12)),
        ("time", "2024-03-05 12:00:18 GPST", utc(2024, 3, 5, 12)),
        ("GPST", "2024/03/05 12:00:18", utc(2024, 3, 5, 12)),
        ("date,time", "5 Mar 2024,12:00:00", utc(2024, 3, 5, 12)),
        ("week,tow", "2304,216018", utc(2024, 3, 5, 12)),
        ("unix_millis", "1709640000000", utc(2024, 3, 5, 12)),
        ("timestamp", "1709640000", utc(2024, 3, 5, 12)),
        ("gps_millis", "1393675218000", utc(2024, 3, 5, 12)),
        ("time", "1393675218", None),
        ("gps_time", "216018", None),
        ("time", "12:00:00", None),
    ],
)
def test_the_date_of_a_table(read, header, time, expected):
    assert read(f"{header},cn0\n{time},40\n").utc_at(0) == expected
