"""A state carries a monitor across a restart, and is trusted only if it should be."""

import json
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import sigraim as api
from sigraim.monitoring.service import state_file
from tests.helpers import ROOT
from tests.monitoring.archives import attack, dated_lines, records, save
from tests.monitoring.skies import (
    HAND_WRITTEN,
    VERSION_1,
    VERSION_2,
    VERSION_3,
    bands,
    shift,
    write_log,
)


def untrusted(report):
    return " ".join(each for each in report.warnings if each.code == "state-not-trusted")


@pytest.mark.parametrize("kind", [VERSION_1, VERSION_2, "cusum"])
@pytest.mark.parametrize("replay", [False, True])
def test_runs_in_turn_give_the_report_of_one(tmp_path, kind, replay):
    source = api.loads(HAND_WRITTEN) if kind == "cusum" else kind
    options = {"detector": kind} if kind == "cusum" else {}
    whole = api.monitor(source, save(tmp_path / "whole.csv", attack()), **options)
    for first, stop in ((0, 250), (250, 520), (520, 760), (760, 900)):
        log = save(tmp_path / "part.csv", attack(), 0 if replay else first, stop)
        report = api.monitor(source, log, state=tmp_path / "state", timeline=True, **options)
    assert (report.events, report.alarms) == (whole.events, whole.alarms)
    assert (report.blind_s, report.availability) == (whole.blind_s, whole.availability)


def test_a_replay_that_is_killed_at_random_loses_no_event(tmp_path):
    (header, lines), rng, told = attack(), np.random.default_rng(23), []
    whole = api.monitor(VERSION_2, save(tmp_path / "whole.csv", attack()))
    command = [sys.executable, "-m", "sigraim", "monitor", VERSION_2, "-", "--format", "jsonl"]
    command += ["--state", tmp_path / "state", "--heartbeat", "1s"]
    moments = [rng.integers(*span) for span in ((205, 330), (330, 500), (506, 560), (600, 890))]
    ends = [signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL, None]
    for stop, end in zip([*moments, len(lines)], ends, strict=True):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as process:
            watchdog = threading.Timer(100, process.kill)
            watchdog.start()
            writer = threading.Thread(target=feed, args=[process, header + "".join(lines[:stop])])
            writer.start()
            while end and not (told and told[-1]["time_s"] >= stop - 5):
                told.append(json.loads(process.stdout.readline()))
            writer.join()
            process.send_signal(end) if end else process.stdin.close()
            told += records(process.stdout.read())
            watchdog.cancel()
            if end != signal.SIGKILL:
                assert (process.wait(), told[-1]["type"]) == (1, "summary")
    ids = [event.id for event in whole.events]
    for kind in ("event_start", "event_end"):
        assert list(dict.fromkeys(each["id"] for each in told if each["type"] == kind)) == ids
    spans = [(each["start_s"], each["end_s"]) for each in told[-1]["events"]]
    assert spans == [(event.start_s, event.end_s) for event in whole.events]


def feed(process, text):
    process.stdin.write(text)
    process.stdin.flush()


def test_the_time_between_two_runs_is_blind(tmp_path):
    log, state = dated_lines(bands(length=600)), tmp_path / "state"
    api.monitor(VERSION_2, save(tmp_path / "a.csv", log, 0, 200), state=state)
    report = api.monitor(VERSION_2, save(tmp_path / "b.csv", log, 400), state=state)
    assert 200 <= report.blind_s <= 250
    assert [event.suspected for event in report.events] == ["no data"]


@pytest.fixture
def state(tmp_path):
    api.monitor(VERSION_2, save(tmp_path / "a.csv", attack(), 0, 250), state=tmp_path / "state")
    return tmp_path / "state"


def resealed(text, change):
    document = json.loads(text)
    change(document["state"]["Saved"]["monitor"]["MonitorState"])
    return json.dumps({**document, "sha256": state_file._digest(document["state"])})


def meter(state):
    return state["metrics"][0]["MetricState"]["meter"]["LevelMeter"]


