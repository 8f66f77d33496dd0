import csv
import io
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sigraim as library
from sigraim.readers import source
from tests.helpers import ROOT, write
from tests.screening import city

LOG, REFLECTED = city.observations(70)
COLUMNS = "time,satellite,signal,cn0,elevation_deg,pseudorange_m,carrier_cycles,carrier_lock\n"


@pytest.fixture
def street(tmp_path):
    return write(tmp_path, LOG, "log"), "--nav", write(tmp_path, city.navigation(), "nav")


def rows_of(result):
    return list(csv.DictReader(io.StringIO(result.out)))


@pytest.fixture
def reasons(sigraim, tmp_path):
    """The reasons of one signal by time, beside a G01 1C at 48 dB-Hz unless `alone`."""

    def run(times_s, level, name="G02,1C", elevation="", code=None, alone=False, lock=lambda t: 1):
        text = COLUMNS
        for t in times_s:
            ranges = ",," if code is None else f"{2e7 + code(t)},1e8,{lock(t)}"
            text += "" if alone else f"{t},G01,1C,48,,,,\n"
            text += f"{t},{name},{level(t)},{elevation},{ranges}\n"
        rows = rows_of(sigraim("screen", write(tmp_path, text), "--format", "csv"))
        own = (row for row in rows if f"{row['satellite']},{row['signal']}" == name)
        return {float(row["time"]): row["reason"] for row in own}

    return run


def test_reflections_are_rejected_and_direct_signals_kept(sigraim, street):
    result = sigraim("screen", *street, "--format", "csv")
    rows = rows_of(result)
    assert (result.code, len(rows)) == (0, LOG.count("\nG") + LOG.count("\nE") - 2)
    checked = set()
    for row in rows:
        past = {(int(row["time"]) - ago, row["satellite"]) in REFLECTED for ago in range(7)}
        # A low satellite passes only once it is steady.
        is_plain = past == {True} or (past == {False} and float(row["elevation_deg"]) > 20)
        if is_plain and int(row["time"]) >= 6:
            assert row["usable"] == ("no" if True in past else "yes"), row
            checked.add(row["usable"])
    assert checked == {"yes", "no"}


@pytest.mark.parametrize("site", [[], ["--site", "48,4"]])
def test_directions_are_those_of_the_true_place(sigraim, street, site):
    _, elevation, azimuth = np.degrees(city.geometry(np.arange(70)))
    number = {orbit.id: n for n, orbit in enumerate(city.ORBITS)}
    for row in rows_of(sigraim("screen", *street, *site, "--format", "csv")):
        at = number[row["satellite"]], int(row["time"])
        assert float(row["elevation_deg"]) == pytest.approx(elevation[at], abs=0.06)
        assert float(row["azimuth_deg"]) == pytest.approx(azimuth[at] % 360, abs=0.5)


@pytest.mark.parametrize(
    ("name", "elevation", "deficit_db", "reason"),
    [
        ("G02,1C", "", 5.9, "strong"),
        ("G02,1C", "", 6.1, "weak"),
        ("G02,1C", 90, 11.9, "strong"),
        ("G02,1C", 10, 2.2, "weak"),
        ("C11,2I", "", 8.9, "strong"),
        ("G02,5Q", "", 10, "strong"),  # It is the best of its own band.
        ("G01,2W", "", 25, "strong"),  # It follows its L1.
        ("G02,2W", "", 25, "weak"),  # It has none to follow.
    ],
)
def test_the_allowance(reasons, name, elevation, deficit_db, reason):
    assert reasons(range(8), lambda t: 48 - deficit_db, name, elevation)[7] == reason


@pytest.mark.parametrize("rate_hz", [0.5, 1, 5, 10])
def test_times_are_in_seconds_at_any_rate(reasons, rate_hz):
    times_s = [n / rate_hz for n in range(round(40 * rate_hz))]
    found = reasons(times_s, lambda t: 36, code=lambda t: 0)
    assert found == {t: "new" if t < 2.95 else "weak" if t < 29.95 else "steady" for t in times_s}


def test_a_slow_log_is_judged_once_its_interval_is_known(reasons):
    found = reasons([0, 30, 60, 90, 600, 630], lambda t: 46)
    assert list(found.values()) == ["new", "new", "strong", "strong", "new", "strong"]


def test_a_gap_starts_every_signal_anew(reasons):
    found = reasons([*range(10), *range(20, 30)], lambda t: 46)
    assert [t for t, reason in found.items() if reason == "new"] == [0, 1, 2, 20, 21, 22]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"code": lambda t: 299_792.458 * (t > 35)}, "steady"),
        ({"code": lambda t: 8 * (t > 35)}, "weak"),
        ({"code": lambda t: max(0, t - 30)}, "weak"),
        ({"code": lambda t: 0, "lock": lambda t: int(t != 35)}, "weak"),
        ({"code": lambda t: 0, "name": "G01,5Q"}, "weak"),  # Its L1 has no carrier.
        ({"code": lambda t: 0, "name": "G01,5Q", "alone": True}, "steady"),
    ],
)
def test_what_ends_steadiness(reasons, change, reason):
    level = 30 if "name" in change else 36
    assert reasons(range(50), lambda t: level, **change)[49] == reason


def test_a_wholly_blocked_sky_does_not_become_the_norm(reasons):
    found = reasons(range(1800), lambda t: 48 if t < 10 else 30, alone=True)
    assert {reason for t, reason in found.items() if t > 15} == {"weak"}
    found = reasons(range(180), lambda t: 48 if t < 10 else 38, alone=True)
    assert {reason for t, reason in found.items() if t > 15} == {"weak"}


