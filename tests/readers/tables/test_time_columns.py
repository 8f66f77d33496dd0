"""No time column is guessed in silence."""

from datetime import UTC, datetime, timedelta

import pytest

from sigraim.errors import InputError

START = datetime(2024, 3, 25, 23, 58, 30, tzinfo=UTC)
G01 = ("G01", "")


def table(name, cells):
    return f"{name},G01\n" + "".join(f"{cell},40\n" for cell in cells)


def moments(form, start=START, step_s=1, count=200):
    return [format(start + timedelta(seconds=n * step_s), form) for n in range(count)]


def times(log):
    return [time_s for time_s, _ in log.samples[G01]]


def codes(log):
    return [note.code for note in log.notes]


@pytest.mark.parametrize("day", [START, START.replace(day=31), START.replace(2011, 12, 31)])
@pytest.mark.parametrize("date", ["%y-%m-%d", "%y/%m/%d", "%y.%m.%d", "%d.%m.%y", "%m/%d/%y"])
def test_midnight_shows_where_a_short_year_stands(read, date, day):
    log = read(table("time", moments(f"{date} %H:%M:%S", day)))
    assert (times(log), log.utc_at(0), log.notes) == (list(range(200)), day, [])


def test_a_short_year_that_nothing_places_is_noted_and_then_held_to(read):
    cells = moments("%y-%m-%d %H:%M:%S")
    assert codes(read(table("time", cells[:50]))) == ["table-time-guessed"]
    with pytest.raises(InputError, match="year first"):
        read(table("time", cells), live=True, block_bytes=200)


@pytest.mark.parametrize("form", ["%Y%m%dT%H%M%SZ", "%Y%m%dT%H%M%S.%f", "%Y%m%d_%H%M%S"])
def test_the_basic_format_of_iso_8601(read, form):
    log = read(table("time", moments(form)))
    assert (times(log), log.utc_at(0), log.notes) == (list(range(200)), START, [])


@pytest.mark.parametrize("name", ["timestamp", "utc"])
def test_milliseconds_since_1970(read, name):
    log = read(table(name, [round(START.timestamp() * 1000) + 500 * n for n in range(4)]))
    assert (times(log), log.utc_at(0)) == ([0, 0.5, 1, 1.5], START)
    assert codes(log) == ["table-time-guessed"]


def test_milliseconds_from_zero_are_doubted(read):
    assert codes(read(table("time", range(0, 9000, 1000)))) == ["table-time-guessed"]
    assert not read(table("time (s)", range(0, 9000, 1000))).notes


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("hour", [0, 9, 12, 23])
@pytest.mark.parametrize(("name", "step_s"), [("time", 1), ("time", 0.5), ("t", 10), ("utc", 60)])
def test_hhmmss(read, name, step_s, hour, live):
    log = read(table(name, moments("%H%M%S.%f", START.replace(hour=hour), step_s)), live=live)
    assert times(log) == [n * step_s for n in range(200)]
    assert codes(log) == ["table-time-guessed"]


@pytest.mark.parametrize("first", [43200, 120000, 120040, 120059, 345600])
@pytest.mark.parametrize("step_s", [1, 30, 60])
def test_seconds_that_begin_like_hhmmss(read, first, step_s):
    log = read(table("time", range(first, first + 100 * step_s, step_s)))
    assert (times(log), log.notes) == (list(range(0, 100 * step_s, step_s)), [])


def test_a_column_that_stops_being_hhmmss_is_refused(read):
    with pytest.raises(InputError, match="read as hhmmss"):
        read(table("time", [121058, 121059, 121100, 121175]))
