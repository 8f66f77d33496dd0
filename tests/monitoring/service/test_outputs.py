"""What a service tells other programs."""

import csv
import os
import threading
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

import sigraim as api
from sigraim.monitoring import policy
from tests.helpers import write
from tests.monitoring.archives import attack, dated_lines, records, save
from tests.monitoring.skies import VERSION_2, bands


def test_json_lines(sigraim, tmp_path):
    log = save(tmp_path / "log.csv", attack())
    told = records(sigraim("monitor", VERSION_2, log, "--format=jsonl", "--station=roof").out)
    assert {each["station"] for each in told} == {"roof"}
    assert all(each["time"].startswith("2025-03-0") for each in told)
    events = [(e["type"], e["id"]) for e in told if e["type"] in ("event_start", "event_end")]
    assert events == [
        (f"event_{end}", f"event@{s}") for s in (201, 505) for end in ("start", "end")
    ]
    starts, ends = ({e["id"] for e in told if e["type"] == f"alarm_{x}"} for x in ("start", "end"))
    whole = sigraim("monitor", VERSION_2, log, "--format=json").json()
    assert starts == ends == {alarm["id"] for alarm in whole["alarms"]}
    assert [each["type"] for each in told].count("status") >= 1
    assert told[-1]["type"] == "summary"
    assert whole.items() <= told[-1].items()


def test_metrics_pass_prometheus_own_parser(sigraim, tmp_path):
    log, file, name = save(tmp_path / "log.csv", attack(), 0, 300), tmp_path / "m.prom", 'a"\\b}'
    for _ in range(2):  # A restart needs no --force.
        result = sigraim("monitor", VERSION_2, log, "--prometheus", file, "--station", name)
        assert result.code == 1
    samples = [s for each in text_string_to_metric_families(file.read_text()) for s in each.samples]
    assert {sample.labels["station"] for sample in samples} == {name}
    values = {(s.name.removeprefix("sigraim_"), s.labels.get("band")): s.value for s in samples}
    assert [values[key, None] for key in ("up", "event_active", "events_total")] == [0, 1, 1]
    assert [values["band_event_active", band] for band in ("L1", "L2")] == [1, 0]
    assert values["last_epoch_timestamp_seconds", None] == 1741218600 + 299
    other = write(tmp_path, "precious", "notes.txt")
    assert "--force" in sigraim("monitor", VERSION_2, log, "--prometheus", other).err


def test_events_as_csv(sigraim, tmp_path):
    file = tmp_path / "events.csv"
    sigraim("monitor", VERSION_2, save(tmp_path / "log.csv", attack()), "--events", file)
    rows = [(r["start_time"], r["bands"], r["kind"]) for r in csv.DictReader(file.open())]
    assert rows == [
        ("2025-03-05T23:53:21Z", "L1", "drop"),
        ("2025-03-05T23:58:25Z", "L1 L2", "loss"),
    ]


@pytest.mark.parametrize(
    ("first", "fail_on", "code"),
    [(0, "event", 1), (0, "blind", 0), (600, "event, blind", 0), (600, "alarm", 1), (0, "evnt", 2)],
)
def test_fail_on_chooses_what_exits_1(sigraim, tmp_path, first, fail_on, code):
    log = save(tmp_path / "log.csv", attack(), first)
    assert sigraim("monitor", VERSION_2, log, "--fail-on", fail_on).code == code


def test_a_pipe_that_stalls_and_closes_was_blind_meanwhile(tmp_path, monkeypatch):
    monkeypatch.setattr(policy, "MIN_SILENCE_S", 0.2)
    monkeypatch.setattr(policy, "PATIENCE_IN_WINDOWS", 0)
    os.mkfifo(pipe := tmp_path / "pipe")
    (header, lines), heard = dated_lines(bands(length=100)), []

    def stall():
        with open(pipe, "w") as stream:
            print(header, *lines, sep="", end="", file=stream, flush=True)
            deadline_s = time.monotonic() + 30
            while time.monotonic() < deadline_s and not (
                heard and heard[-1].time_s > 90 and heard[-1].silent_s > 0.5
            ):
                time.sleep(0.01)

    threading.Thread(target=stall, daemon=True).start()
    report = api.monitor(VERSION_2, pipe, on_health=heard.append)
    assert report.blind_s > 0.5
    assert report.after_warm_up_s - report.blind_s == pytest.approx(77)
    assert "silent" in {each.state for each in heard}
    assert "silent-stream" in [each.code for each in report.warnings]


def test_a_restart_tells_what_stands_while_its_stream_sends_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(policy, "MIN_SILENCE_S", 0.1)
    state, (header, lines), heard = tmp_path / "state", attack(), []
    api.monitor(VERSION_2, save(tmp_path / "a.csv", attack(), 0, 250), state=state)
    os.mkfifo(pipe := tmp_path / "pipe")

    def start_late():
        deadline_s = time.monotonic() + 30
        while time.monotonic() < deadline_s and not (heard and heard[-1].silent_s):
            time.sleep(0.01)
        pipe.write_text(header + "".join(lines[250:400]))

    threading.Thread(target=start_late, daemon=True).start()
    api.monitor(VERSION_2, pipe, state=state, on_health=heard.append)
    assert [each.state for each in heard[:2]] == ["event", "silent"]
    for waiting in heard[:2]:
        assert [event.id for event in waiting.standing_events] == ["event@201"]
        assert (waiting.events, waiting.is_blind, waiting.time_s) == (1, True, 249)