DAMAGES = {
    "cut": lambda text: text[:-99],
    "one digit": lambda text: text.replace('"reached_s":249', '"reached_s":248'),
    "empty": lambda text: "",
    "deep": lambda text: "[" * 100_000,
    "a pickle": lambda text: "cos\ngetcwd\n(tR.",
    "later": lambda text: text.replace('"version":1', '"version":99'),
    "class": lambda text: resealed(text, lambda state: state.update(events={"Path": {}})),
    "type": lambda text: resealed(text, lambda state: state.update(forgotten_alarms="many")),
    "size": lambda text: resealed(
        text, lambda state: meter(state)["values"]["Recent"]["rows"].update(shape=[10**9, 24])
    ),
    "shape": lambda text: resealed(
        text, lambda state: meter(state)["values"]["Recent"]["rows"].update(shape=[24, 6])
    ),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_state_is_named_put_aside_and_not_trusted(state, tmp_path, damage):
    state.write_text(text := DAMAGES[damage](state.read_text()))
    report = api.monitor(VERSION_2, save(tmp_path / "b.csv", attack(), 600), state=state)
    assert ("later version" if damage == "later" else "damaged") in untrusted(report)
    assert not report.events
    assert (tmp_path / "state.untrusted").read_text() == text


def test_a_state_of_another_requirement_or_time_is_not_trusted(state, tmp_path):
    def run(source, hour):
        log = dated_lines(bands(length=100), np.datetime64(f"2025-03-{hour}:00").item())
        copy = shutil.copy(state, tmp_path / "copy")
        return api.monitor(source, save(tmp_path / "b.csv", log), state=copy)

    assert "another requirement" in untrusted(run(VERSION_1, "06T00"))
    assert "another log" in untrusted(run(VERSION_2, "05T12"))
    stale = run(VERSION_2, "06T02")
    assert "stale" in untrusted(stale)
    assert (stale.blind_s, stale.passed()) == (7800 - 249, False)


def test_another_log_of_the_same_time_is_not_skipped(state, tmp_path):
    before = state.read_text()
    with pytest.raises(api.InputError, match="another log"):
        api.monitor(VERSION_2, save(tmp_path / "b.csv", dated_lines(bands(seed=7))), state=state)
    assert state.read_text() == before


def test_an_input_is_never_taken_for_the_state(sigraim, tmp_path):
    log = save(tmp_path / "a.csv", attack())
    assert sigraim("monitor", VERSION_2, log, "--state", log).code == 2
    assert log.read_text().startswith("time,")


def test_a_level_that_is_accepted_is_normal_from_then_on(tmp_path):
    columns = shift(shift(bands(length=1200), 200, None, -9, " 1C"), 900, 950, -8, " 1C")
    log, state = dated_lines(columns), tmp_path / "state"
    assert api.monitor(VERSION_2, save(tmp_path / "a.csv", log, 0, 400), state=state).events
    for first, stop in ((420, 700), (700, 1200)):
        part = save(tmp_path / "b.csv", log, first, stop)
        report = api.monitor(VERSION_2, part, state=state, accept=["2025-03-05T23:56:50"])
    found = [(event.start_s, event.ended) for event in report.events]
    assert found == [(201, "accepted"), (901, "recovered")]
    assert "level-accepted" in [each.code for each in report.warnings]


def test_an_old_time_to_accept_does_not_accept_a_new_attack(state, tmp_path):
    log = save(tmp_path / "b.csv", attack(), 250, 300)
    (event,) = api.monitor(VERSION_2, log, state=state, accept=["100s"]).events
    assert event.ended == "open"


def test_a_service_keeps_few_alarms_and_counts_all(tmp_path, monkeypatch):
    monkeypatch.setattr("sigraim.monitoring.policy.MAX_ALARMS_KEPT", 2)
    columns = bands(length=600)
    for number in range(1, 7):
        shift(columns, 80 * number, 80 * number + 15, -9, f"E{number:02}")
    report = api.monitor(VERSION_2, write_log(tmp_path / "a", columns), state=tmp_path / "state")
    assert ([a.satellite for a in report.alarms], report.alarm_count) == (["E05", "E06"], 6)


def test_a_stored_state_of_version_1_resumes(tmp_path):
    state = shutil.copy(ROOT / "tests/stored/state-v1.json", tmp_path)
    report = api.monitor(VERSION_3, save(tmp_path / "b.csv", attack(), 250), state=state)
    whole = api.monitor(VERSION_3, save(tmp_path / "whole.csv", attack()))
    assert not untrusted(report)
    assert [(each.id, each.end_s) for each in report.events] == [
        (each.id, each.end_s) for each in whole.events
    ]
    assert report.events[0].start_s < 250
