"""What holds for the observables of every format."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.monitoring.show import inspection
from sigraim.readers import LogOptions, inspect_log, read_log
from tests.readers.formats import HAS_DATE, WRITERS
from tests.readers.observing import observe
from tests.readers.writers import START_OF_WEEK_S, android, make_sky, rinex3

SKY = make_sky(12, per_system=1, missing=0.1)
START_GPS_S = 2149 * 604_800 + START_OF_WEEK_S
G01 = ("G01", "1C")
TABLE = "time,satellite,signal,cn0,carrier_lock,doppler_hz,power_db\n" + "".join(
    f"{i},G0{n},1C,{40 * (i % 5 > 0)},{i % 3 % 2},{i * n},{60 + i}\n"
    for i in range(12)
    for n in (1, 2)
)
LOGS = {name: write(SKY) for name, write in WRITERS.items()} | {"full table": TABLE.encode()}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("observables") / "log"


@pytest.mark.parametrize("name", LOGS)
@settings(max_examples=15)
@given(data=st.data())
def test_asking_changes_nothing_else_even_in_a_damaged_log(path, name, data):
    content = bytearray(LOGS[name])
    for _ in range(data.draw(st.integers(0, 6))):
        at = data.draw(st.integers(0, len(content) - 1))
        content[at : at + 1] = data.draw(st.sampled_from([b"", b"x", b"-", b"e99", b"\n", b" "]))

    def outcome(**asked):
        try:
            log = observe(path, bytes(content), **asked)
        except InputError as error:
            return str(error)
        own = {s: (c["time"], c["value"], c["lost"]) for s, c in log.signals.items()}
        return own, log.facts

    assert outcome() == outcome(observables=())


@pytest.mark.parametrize("name", ["rinex-3", "android", "full table"])
@pytest.mark.parametrize("block_bytes", [97, 1000])
def test_the_size_of_the_blocks_does_not_matter(path, name, block_bytes):
    assert observe(path, LOGS[name], block_bytes=block_bytes) == observe(path)


@pytest.mark.parametrize("name", LOGS)
def test_inspect_lists_what_asking_gives(path, name):
    log = observe(path, LOGS[name])
    found = {name for name, _ in log.receiver} | {
        name
        for columns in log.signals.values()
        for name, values in columns.items()
        if name not in ("time", "value", "lost") and any(value is not None for value in values)
    }
    held = set(inspect_log(path).observables)
    assert held - {"frequency_hz"} == found - {"frequency_hz"}


def test_inspect_says_it_in_text_and_json(path):
    path.write_text(TABLE)
    summary = inspect_log(path)
    assert json.loads(json.dumps(inspection.json_fields(summary)))["observables"] == [
        *("carrier_lock", "doppler_hz", "frequency_hz", "power_db")
    ]
    assert [block.text for block in inspection.blocks(summary)[2:4]] == [
        "Also of the signals: carrier lock, Doppler, carrier frequency",
        "Also of the receiver: in-band power",
    ]


@pytest.mark.parametrize("name", HAS_DATE)
@pytest.mark.parametrize("index", [0, 5])
def test_the_reported_time_is_kept_where_it_is_not_believed(path, name, index):
    times_s = [i + 3600 * (i == index) for i in range(12)]
    log = observe(path, WRITERS[name](make_sky(12, per_system=1), times_s))
    assert log.signals[G01]["time"] == list(range(12))
    at_s, said_s = zip(*log.receiver["gps_time_s", ""], strict=True)
    assert at_s == tuple(range(12))
    assert [each - START_GPS_S for each in said_s] == pytest.approx(times_s, abs=1e-3)


@given(rows=st.lists(st.tuples(st.sampled_from(["40", "40", "0", "", "99"]), st.booleans())))
def test_a_slip_on_a_dropped_sample_shows_on_the_next(path, rows):
    rows = [*rows, *[("40", True)] * (len(rows) + 1)]
    text = "".join(f"{i},{cn0},{int(lock)}\n" for i, (cn0, lock) in enumerate(rows))
    expected, unbroken = [], True
    for cn0, lock in rows:
        unbroken &= lock
        if cn0 == "40":
            expected.append(unbroken)
            unbroken = True
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sigraim.readers.tables.order._CHUNK_SAMPLES", 3)
        log = observe(path, "time,cn0,carrier_lock\n" + text)
    assert log.signals["unnamed", ""]["carrier_lock"] == expected


def test_read_log_keeps_the_columns(path):
    path.write_bytes(rinex3(SKY))
    track = read_log(path, LogOptions(observables=["doppler_hz"]))[G01]
    assert list(track.columns) == ["doppler_hz"]
    assert track.columns["doppler_hz"].tolist() == [-1234.567] * len(track.value)


def test_a_table_in_any_order_with_bad_cells(path):
    log = observe(
        path,
        "Time;Satellite;Signal;CN0;Elevation (deg);agc_db;leap_seconds;jamming_flag\n"
        "1;G01;1C;40,5;91;-3,5;18;yes\n0;G01;1C;40,5;12,25;-3;18;no\n2;G01;1C;40,5;low;;18;\n"
        "0;G01;5Q;40,5;12,25;7;18;no\n",
    )
    assert log.signals[G01]["elevation_deg"] == [12.25, None, None]
    assert log.signals["G01", "5Q"]["frequency_hz"] == [1176.45e6]
    assert log.receiver == {
        ("agc_db", "L1"): [(0, -3), (1, -3.5)],
        ("agc_db", "L5"): [(0, 7)],
        ("leap_seconds", ""): [(0, 18), (1, 18), (2, 18)],
        ("jamming_flag", ""): [(0, 0), (1, 1)],
    }


def test_a_wide_table_gives_only_the_receivers_columns(path):
    log = observe(path, "time,G01 1C,G02 1C,doppler_hz,power_db\n0,40,41,5,60\n1,40,41,5,61\n")
    assert log.held == ("power_db",)
    assert log.receiver == {("power_db", "L1"): [(0, 60), (1, 61)]}


def test_an_rtklib_status_file(path):
    epoch = (
        "$POS,2149,{0},{1},0,6378237,0,0,0,0\n$CLK,2149,{0},{1},1,-1500.0,0,0,0\n"
        "$SAT,2149,{0},G01,1,77.5,16.5,-0.4,0,0,36.1,0,0,0,0,0,0\n"
    )
    log = observe(path, epoch.format(10, 0) + epoch.format(11, 5))
    columns = log.signals["G01", "f1"]
    assert (columns["elevation_deg"], columns["azimuth_deg"]) == ([16.5] * 2, [77.5] * 2)
    assert log.receiver["clock_bias_s", ""] == [(1, -1.5e-6)]
    assert (log.receiver["longitude_deg", ""], log.receiver["height_m", ""]) == (
        [(1, 90)],
        [(1, 100)],
    )


def test_a_direction_serves_later_samples_for_a_minute(path):
    status = b"Status,,1,0,1,1,1575420000,40,120,45,1,1,1\n"
    content = android([{G01: 40}] * 9, range(0, 90, 10)).replace(
        b"\nFix", b"\n" + status + b"Fix", 2
    )
    assert observe(path, content).signals[G01]["elevation_deg"] == [None, *[45] * 6, None, None]


def test_real_table_against_numpy(real_data):
    path = real_data / "events/texbat_ds7_full.csv.gz"
    theirs = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="ascii")
    log, rows = observe(path), theirs[theirs["satellite"] == "G03"]
    for name in ("pseudorange_m", "carrier_cycles", "doppler_hz"):
        np.testing.assert_array_equal(np.array(log.signals["G03", "1C"][name], float), rows[name])
    assert {value for _, value in log.receiver["power_db", "L1"]} == set(theirs["power_db"])


def test_a_position_comes_once_an_epoch(path):
    rows = "".join(f"0,G0{n},40,48,{n}\n" for n in (1, 2))
    log = observe(path, "time,satellite,cn0,latitude_deg,longitude_deg\n" + rows)
    assert log.receiver == {("latitude_deg", ""): [(0, 48)], ("longitude_deg", ""): [(0, 1)]}
