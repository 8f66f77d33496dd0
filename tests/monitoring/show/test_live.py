"""What a stream's operator is told while no finding comes."""

import io
import time

import numpy as np

import sigraim as api
from sigraim.monitoring import policy
from sigraim.monitoring.records import Status
from sigraim.monitoring.service.silence import SilenceWatch
from sigraim.monitoring.show import live
from tests.monitoring.skies import VERSION_2, bands, shift, write_log


def test_blindness_is_told_once_as_it_starts_and_as_it_ends():
    out = io.StringIO()
    announcer = live.Announcer(out, list_all=False)
    for time_s, blind_s in ((50, 3), (51, 0), (100, 13), (101, 14), (102, 0), (103, 0)):
        announcer.status(Status(time_s, blind_s, window_s=6))
    assert out.getvalue().splitlines() == [
        "100 s: BLIND: no test has been available for 13 s",
        "102 s: no longer blind",
    ]


def test_the_status_counts_blindness_that_no_event_accounts_for(tmp_path):
    def last_status(start):
        log = write_log(tmp_path / "log.csv", shift(bands(length=300), start, None, np.nan, " 1C"))
        heard = []
        api.monitor(VERSION_2, log, on_status=heard.append)
        return heard[-1]

    assert last_status(0) == (299, 299 - 23, 6)
    assert last_status(100) == (299, 0, 6)


def test_silence_is_told_while_it_lasts_and_is_a_warning(monkeypatch):
    monkeypatch.setattr(policy, "MIN_SILENCE_S", 0.05)
    out = io.StringIO()
    silence = SilenceWatch(live.Announcer(out, list_all=False).silence)
    silence.hear(Status(40, 0, window_s=0.01))
    assert not list(silence.warnings())
    with silence.running():
        deadline_s = time.monotonic() + 30
        while not out.getvalue() and time.monotonic() < deadline_s:
            silence.hear(Status(40, 0, window_s=0.01))  # Bytes without a new epoch are silence.
            time.sleep(0.01)
    silence.hear(Status(41, 0, window_s=0.01))
    silent, resumed = out.getvalue().splitlines()
    assert silent.startswith("40 s: SILENT")
    assert resumed == "41 s: the stream has resumed"
    assert "fell silent" in next(silence.warnings())
