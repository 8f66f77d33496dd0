"""Several files as one log."""

import gzip
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sigraim as api
from sigraim.readers import folders
from tests.helpers import CONFIGS, write
from tests.monitoring.archives import attack, dated_lines, save
from tests.monitoring.skies import VERSION_2, bands, shift, write_log


def codes(notices):
    return [notice.code for notice in notices]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return api.monitor(VERSION_2, save(tmp_path_factory.mktemp("whole") / "log.csv", attack()))


@settings(max_examples=5)
@given(
    cuts=st.sets(st.integers(1, 899), min_size=1, max_size=6),
    overlap=st.integers(0, 300),
    names=st.permutations("abcdefg"),
)
def test_any_split_gives_the_findings_of_the_whole(whole, cuts, overlap, names):
    edges = [0, *sorted(cuts), 900]
    with tempfile.TemporaryDirectory() as folder:
        for name, first, stop in zip(names, edges, edges[1:], strict=False):
            save(Path(folder, name), attack(), first, stop + overlap)
        report = api.monitor(VERSION_2, folder)
    assert [event.start_s for event in whole.events] == [201, 505]
    assert (report.events, report.alarms) == (whole.events, whole.alarms)
    assert report.series == whole.series


def test_a_receivers_stream_may_be_cut_anywhere(tmp_path):
    source = CONFIGS / "logs/jamming.nmea.gz"
    data, requirement = gzip.decompress(source.read_bytes()), api.calibrate(source, end=900)
    edges = [0, *sorted(np.random.default_rng(0).integers(0, len(data), 7)), len(data)]
    for number, (first, stop) in enumerate(pairwise(edges)):
        write(tmp_path, data[first:stop], f"{9 - number}.log")
    (event,) = api.monitor(requirement.requirement, tmp_path).events
    assert (event.id, event.start_time) == ("event@961", "2025-03-05T12:16:01Z")


def test_files_without_a_date_go_by_their_clock(tmp_path):
    header, *lines = write_log(tmp_path / ".all", bands(length=90)).read_text().splitlines(True)
    paths = [save(tmp_path / f"{n}.csv", (header, lines), n, n + 30) for n in (60, 0, 30)]
    joined, single = (api.inspect_log(each).series[0] for each in (paths, tmp_path / ".all"))
    assert vars(joined) == pytest.approx(vars(single))


def test_files_of_other_signals_at_the_same_time_are_merged(tmp_path):
    columns = bands(length=50)
    for system in "GER":
        save(tmp_path / system, dated_lines({k: v for k, v in columns.items() if k[0] == system}))
    summary = api.inspect_log(tmp_path)
    assert (summary.epochs, {each.count for each in summary.series}) == (50, {50})
    assert (len(summary.series), summary.notes) == (24, ())


@pytest.mark.parametrize("bad", [0, 1, 2])
def test_a_bad_file_is_named_counts_as_blind_and_stops_nothing(tmp_path, bad):
    log = dated_lines(bands(length=900))
    for number in range(3):
        save(tmp_path / f"{number}.csv", log, 300 * number, 300 * (number + 1))
    write(tmp_path, b"\0\1" * 500, f"{bad}.csv")
    write(tmp_path, "# Our station", "README.md")
    report = api.monitor(VERSION_2, tmp_path)
    (unread,) = [each for each in report.warnings if each.code == "file-unread"]
    assert f"{bad}.csv" in unread
    assert 299 <= report.blind_s < 380  # After a gap, its event waits for a lull.
    assert report.after_warm_up_s == pytest.approx(877, abs=2)


def test_a_file_that_contradicts_another_cannot_hide_an_attack(tmp_path):
    save(tmp_path / "a.csv", dated_lines(bands(length=300)))
    save(tmp_path / "b.csv", dated_lines(shift(bands(length=300), 100, None, -9)))
    report = api.monitor(VERSION_2, tmp_path)
    assert "files-disagree" in codes(report.warnings)
    assert not report.passed(fail_on=["blind"])


def test_a_span_in_utc(sigraim, tmp_path):
    for first in (0, 450):
        save(tmp_path / f"{first}.csv", attack(), first, first + 450)

    def run(*span):
        return sigraim("monitor", VERSION_2, tmp_path, *span, "--format", "json")

    by_seconds = run("--from", "400s", "--to", "10min").json()
    assert [event["id"] for event in by_seconds["events"]] == ["event@505"]
    for span in (
        ("--from", "2025-03-05T23:56:40Z", "--to", "2025-03-06"),
        ("--from", "2025-03-06 00:56:40+01:00", "--to", "600"),
    ):
        assert run(*span).json() == by_seconds
    assert "lacks 85,800 s" in run("--from", "2025-03-05").err
    assert "begins at 2025-03-05 23:50:00 UTC" in run("--from", "2025-04-01").err
    for wrong in ("23:56", "2025-13-01", "05/03/2025"):
        assert (run("--from", wrong).code, "--from" in run("--from", wrong).err) == (2, True)
    undated = write_log(tmp_path / ".undated", bands(length=50))
    assert "has no date" in sigraim("monitor", VERSION_2, undated, "--to", "2025-03-06").err


@pytest.mark.parametrize(
    ("extra", "cause"), [("-", "a stream must be the only log"), ("nowhere", "no such file")]
)
def test_what_cannot_be_joined_is_refused(sigraim, tmp_path, extra, cause):
    result = sigraim("inspect", save(tmp_path / "a.csv", attack(), 0, 9), extra)
    assert (result.code, cause in result.err) == (2, True)


def test_stations_go_by_header_by_folder_or_by_name(tmp_path):
    def file(path, start_s=0.0, marker=""):
        return folders.LogFile(path, folders.Stamp(start_s), "table", "cn0", marker)

    files = [file("x/b", marker="AJAC"), file("y/a", 9, "AJAC"), file("roof/q"), file("roof/p", 9)]
    named = [file("n/mast_001.csv"), file("n/mast_002.csv", 9), file("n/car.csv")]
    at_once = [file("all/rx01.csv"), file("all/rx02.csv")]
    found = folders.stations([each.path for each in named], [*files, *named, *at_once])
    sizes = {name: len(own) for name, own in found.items()}
    assert sizes == {"AJAC": 2, "roof": 2, "mast": 2, "car": 1, "rx01": 1, "rx02": 1}