def test_keep_fills_up_with_the_least_bad_and_they_are_not_usable(sigraim, tmp_path):
    levels = {"G01": 48, "G02": 47, "G03": 30, "G04": 38, "G05": 34}
    text = "time,satellite,signal,cn0\n"
    text += "".join(f"{t},{name},1C,{level}\n" for t in range(9) for name, level in levels.items())
    command = "screen", write(tmp_path, text), "--keep", 4, "--format"
    last = [(row["usable"], row["kept"]) for row in rows_of(sigraim(*command, "csv"))[-5:]]
    assert last == [("yes", "yes"), ("yes", "yes"), ("no", "no"), ("no", "yes"), ("no", "yes")]
    result = sigraim(*command, "json")
    figures = [result.json()[key] for key in ("usable", "filled", "too_few_share", "passed")]
    assert (result.code, figures) == (1, [12, 3 * 4 + 6 * 2, 1, False])


@pytest.mark.parametrize(("names", "too_few_s"), [("G1 G2 G3 G4", 2), ("G1 G2 G3 E4", 20)])
def test_each_constellation_costs_a_satellite(tmp_path, names, too_few_s):
    rows = (f"{t},{name},1C,45\n" for t in range(21) for name in names.split())
    report = library.screen(write(tmp_path, "time,satellite,signal,cn0\n" + "".join(rows)))
    assert report.too_few_s == too_few_s


def test_a_gap_is_untested_time(sigraim, tmp_path):
    times_s = [*range(20), *range(100, 120)]
    rows = (f"{t},G{n},1C,45\n" for t in times_s for n in range(1, 7))
    log = write(tmp_path, "time,satellite,signal,cn0\n" + "".join(rows))
    result = sigraim("screen", log, "--format", "json")
    assert (result.code, result.json()["too_few_s"]) == (1, 2 + 81 + 2)
    assert sigraim("screen", log, "--max-blind", "90%").code == 0
    assert sigraim("screen", log, "--max-blind", "90%", "--strict").code == 1


@settings(max_examples=8)
@given(block_bytes=st.integers(100, 5000), epochs=st.integers(1, 70))
def test_verdicts_depend_neither_on_chunks_nor_on_the_future(tmp_path_factory, block_bytes, epochs):
    from sigraim.screening.show.views import csv_rows

    folder = tmp_path_factory.mktemp("cut")
    nav = write(folder, city.navigation(), "nav")

    def screened(text):
        parts, clean = [], folder / "clean"
        options = {"keep": 12, "output": clean, "force": True, "on_verdicts": parts.append}
        library.screen(write(folder, text), nav=nav, **options)
        return "".join(map(csv_rows, parts)), clean.read_text()

    whole, start = screened(LOG), ">".join(LOG.split(">")[: epochs + 1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_BYTES", block_bytes)
        patch.setattr("sigraim.readers.detect._LOOK_BYTES", 100)
        rows, clean = screened(start)
    assert rows == whole[0][: len(rows)]
    assert rows.splitlines()[-1].startswith(f"{epochs - 1},")
    assert clean == whole[1][: len(start)]


def test_a_pipe_gives_the_same_rows_while_it_is_still_open(sigraim, street):
    expected = sigraim("screen", *street, "--format", "csv").out
    command = [sys.executable, "-m", "sigraim", "screen", "-", *street[1:], "--format", "csv"]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        process.stdin.write(LOG[:20_000])
        process.stdin.flush()
        early = process.stdout.readline() + process.stdout.readline()
        process.stdin.write(LOG[20_000:])
        process.stdin.close()
        assert early + process.stdout.read() == expected


@pytest.mark.parametrize(
    ("log", "options", "code"),
    [
        (LOG.replace("> 2025", "> 2024"), [], "screen-orbits-unused"),
        (LOG.replace("C1C", "D1C"), [], "screen-orbits-unused"),
        (LOG, ["--site", "-30,100"], "screen-below-horizon"),
    ],
    ids=["old orbits", "no position", "wrong site"],
)
def test_orbits_that_do_not_fit_get_a_warning(sigraim, street, log, options, code):
    street[0].write_text(log)
    notices = sigraim("screen", *street, *options, "--format", "json").json()["notices"]
    assert (code, "warning") in [(notice["code"], notice["severity"]) for notice in notices]


def test_another_metric_is_refused(sigraim, tmp_path):
    result = sigraim("screen", write(tmp_path, "time,dll\n0,0.1\n1,0.2\n"))
    assert (result.code, result.out) == (2, "")
    assert "needs C/N0" in result.err


@pytest.mark.parametrize("with_nav", [True, False])
def test_the_plot_names_each_satellite(sigraim, street, tmp_path, with_nav):
    pytest.importorskip("matplotlib")
    sigraim("screen", *street[: 3 if with_nav else 1], "--plot", tmp_path / "sky.svg")
    assert (tmp_path / "sky.svg").read_text().count(f"<!-- {min(REFLECTED)[1]} -->") == 1 + with_nav


@pytest.mark.parametrize("name", ["tst21_f9p", "tst19_m8t", "tst20_static", "berlin"])
def test_real_drives_meet_their_targets(real_data, name):
    from scripts import screening_study as study

    folder = real_data / "urban" / name
    seconds = study.seconds_of(folder, study.navigation(folder))
    for among in (seconds.is_l1, np.ones_like(seconds.is_l1)):
        passed, kept = seconds.score(among)
        assert passed <= 3
        assert kept >= study.MIN_KEPT[name]
