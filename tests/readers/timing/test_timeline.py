"""The one rule for time, in every format."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sigraim
from sigraim.errors import InputError
from sigraim.readers.timing.stamps import Reading, Stamp
from sigraim.readers.timing.timeline import MAX_HELD_READINGS, LogTimeline
from tests.readers import writers
from tests.readers.formats import CAN_BE_BLANK, HAS_DATE, WRITERS
from tests.readers.writers import by_series, gsv, make_sky, nmea, nmea_epoch, sentence

EPOCHS = 14
SKY = make_sky(EPOCHS, per_system=1)
G01 = ("G01", "1C")
START_UTC = datetime(2021, 3, 20, 23, 59, 40, tzinfo=UTC)  # GPS time less 18 s.
FAR_S = [70, -70, 3600, -3600, 40_000, 86_400, -400 * 86_400]
NEAR_S = [1, -1, 2, -2, 3, 50, -50]

every_format = pytest.mark.parametrize("name", WRITERS)


def with_one_changed(count, index, shift_s):
    times_s = list(range(count))
    times_s[index] = None if shift_s is None else index + shift_s
    return times_s


def shifts(name, choices):
    return st.sampled_from([None, *choices] if name in CAN_BE_BLANK else choices)


@every_format
@settings(max_examples=20)
@given(data=st.data(), live=st.booleans())
def test_one_blank_or_moved_time_misplaces_no_sample(read, name, data, live):
    index = data.draw(st.integers(0, EPOCHS - 1))
    # At either end, a time that is only a little off cannot be told from a gap.
    is_inside = 2 < index < EPOCHS - 3
    shift_s = data.draw(shifts(name, FAR_S + NEAR_S if is_inside else FAR_S))
    log = read(WRITERS[name](SKY, with_one_changed(EPOCHS, index, shift_s)), live=live)
    assert (log.samples, log.epochs, log.clock_steps) == (by_series(SKY), EPOCHS, [])
    if name in HAS_DATE:
        assert abs(log.utc_at(0) - START_UTC) < timedelta(milliseconds=1)


@pytest.fixture(scope="module")
def dropped(tmp_path_factory):
    """Two signals that fall by 10 dB for 7 s, and a requirement that catches it."""
    noise = np.random.default_rng(3).integers(-1, 2, (40, 2)).tolist()
    sky = [
        {(f"G0{n + 1}", "1C"): (34 if 20 <= i < 27 else 44) + each for n, each in enumerate(row)}
        for i, row in enumerate(noise)
    ]
    requirement = sigraim.loads(
        '[requirements]\ntta = "6 s"\nt_alpha = "60 s"\nalpha = 0.01\nbeta = 0.01\n'
        '[metric]\ntype = "cn0"\nrate = "1 Hz"\nscale = "db"\n'
        "nominal = { mean = 44, std = 1 }\ntuned = { mean = 37, std = 1 }\n"
    )
    return sky, requirement, tmp_path_factory.mktemp("drop") / "log"


@every_format
@settings(max_examples=6)
@given(data=st.data())
def test_one_blank_or_moved_time_loses_no_alarm(dropped, name, data):
    sky, requirement, path = dropped
    index = data.draw(st.integers(18, 28) | st.integers(0, len(sky) - 1))
    shift_s = data.draw(shifts(name, [*FAR_S, *NEAR_S, 0.4, -0.4, 0.8, -0.8, 1.5]))
    path.write_bytes(WRITERS[name](sky, with_one_changed(len(sky), index, shift_s)))
    alarms = sigraim.monitor(requirement, path).alarms
    assert {(alarm.satellite, alarm.signal) for alarm in alarms} == set(sky[0])


@pytest.mark.parametrize("name", CAN_BE_BLANK)
@pytest.mark.parametrize("blank", [range(5), range(4, 12), range(6, EPOCHS)])
def test_a_stretch_of_blank_times_is_counted_on_at_the_logs_rate(read, name, blank):
    times_s = [i / 4 for i in range(EPOCHS)]
    written = [None if i in blank else time_s for i, time_s in enumerate(times_s)]
    log = read(WRITERS[name](SKY, written))
    assert log.samples == by_series(SKY, times_s)
    assert "without a usable time" in log.notes[0]


@pytest.mark.parametrize("name", ["rinex-3", "nmea", "ubx-rawx", "rtcm3-msm7", "android", "table"])
def test_a_frozen_clock_loses_no_sample(read, name):
    sky = make_sky(20, per_system=1)
    log = read(WRITERS[name](sky, [6 if 6 <= i < 16 else i for i in range(20)]))
    assert (log.samples, log.clock_steps) == (by_series(sky), [])


@every_format
@pytest.mark.parametrize("step_s", [-2, -900])
def test_a_real_step_back_is_kept_and_reported(read, name, step_s):
    log = read(WRITERS[name](SKY, [i + (step_s if i >= 8 else 0) for i in range(EPOCHS)]))
    assert (log.samples, log.clock_steps) == (by_series(SKY), [(8, step_s, False)])
    assert f"steps back by {-step_s} s at 8 s" in log.notes[0]
    if name in HAS_DATE:
        stepped_s = (log.utc_at(8) - log.utc_at(7)).total_seconds()
        assert stepped_s == pytest.approx(1 + step_s, abs=1e-3)


@every_format
def test_a_jump_forward_is_a_gap_and_reported(read, name):
    times_s = [i + (600 if i >= 8 else 0) for i in range(EPOCHS)]
    log = read(WRITERS[name](SKY, times_s))
    assert (log.samples, log.clock_steps) == (by_series(SKY, times_s), [(608, 600, True)])
    assert "jumps forward by 600 s" in log.notes[0]


def test_a_spoofer_that_lets_go_of_the_clock_leaves_no_gap(read):
    log = read(nmea(SKY, [i - (3600 if 4 <= i < 9 else 0) for i in range(EPOCHS)]))
    assert log.samples == by_series(SKY)
    assert log.clock_steps == [(4, -3600, False), (9, 3600, False)]
    assert log.utc_at(10) == START_UTC + timedelta(seconds=10)


@pytest.mark.parametrize("name", ["rinex-3", "nmea", "ubx-rawx", "sbf"])
def test_a_week_number_that_rolls_over_steps_the_date_alone(read, name):
    step_s = -1024 * 604_800
    log = read(WRITERS[name](SKY, [i + (step_s if i >= 8 else 0) for i in range(EPOCHS)]))
    assert log.samples == by_series(SKY)
    ((time_s, found_s, _),) = log.clock_steps
    assert (time_s, found_s) == (8, pytest.approx(step_s, abs=5))  # UTC has leap seconds.
    assert (log.utc_at(7).year, log.utc_at(8).year) == (2021, 2001)


@pytest.mark.parametrize("default", [datetime(1980, 1, 6, 12), datetime(2015, 1, 1, 3)])
def test_the_default_time_before_the_first_fix_is_not_believed(read, default):
    offset_s = (default - writers.START).total_seconds()
    before = (nmea_epoch(offset_s + i, epoch, status="V") for i, epoch in enumerate(SKY[:5]))
    log = read(b"".join(before) + nmea(SKY[5:], range(5, EPOCHS)))
    assert (log.samples, log.clock_steps, log.utc_at(0)) == (by_series(SKY), [], START_UTC)
    assert "before its first fix" in log.notes[0]


def test_a_short_pause_before_the_first_fix_is_a_gap_without_a_date_too():
    readings = [Reading(Stamp(i + 30 * (i >= 9), is_set=False), series={0}) for i in range(EPOCHS)]
    timeline = LogTimeline(live=False, rate_hz=None)
    for reading in readings:
        timeline.add(reading)
    assert (readings[9].time_s, timeline.calendar.had_default) == (39, False)


@pytest.mark.parametrize("pause_s", [3, 30, 3600])
def test_a_pause_before_the_first_fix_is_a_gap_and_keeps_the_date(read, pause_s):
    times_s = [i + (pause_s if i >= 9 else 0) for i in range(EPOCHS)]
    log = read(b"".join(nmea_epoch(*timed, status="V") for timed in zip(times_s, SKY, strict=True)))
    assert (log.samples, log.utc_at(0)) == (by_series(SKY, times_s), START_UTC)
    assert "log-default-time" not in [note.code for note in log.notes]


@pytest.mark.parametrize(
    ("step_s", "steps"), [(0.5, []), (1, [(8, 1, False)]), (-1, [(8, -1, False)])]
)
def test_a_date_that_moves_by_a_second_against_a_steady_clock_is_a_step(step_s, steps):
    timeline = LogTimeline(live=False, rate_hz=None)
    for i in range(EPOCHS):
        timeline.add(Reading(Stamp(i, gps_s=1.3e9 + i + (step_s if i >= 8 else 0)), series={0}))
    assert timeline.calendar.steps == steps
    assert timeline.calendar.gps_at(10) == 1.3e9 + 10 + (step_s if steps else 0)


@pytest.mark.parametrize("name", ["rinex-3", "ubx-rawx", "ubx-sig"])
def test_a_receiver_that_counts_from_week_zero(read, name):
    week_zero_s = -2149 * 604_800 - writers.START_OF_WEEK_S
    times_s = [i + (week_zero_s + 10 if i < 5 else 90_000) for i in range(EPOCHS)]
    log = read(WRITERS[name](SKY, times_s))
    assert (log.samples, log.clock_steps) == (by_series(SKY), [])


@pytest.mark.parametrize("talker", ["GP", "IN"])
@pytest.mark.parametrize("offset_s", [-3600, -18, -2, 2.5, 18, 3600])
@pytest.mark.parametrize("place", ["before GSV", "after GSV"])
def test_a_second_talker_with_another_clock(read, talker, offset_s, place):
    content = b""
    for second, epoch in enumerate(SKY):
        body = nmea_epoch(second + offset_s, {}, ["GGA"]).decode()[1:-5]
        other = sentence(talker + body[2:])
        rest = other + gsv(epoch) if place == "before GSV" else gsv(epoch) + other
        content += nmea_epoch(second, {}) + rest
    log = read(content)
    assert (log.samples, log.epochs, log.utc_at(0)) == (by_series(SKY), EPOCHS, START_UTC)


@every_format
@settings(max_examples=8)
@given(steps=st.lists(st.sampled_from([0.1, 0.2, 0.2, 0.3, 0.5, 1, 4]), min_size=13, max_size=13))
def test_uneven_and_changing_rates_are_kept_as_they_are(read, name, steps):
    times_s = [round(sum(steps[:i]), 1) for i in range(EPOCHS)]
    log = read(WRITERS[name](SKY, times_s))
    assert (log.samples, log.notes) == (by_series(SKY, times_s), [])


@pytest.mark.parametrize("name", ["rinex-3", "nmea", "ubx-rawx", "sbf"])
def test_an_epoch_that_is_sent_twice_gives_no_new_sample(read, name):
    times_s = [*range(8), 7, *range(20, 24)]
    sky = [*SKY[:8], SKY[7], *SKY[8:12]]
    assert read(WRITERS[name](sky, times_s)).samples == by_series(
        SKY[:12], [*range(8), *range(20, 24)]
    )


@pytest.mark.parametrize("row", range(7 * 6, 7 * 7, 3))
@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("time", ["", "3", "5000"])
def test_one_row_of_an_epoch_with_a_bad_time(read, row, time, live):
    header, *rows = writers.long_table(SKY).decode().splitlines(keepends=True)
    rows[row] = time + rows[row][rows[row].index(",") :]
    assert read(header + "".join(rows), live=live).samples == by_series(SKY)


@pytest.mark.parametrize("time", ["", "9", "5000", "-5000"])
def test_a_bad_time_in_a_table_that_is_sorted_by_series(read, time):
    rows = [
        f"{time if (n, i) == (2, 5) else i},G0{n},{30 + i}\n" for n in (1, 2) for i in range(12)
    ]
    log = read("time,sat,cn0\n" + "".join(rows))
    assert log.samples["G02", ""] == log.samples["G01", ""] == [(i, 30 + i) for i in range(12)]


@settings(max_examples=20)
@given(order=st.permutations(range(12)) | st.integers(1, 11).map(lambda n: np.roll(range(12), n)))
def test_rows_in_any_order_are_sorted(read, order):
    log = read("time,cn0\n" + "".join(f"{i},{30 + i}\n" for i in order))
    assert log.samples == {("unnamed", ""): [(i, 30 + i) for i in range(12)]}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"{-i},G01,40" for i in range(30)], "runs backward"),
        ([f"{i},G0{n},40" for n in (1, 2) for i in range(30)], "time goes back"),
        ([f"{i % 4},G01,40" for i in range(90)], "in no order"),
    ],
)
def test_a_pipe_that_is_not_in_time_order_is_refused(read, rows, message):
    with pytest.raises(InputError, match=f"{message}.*Sort the rows"):
        read("\n".join(["time,sat,cn0", *rows, ""]), live=True)


@pytest.mark.parametrize("index", [0, 1, 7, EPOCHS - 1])
@pytest.mark.parametrize("shift_s", [None, 3600, -3600])
@pytest.mark.parametrize("kind", ["RMC", "GGA"])
def test_one_of_an_epochs_two_time_sentences_is_blank_or_moved(read, kind, index, shift_s):
    times_s = dict.fromkeys(("RMC", "GGA"), range(EPOCHS))
    times_s[kind] = with_one_changed(EPOCHS, index, shift_s)
    content = b"".join(
        nmea_epoch(times_s["RMC"][i], {}, ["RMC"]) + nmea_epoch(times_s["GGA"][i], epoch, ["GGA"])
        for i, epoch in enumerate(SKY)
    )
    log = read(content)
    assert (log.samples, log.epochs, log.utc_at(0)) == (by_series(SKY), EPOCHS, START_UTC)


@settings(max_examples=150)
@given(
    steps=st.lists(st.sampled_from([1, 1, 1, 0, 0.2, 2, -1, -2, 70, -70, 5e4, 1e9, math.nan])),
    series=st.lists(st.sets(st.integers(0, 2)), min_size=1),
    period_s=st.sampled_from([86_400, math.inf]),
    live=st.booleans(),
)
def test_any_stamps_get_rising_times_and_few_wait(steps, series, period_s, live):
    timeline, readings, clock_s = LogTimeline(live, None), [], 0
    for index, step_s in enumerate([1] * 8 + steps):
        clock_s += 0 if math.isnan(step_s) else step_s
        stamp = Stamp(math.nan if math.isnan(step_s) else clock_s, period_s, 1.3e9 + clock_s)
        readings.append(Reading(stamp, index % 2 == 0, series[index % len(series)]))
        timeline.add(readings[-1])
        assert index < 8 or sum(each.time_s is None for each in readings) <= MAX_HELD_READINGS
    timeline.finish()
    times_s = [each.time_s for each in readings if not math.isnan(each.time_s)]
    assert times_s == sorted(times_s)
    assert timeline.calendar.utc_at(0) is not None
