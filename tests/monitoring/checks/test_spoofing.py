"""Each check for spoofing: an attack that only it sees, and what looks like one and is not."""

import numpy as np
import pytest

import sigraim as api
from sigraim.errors import InputError
from sigraim.monitoring.records import State
from sigraim.monitoring.rows import LogSamples, RowMaker
from sigraim.readers import Series
from sigraim.readers.samples import ReceiverTrack
from tests.monitoring.skies import (
    VERSION_1,
    VERSION_2,
    VERSION_3,
    bands,
    noise,
    ranging,
    shift,
    states,
    watch,
    write_log,
)
from tests.monitoring.test_pipeline import outcome, rebuilt
from tests.readers import writers

LENGTH = 600
TIME_S = np.arange(float(LENGTH))
DURING = (TIME_S >= 200) & (TIME_S < 300)
MARCH_2025_S = 1_425_000_000.0
NEW_YEAR_2025_S = 1_419_724_818.0  # 16,432 days of GPS time, and 18 leap seconds.


def sky():
    return bands(length=LENGTH)


def only_event(report, signs, start_s, end_s, suspected="spoofing"):
    (event,) = report.events
    assert (event.signs, event.suspected, event.ended) == (signs, suspected, "recovered")
    assert start_s[0] <= event.start_s <= start_s[1]
    assert end_s[0] <= event.end_s <= end_s[1]
    return event


def ran(report):
    return {check.name for check in report.checks if check.ran_s}


def fixes(north_m):
    """A degree of latitude is 111.2 km here."""
    return {
        ("latitude_deg", ""): 48 + north_m / 111_200,
        ("longitude_deg", ""): np.full(LENGTH, 11.0),
    }


@pytest.mark.parametrize("kind", [VERSION_1, VERSION_2, VERSION_3])
@pytest.mark.parametrize("which", ["", "G"])
def test_a_code_that_leaves_its_carrier_is_spoofing_with_any_file(kind, which):
    columns = sky()
    observed = ranging(columns)
    shift(observed["pseudorange_m"], 0, None, np.cumsum(1.2 * DURING), which)
    report = watch(columns, kind, observed=observed)
    only_event(report, ("code-carrier",), (200, 206), (299, 306))
    on_l1 = (series for series in report.series if series.signal == "1C")
    assert not any(State.AVAILABLE in states(series, 206, 300) for series in on_l1)


@pytest.mark.parametrize("trouble", ["clock step", "slip", "one satellite", "noise", "own clock"])
def test_what_a_receiver_does_to_its_code_is_no_spoofing(trouble):
    columns = sky()
    observed = ranging(columns, code_std_m=8 if trouble == "noise" else 0.3)
    code = observed["pseudorange_m"]
    if trouble == "clock step":
        shift(code, 200, None, 299_792.458)
    elif trouble == "slip":
        shift(observed["carrier_cycles"], 200, None, 500)
        observed["carrier_lock"] = dict.fromkeys(columns, 1.0 * (TIME_S != 200))
    elif trouble == "one satellite":
        shift(code, 0, None, np.cumsum(3 * DURING), "G03 1C")
    elif trouble == "own clock":
        shift(code, 0, None, 30 * TIME_S)
    report = watch(columns, observed=observed)
    assert not report.events
    assert ("code-carrier" in ran(report)) == (trouble != "own clock")


def test_a_shift_between_bands_stands_as_long_as_it_lasts_and_the_ionosphere_is_followed():
    columns = bands(length=4000)
    code = ranging(columns)["pseudorange_m"]
    shift(code, 0, None, 4.8 * np.arange(4000) / 3600, " 2L")
    assert not watch(columns, observed={"pseudorange_m": code}).events
    report = watch(columns, observed={"pseudorange_m": shift(code, 500, 3500, 20, " 1C")})
    assert only_event(report, ("code-bands",), (500, 510), (3499, 3518)).bands == ["L1", "L2"]


def flattened(level_dbhz, start=200, stop=300):
    columns = sky()
    for number in range(1, 7):
        shift(columns, start, stop, level_dbhz - 41 - number, f"G0{number} 1C")
    return columns


def test_a_strong_flat_sky_is_spoofing_from_the_first_full_window():
    (event,) = watch(flattened(45, 0, None)).events
    assert (event.start_s, event.signs, event.suspected) == (6, ("flat-sky",), "spoofing")


def test_a_weak_flat_sky_is_interference():
    assert [each.suspected for each in watch(flattened(35)).events] == ["interference"]


def test_a_flat_sky_that_the_file_describes_is_normal(tmp_path):
    columns = flattened(44, 0, None)
    text = api.calibrate(write_log(tmp_path / "log.csv", columns)).text
    older = "\n".join(line for line in text.splitlines() if "flat_sky" not in line)
    assert older != text.rstrip("\n")
    for kind in (text, older.replace("version = 3", "version = 2"), "fma"):
        assert not watch(columns, kind).events
        assert watch(flattened(51, 0, None), kind).events[0].suspected == "spoofing"


@pytest.mark.parametrize("every", [1, 5])
def test_more_power_is_interference_and_needs_a_calibration(every):
    power = {("power_db", "L1"): np.where(TIME_S % every, np.nan, 60 + 2.0 * DURING)}
    report = watch(sky(), VERSION_3, receiver=power)
    assert only_event(report, ("power",), (200, 203), (299, 306), "interference").bands == ["L1"]
    older = watch(sky(), VERSION_2, receiver=power)
    assert "a new calibration" in next(x.needs for x in older.checks if x.name == "power")


