"""Logs that nobody has calibrated."""

from datetime import timedelta

import numpy as np
import pytest

import sigraim as api
from tests.dask_cluster import dask_executor
from tests.monitoring.archives import START, dated_lines, records, save
from tests.monitoring.skies import bands, shift


def few(columns):
    return {name: values for name, values in columns.items() if "G" in name and "1C" in name}


def run(folder, columns):
    (station,) = api.monitor_auto(save(folder / "log.csv", dated_lines(few(columns))))
    return station


@pytest.mark.parametrize(("start", "stop", "db"), [(400, 460, -4), (150, None, -9), (150, 800, 3)])
def test_an_attack_is_found_and_not_learned_however_long(tmp_path, start, stop, db):
    station = run(tmp_path, shift(bands(length=900), start, stop, db, " 1C"))
    (event,) = station.events
    assert start <= event.start_s <= start + 6
    assert event.end_s == pytest.approx(stop or 899, abs=10)
    assert station.quiet
    assert all(end_s < start or start_s > (stop or 900) for start_s, end_s in station.quiet)


def disturbed(kind):
    columns, time_s = bands(length=200 if kind == "short" else 900), np.arange(900)
    if kind == "flat":
        return {name: values - values.mean() + 47 for name, values in columns.items()}
    change_db = {
        "short": 0,
        "jammed throughout": -14,
        "jammed at first": -9 * (time_s < 700),
        "jammed in the warm-up": -9 * (time_s < 10),
        "pulsed": -8 * (time_s // 10 % 2),
        "ramp": -time_s / 100,
        "late ramp": -np.maximum(time_s - 400, 0) / 60,
    }[kind]
    return shift(columns, 0, None, change_db)


@pytest.mark.parametrize(
    "kind",
    [
        *("short", "flat", "pulsed", "ramp", "late ramp"),
        *("jammed throughout", "jammed at first", "jammed in the warm-up"),
    ],
)
def test_what_may_be_an_attack_never_passes(tmp_path, kind):
    station = run(tmp_path, disturbed(kind))
    assert station.events or station.doubt.startswith("no quiet part")
    assert not station.passed(fail_on=["event"])


def test_a_quiet_log_passes_and_says_what_it_cannot_prove(sigraim, tmp_path):
    result = sigraim("monitor", "--auto", save(tmp_path / "a.csv", dated_lines(bands(length=600))))
    assert result.code == 0
    assert "taken as normal, 0 to 599 s" in result.out
    assert "Nothing proves" in result.out


@pytest.fixture
def network(tmp_path):
    for seed, (name, start) in enumerate({"east": 700, "west": 730, "north": 300}.items()):
        log = dated_lines(shift(few(bands(seed, 800)), start, start + 40, -9))
        save(tmp_path / name / "log.csv", log)
    save(tmp_path / "south/a.csv", dated_lines(bands(length=40), START + timedelta(days=1)))
    return tmp_path


def test_stations_by_day_with_events_that_coincide(sigraim, network):
    result = sigraim("monitor", "--auto", network, "--workers", "1")
    table = [" ".join(line.split()) for line in result.out.splitlines()[2:8]]
    assert (result.code, table[0]) == (1, "Station 2025-03-05 2025-03-06")
    assert table[2:] == [
        "east quiet 1 event*",
        "north 1 event quiet",
        "south in doubt in doubt",
        "west quiet 1 event*",
    ]
    *told, summary = records(
        sigraim("monitor", "--auto", network, "--format=jsonl", "--workers=1").out
    )
    assert [e["station"] for e in told if e["type"] == "event_start"] == ["east", "north", "west"]
    others = {s["name"]: [e["coincides_with"] for e in s["events"]] for s in summary["stations"]}
    assert others == {"east": [["west"]], "north": [[]], "south": [], "west": [["east"]]}


def test_stations_run_on_a_dask_cluster(network):
    logs = [network / "east", network / "south"]
    with dask_executor() as executor:
        remote = api.monitor_auto(logs, executor=executor)
    for there, here in zip(remote, api.monitor_auto(logs), strict=True):
        assert (there.events, there.days, there.notices) == (here.events, here.days, here.notices)


@pytest.mark.parametrize(
    ("log", "times_s"),
    [
        ("jammertest_static.ubx.gz", [360, 2400]),
        ("jammertest_passes.ubx.xz", [440, 895, 1450]),
        ("jammertest_convoy.24o.gz", [1100, 3000]),
        ("hanoi_interference.obs.gz", [2044, 2600, 2700]),
        ("m8_steps_5hz.ubx.gz", [170, 320, 400]),
        ("texbat_ds2.csv.gz", [120, 450]),
        ("texbat_ds7_full.csv.gz", [130, 400]),
    ],
)
def test_real_attacks_are_found(real_data, log, times_s):
    (station,) = api.monitor_auto(real_data / "events" / log)
    for time_s in times_s:
        assert any(event.start_s <= time_s <= event.end_s for event in station.events)


def test_a_real_archive_is_available(real_data):
    stations = api.monitor_auto(real_data / "archive")
    assert [station.name for station in stations] == ["AJAC", "NYA1"]
    assert all(station.report.bands[0].availability >= 0.95 for station in stations)
