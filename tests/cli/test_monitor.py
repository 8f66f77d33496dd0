import queue
import subprocess
import sys
import threading

import numpy as np
import pytest

from tests.helpers import CASE1, ROOT, write
from tests.monitoring.skies import (
    VERSION_1,
    VERSION_2,
    bands,
    one_series,
    shift,
    sky,
    write_log,
)

JSON = ("--format", "json")


@pytest.fixture
def attacked(tmp_path):
    columns = shift(shift(bands(), 400, 500, -8, " 1C"), 900, None, -9, "G03 2L")
    return write_log(tmp_path / "log.csv", columns)


def test_the_verdict_and_events_come_first_and_the_rest_is_folded(sigraim, attacked):
    result = sigraim("monitor", VERSION_2, attacked)
    lines = result.out.splitlines()
    assert (result.code, lines[0]) == (1, "ALARM: 1 event on L1, and 1 alarm on 1 of 24 series")
    assert lines[4].split()[-5:-3] == ["L1", "drop"]
    assert "consistent with jamming" in result.out
    assert "18 within events, and 1 outside." in result.out
    assert "still in alarm" in result.out
    assert "E05 1C" not in result.out
    everything = sigraim("monitor", VERSION_2, attacked, "--all").out
    assert everything.count("E05 1C") == 2
    assert max(map(len, everything.splitlines())) <= 80


def test_json_and_csv(sigraim, attacked):
    fields = sigraim("monitor", VERSION_2, attacked, *JSON).json()
    (event,) = fields["events"]
    assert (event["bands"], event["kind"], event["start_time"]) == (["L1"], "drop", None)
    assert (fields["alarm_count"], fields["blind_s"], fields["passed"]) == (19, 0, False)
    assert fields["promised_alarm_count"] == pytest.approx(0.01 * 24 * 1177 / 60)
    assert [band["band"] for band in fields["bands"]] == ["L1", "L2"]
    assert 1.75 < fields["bands"][0]["smallest_change_db"] < 2.6
    rows = sigraim("monitor", VERSION_2, attacked, "--format", "csv").out.splitlines()
    assert len(rows) == 25
    assert "band_events" in rows[0]


def test_findings_carry_utc_where_the_log_has_a_date(sigraim, tmp_path):
    rows = [
        f"2024-09-12T10:{second // 60:02}:{second % 60:02}Z,{44 if second < 100 else 20}"
        for second in (*range(120), *range(150, 160))
    ]
    log = write(tmp_path, "\n".join(["time,G01 1C", *rows, ""]), "log.csv")
    fields = sigraim("monitor", VERSION_2, log, *JSON).json()
    assert fields["alarms"][0]["start_time"] == "2024-09-12T10:01:41Z"
    assert fields["events"][0]["start_time"] == "2024-09-12T10:02:05Z"


def test_plot_and_report(sigraim, attacked, tmp_path):
    log = attacked.rename(tmp_path / "<b>.csv")
    plot, page = tmp_path / "plot.svg", tmp_path / "incident.html"
    assert sigraim("monitor", VERSION_2, log, "--plot", plot, "--report", page).code == 1
    assert all(words in plot.read_text() for words in ("Not monitored", "Galileo", "drop"))
    text = page.read_text()
    assert all(words in text for words in ("ALARM: 1 event", "data:image/svg", "&lt;b&gt;.csv"))
    assert "--force" in sigraim("monitor", VERSION_2, log, "--report", page).err


def test_a_monitor_that_could_not_have_seen_the_fault_says_blind(sigraim, tmp_path):
    noisy = VERSION_1.read_text().replace('std = "0.', 'std = "4.')
    log = write_log(tmp_path / "log.csv", shift({"G01": one_series(100)}, 60, None, -10))
    result = sigraim("monitor", write(tmp_path, noisy), log)
    assert (result.code, result.out.split(":")[0]) == (1, "BLIND for 100.0% of the time")


def test_max_blind_sets_the_share_that_fails(sigraim, tmp_path):
    log = write_log(tmp_path / "log.csv", shift({"G01": one_series(1023)}, 0, 200, np.nan))
    command = ("monitor", VERSION_2, log, "--signals", "G01")
    result = sigraim(*command)
    assert result.code == 0
    assert result.out.startswith("NO ALARM on 1 series, but blind for 20.0%")
    shares = ("10%", "0.1", "20%", "100%", "10", "-1%")
    codes = [sigraim(*command, f"--max-blind={each}").code for each in shares]
    assert codes == [1, 1, 0, 0, 2, 2]


def test_a_span_that_begins_or_ends_in_a_gap_counts_that_time(sigraim, tmp_path):
    rows = [f"{second},44" for second in (*range(100), *range(1000, 1100))]
    log = write(tmp_path, "\n".join(["time,G01 1C", *rows, ""]), "log.csv")
    for span in (("--to", "500s"), ("--from", "500s")):
        result = sigraim("monitor", VERSION_2, log, *span, *JSON)
        assert result.code == 1
        assert result.json()["blind_s"] > 390


