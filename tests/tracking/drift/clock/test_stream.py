"""A clock that is judged as it comes, and the clock in a receiver's own log."""

import json
import signal
import struct
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.readers.clock import read_clock_log
from sigraim.tracking.drift import ClockMonitor, monitor_clock
from tests.readers.stream_writers import sbf_block
from tests.readers.writers import START_OF_WEEK_S, frame, make_sky, rawx
from tests.tracking.drift.clock.helpers import QUICK, TIMES, clocks, pull_from

BOUNDED = replace(QUICK, rule="bound")
FILE = """kind = "drift"
requirements = {tta = 30, t_alpha = 100, alpha = 0.02, beta = 0.1}
model = {type = "clock", fit = 100, anchor = 100}
detector = {rule = "bound"}
"""
FREE_NS = np.rint(clocks(TIMES)[:, 0] + 700 * TIMES + 300_000)
(SKY,) = make_sky(1, per_system=1)


def troubled():
    """A reset, a long gap, a held value, a faulty jump, a pull, and no clock at the end."""
    bias_ns = FREE_NS + pull_from(TIMES, 440) - 1e6 * (TIMES > 310) + 5e6 * (TIMES > 380)
    bias_ns[150:170] = bias_ns[-3:] = np.nan
    bias_ns[230:245] = bias_ns[230]
    return bias_ns


def assert_same_in_pieces(budgets, cuts):
    whole, begun = monitor_clock(TIMES, troubled(), budgets), []
    monitor = ClockMonitor(budgets, on_alarm=begun.append)
    for time_s, bias_ns in zip(np.split(TIMES, cuts), np.split(troubled(), cuts), strict=True):
        known = len(begun)
        monitor.feed(time_s, bias_ns)
        assert all(alarm.start_s in time_s for alarm in begun[known:])
    pieces = monitor.finish()
    assert [outage.reason for outage in whole.outages] == ["no clock", "frozen clock", "no clock"]
    assert [each.error_ns for each in begun] == [each.error_ns for each in whole.alarms] != []
    for name, value in vars(whole).items():
        np.testing.assert_equal(getattr(pieces, name), value)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 500), max_size=12).map(sorted))
def test_any_pieces_give_the_result_of_the_whole(cuts):
    assert_same_in_pieces(BOUNDED, cuts)


def test_so_do_simulated_thresholds():
    assert_same_in_pieces(replace(QUICK, alpha=0.1), [99, 101, 149, 171, 200, 233, 234, 311, 498])


def test_the_error_is_the_size_of_a_step():
    first, *_ = monitor_clock(TIMES, FREE_NS - 500 * (TIMES >= 205), BOUNDED).alarms
    assert (first.start_s, first.error_ns) == (205, pytest.approx(-500, abs=30))


def test_memory_stays_flat():
    time_s = np.arange(6000.0)
    bias_ns, monitor, held = clocks(time_s)[:, 0], ClockMonitor(BOUNDED, kept_epochs=100), []
    monitor.feed(time_s[:2000], bias_ns[:2000])
    tracemalloc.start()
    for part in (slice(2000, 4000), slice(4000, 6000)):
        monitor.feed(time_s[part], bias_ns[part])
        held.append(sum(t.size for t in tracemalloc.take_snapshot().traces if t.domain))
    tracemalloc.stop()
    assert 0 < held[1] < 1.1 * held[0]
    assert monitor.finish().epochs == 6000


def time_ms(time_s):
    return round((START_OF_WEEK_S + time_s) % 604_800 * 1000)


def nav_clock(time_s, bias_ns):
    return frame(b"\x01\x22", struct.pack("<IiiII", time_ms(time_s), int(bias_ns), 0, 5, 5))


def pvt(time_s, bias_ns):
    body = struct.pack("<IHBxddd20xd40x", time_ms(time_s), 2149, 1, 0.8, 0.1, 100, bias_ns / 1e6)
    return sbf_block(4007, body)