def test_a_static_receiver_that_moves_is_spoofed_but_a_stray_or_jammed_fix_is_not():
    moved = fixes(80 * DURING)
    only_event(watch(sky(), VERSION_3, receiver=moved), ("position",), (202, 202), (299, 299))
    assert "position" not in ran(watch(sky(), VERSION_2, receiver=moved))
    assert not watch(sky(), VERSION_3, receiver=fixes(5000 * (TIME_S == 200))).events
    jammed = watch(shift(sky(), 195, 300, -15), VERSION_3, receiver=moved)
    assert [event.suspected for event in jammed.events] == ["interference"]


def test_a_position_is_surveyed_or_comes_from_the_fixes(sigraim, tmp_path):
    columns = sky()
    plain = write_log(tmp_path / "plain.csv", columns)
    site = api.calibrate(plain, position="-33.9, 18.4, 20").requirement.metrics[0].calibration
    assert site.usual.site == (-33.9, 18.4, 20, 30)
    log = tmp_path / "log.nmea"
    log.write_bytes(writers.nmea(writers.make_sky(150, 6)))
    assert sigraim("calibrate", log, "--static", "-o", tmp_path / "c.toml").code == 0
    site = api.load(tmp_path / "c.toml").metrics[0].calibration.usual.site
    assert site[:3] == pytest.approx((48 + 7.038 / 60, 11 + 31 / 60, 545.4 + 46.9))
    for source, options, message in [
        (plain, {"static": True}, "no fixes"),
        (log, {"position": "11.5167,48.1173"}, "not its own"),
        (log, {"position": "48.1"}, "LAT,LON"),
        (log, {"position": "91,0"}, "-90 to 90"),
    ]:
        with pytest.raises(InputError, match=message):
            api.calibrate(source, **options)


def test_an_older_version_cannot_hold_the_new_tables():
    with pytest.raises(InputError, match="need version = 3"):
        api.loads(VERSION_3.read_text().replace("version = 3", "version = 2"))


@pytest.mark.parametrize("step_s", [-3600, 86_400, 3 * 86_400])
def test_a_step_of_the_time_or_date_is_an_event_and_no_outage(tmp_path, step_s):
    log = write_log(tmp_path / "log.csv", sky(), time_s=1e5 + TIME_S + step_s * (TIME_S >= 200))
    report = api.monitor(VERSION_2, log)
    (event,) = report.events
    assert (event.kind, event.start_s, event.suspected) == ("time", 200, "spoofing")
    assert report.end_s == LENGTH - 1


def test_a_step_of_the_time_stands_until_it_is_undone(tmp_path):
    log = write_log(tmp_path / "log.csv", sky(), time_s=1e5 + TIME_S - 3600 * DURING)
    only_event(api.monitor(VERSION_2, log), ("time-step",), (200, 200), (300, 300))


def test_leap_seconds_may_change_only_when_one_is_due():
    def events(change, first_s):
        leap = {("leap_seconds", ""): 18.0 + change, ("gps_time_s", ""): first_s + TIME_S}
        return [(x.kind, x.start_s, x.end_s) for x in watch(sky(), receiver=leap).events]

    assert events(-127 * DURING, MARCH_2025_S) == [("time", 200, 300)]
    assert events(TIME_S >= 200, MARCH_2025_S) == [("time", 200, 599)]
    assert events(TIME_S >= 200, NEW_YEAR_2025_S - 200) == []


def test_the_receivers_flag_is_a_sign_in_an_event_and_a_warning_outside():
    flag = {("jamming_flag", ""): 1.0 * DURING}
    alone = watch(sky(), receiver=flag)
    assert not alone.events
    assert "jamming flag for 100 s" in " ".join(alone.warnings)
    (event,) = watch(shift(sky(), 200, 300, -4), receiver=flag).events
    assert "jamming-flag" in event.signs


def test_decimation_keeps_a_slip_and_a_flag_of_a_sample_that_it_drops():
    time_s = np.arange(20) / 5
    pulse = 1.0 * (time_s == 1.8)
    flag = ReceiverTrack("spoofing_flag", time_s, pulse)
    rows = RowMaker(1.0, 10, observables=["carrier_lock"])
    rows.take(LogSamples(time_s, np.zeros(20, int), time_s, {"carrier_lock": 1 - pulse}, [flag]))
    (block,) = rows.blocks([Series("G01", "1C")], 3.8)
    assert block.values[:, 0].tolist() == [0, 1, 2, 3]
    assert block.observables["carrier_lock"][:, 0].tolist() == [1, 1, 0, 1]
    assert block.receiver["spoofing_flag", ""].tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("seed", range(3))
def test_every_check_goes_on_from_a_saved_state_wherever_the_log_is_cut(seed):
    rng = np.random.default_rng(seed)
    columns = shift(shift(flattened(45, 500, 540), 100, 130, np.nan), 0, 70, np.nan, "G02")
    observed = ranging(columns, seed)
    shift(observed["pseudorange_m"], 0, None, np.cumsum(1.2 * DURING), " 1C")
    receiver = {
        **fixes(80 * np.roll(DURING, 150)),
        ("power_db", "L1"): 60 + 0.3 * noise(rng, LENGTH) + 2 * DURING,
        ("leap_seconds", ""): 18.0 + 5 * np.roll(DURING, 50),
        ("clock_step_s", ""): np.where(TIME_S == 570, -60, np.nan),
        ("spoofing_flag", ""): 1.0 * DURING,
    }
    whole = watch(columns, VERSION_3, observed=observed, receiver=receiver)
    quiet = {check.name for check in whole.checks if not check.fired_s}
    assert quiet <= {"fade", "level", "jamming-flag"}
    cuts = rng.integers(0, 10**5, 25).tolist()
    cut = watch(columns, VERSION_3, cuts, resume=rebuilt, observed=observed, receiver=receiver)
    assert outcome(cut) == outcome(whole)
    assert [check[:4] for check in cut.checks] == [check[:4] for check in whole.checks]