def test_strict_fails_on_a_warning_and_not_on_a_note(sigraim, tmp_path):
    log = write_log(tmp_path / "log.csv", bands(length=300))
    assert sigraim("monitor", VERSION_2, log).code == 0
    assert sigraim("monitor", VERSION_2, log, "--strict").code == 1
    alone = sigraim("monitor", VERSION_1, log, "--strict", "--signals", "G04 1C")
    assert alone.code == 0
    assert "no band test" in alone.err


def test_a_budget_beyond_the_data_marks_the_headline(sigraim, tmp_path):
    text = VERSION_2.read_text().replace("alpha = 0.01", "alpha = 1e-7")
    log = write_log(tmp_path / "log.csv", bands(length=300))
    assert "(extrapolated)" in sigraim("monitor", write(tmp_path, text), log).out.splitlines()[0]


def test_a_step_of_the_clock_is_a_warning(sigraim, tmp_path):
    rows = [f"{second},44" for second in (*range(5000, 5100), *range(1000, 1100))]
    log = write(tmp_path, "\n".join(["time,G01 1C", *rows, ""]), "log.csv")
    result = sigraim("monitor", VERSION_2, log, "--strict")
    assert result.code == 1
    assert "A spoofer can cause that" in result.err


def test_phase_slips_do_not_switch_the_detector_off(sigraim, tmp_path):
    lines = [
        f"{'     3.04           OBSERVATION DATA    G':60}RINEX VERSION / TYPE",
        f"{'G    2 L1C S1C':60}SYS / # / OBS TYPES",
        f"{'':60}END OF HEADER",
    ]
    for second in range(120):
        slip, cn0 = (" ", 44) if second < 60 else ("1", 29)
        lines.append(f"> 2024 01 01 00 {second // 60:02}{second % 60:11.7f}  0  1")
        lines.append(f"G01{1e8:14.3f}{slip} {cn0:14.3f}")
    log = write(tmp_path, "\n".join([*lines, ""]), "log.rnx")
    for file in (write(tmp_path, CASE1), VERSION_2):
        (alarm,) = sigraim("monitor", file, log, *JSON).json()["alarms"]
        assert 60 <= alarm["start_s"] <= 63


def test_a_linear_model_reads_a_log_in_decibels(sigraim, tmp_path):
    values = np.r_[np.full(100, 41.2), np.full(100, 41.0)]  # The threshold is at 41.11.
    log = write_log(tmp_path / "log.csv", {"G01": values})
    result = sigraim("monitor", write(tmp_path, CASE1), log, "--from", "30s", *JSON)
    assert result.code == 1
    assert [alarm["start_s"] for alarm in result.json()["alarms"]] == [102]


@pytest.mark.parametrize("period_s", [0.2, 0.4, 0.996, 1.2])
def test_a_log_at_another_rate_is_caught_in_time(sigraim, tmp_path, period_s):
    columns = shift(bands(length=round(400 / period_s)), round(300 / period_s), None, -7)
    result = sigraim("monitor", VERSION_2, write_log(tmp_path / "a.csv", columns, period_s), *JSON)
    (event,) = result.json()["events"]
    assert 299.5 <= event["start_s"] <= 306
    assert result.json()["bands"][0]["availability"] == pytest.approx(279 / 377, abs=0.02)
    assert ("decimated" in result.err) == (period_s < 0.5)


def test_one_slow_series_does_not_stop_the_rest(sigraim, tmp_path):
    columns = bands(length=600)
    columns["G01 1C"][np.arange(600) % 5 > 0] = np.nan
    result = sigraim("monitor", VERSION_2, write_log(tmp_path / "log.csv", columns))
    assert result.code == 0
    assert "for want of a model: G01 1C." in result.err


@pytest.mark.parametrize(
    ("length", "period_s", "cause"), [(20, 1, "nothing was monitored"), (200, 30, "not fit")]
)
def test_a_log_that_cannot_be_monitored_is_no_pass(sigraim, tmp_path, length, period_s, cause):
    result = sigraim("monitor", VERSION_1, write_log(tmp_path / "a.csv", sky(4, length), period_s))
    assert result.code == 2
    assert cause in result.err


def test_on_a_pipe_findings_print_before_the_log_ends(tmp_path):
    columns = shift(shift(bands(length=300), 100, 130, -15, " 1C"), 290, None, -9, "G03 2L")
    command = [sys.executable, "-m", "sigraim", "monitor", str(VERSION_2), "-"]
    with subprocess.Popen(
        command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        process.stdin.write(write_log(tmp_path / "log.csv", columns).read_text())
        process.stdin.flush()
        lines = queue.Queue()

        def read_three():
            lines.put([process.stdout.readline() for _ in range(3)])

        threading.Thread(target=read_three, daemon=True).start()
        try:
            start, end, alarm = lines.get(timeout=60)
        finally:
            process.stdin.close()
        assert start.startswith("100 s: EVENT on L1: drop")
        assert "has ended on L1" in end
        assert "ALARM on G03 2L" in alarm
        assert process.wait() == 1


def test_dips_within_the_budget_are_no_event_and_fit_on_one_screen(sigraim, tmp_path):
    log = write_log(tmp_path / "log.csv", shift(bands(), 900, 920, -9, "G03 2L"))
    result = sigraim("monitor", VERSION_2, log)
    assert (result.code, result.out.split(":")[0]) == (1, "NO EVENT")
    assert "G03 2L at 90" in result.out
    assert len(result.out.splitlines()) <= 22