def with_rare_signals(time_s, bias_ns):
    return (b"" if time_s % 5 else rawx(time_s, SKY)) + nav_clock(time_s, bias_ns)


def written(tmp_path, message, bias_ns, time_s=TIMES, tail=b""):
    path = tmp_path / "log"
    path.write_bytes(b"".join(map(message, time_s, bias_ns, strict=False)) + tail)
    return path


@pytest.mark.parametrize("message", [nav_clock, pvt, with_rare_signals])
@pytest.mark.parametrize("first_s", [0, 604_800 - START_OF_WEEK_S - 20], ids=["", "new week"])
def test_each_bias_has_its_own_time(tmp_path, message, first_s):
    log = read_clock_log(written(tmp_path, message, FREE_NS[:40], first_s + TIMES))
    assert log.time_s.tolist() == TIMES[:40].tolist()
    assert log.bias_ns == pytest.approx(FREE_NS[:40], abs=1e-6)
    assert not log.warnings


def judged(path):
    log = read_clock_log(path)
    return monitor_clock(log.time_s, log.bias_ns, BOUNDED)


def test_a_reset_passes_but_no_step_of_the_time_and_no_loss_of_the_clock(tmp_path):
    reset = judged(written(tmp_path, nav_clock, (FREE_NS + 5e5) % 1e6 - 5e5))
    assert (reset.passed(), [size for _, size in reset.jumps]) == (True, [-1])
    (alarm,) = judged(written(tmp_path, nav_clock, FREE_NS, TIMES - 3600 * (TIMES >= 300))).alarms
    assert (alarm.start_s, alarm.error_ns) == (300, pytest.approx(3600e9))
    assert not judged(written(tmp_path, nav_clock, FREE_NS, TIMES + 3600 * (TIMES >= 300))).passed()
    assert judged(written(tmp_path, nav_clock, FREE_NS, tail=rawx(520, SKY))).blind_s == 21


def test_a_steered_clock_is_a_warning_and_no_clock_an_error(tmp_path):
    log = read_clock_log(written(tmp_path, pvt, np.sin(TIMES[:40])))
    assert [each.code for each in log.warnings] == ["steered-clock"]
    with pytest.raises(InputError, match="NAV-CLOCK"):
        read_clock_log(written(tmp_path, lambda time_s, _: rawx(time_s, SKY), FREE_NS[:9]))


def csv_row(time_s, bias_ns):
    header = "" if time_s else "utc,bias_ns\n"
    return f"{header}2021-03-19 12:{time_s // 60:02.0f}:{time_s % 60:02.0f},{bias_ns}\n".encode()


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("message", [with_rare_signals, csv_row])
def test_a_pipe_alarms_at_once_and_ctrl_c_gives_the_files_report(sigraim, tmp_path, message):
    (file := tmp_path / "clock.toml").write_text(FILE)
    log = written(tmp_path, message, (FREE_NS + 500 * (TIMES >= 205))[:206])
    whole = sigraim("drift", file, log, "--format=json").json()
    (alarm,) = whole["alarms"]
    with subprocess.Popen(
        [sys.executable, "-m", "sigraim", "drift", file, "-", "--format=json"],
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        preexec_fn=lambda: (signal.signal(signal.SIGINT, signal.SIG_DFL), signal.alarm(120)),
    ) as process:
        process.stdin.write(log.read_bytes() + b"2021-0")
        process.stdin.flush()
        line = process.stderr.readline().decode()
        process.send_signal(signal.SIGINT)
        piped = json.loads(process.stdout.read())
    assert line.startswith(f"ALARM at 205 s ({alarm['start_utc'][:-1].replace('T', ' ')} UTC)")
    assert f"{alarm['error_ns']:+.0f} ns" in line
    assert (process.returncode, piped["alarms"], piped["epochs"]) == (1, [alarm], 206)


def test_a_real_receivers_clock(real_data):
    log = read_clock_log(real_data / "quiet/ublox_monrf_clean.ubx.gz")
    assert (log.bias_ns[:2].round().tolist(), log.time_s[-1]) == ([-45124, -45179], 217)
