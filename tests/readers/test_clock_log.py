import gzip

import numpy as np
import pytest

from sigraim.errors import InputError
from sigraim.readers.clock import read_clock_log
from tests.readers.files.rtklib_lines import clk_line, pos_line


def read(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "clock.csv"
    path.write_text(text, encoding=encoding)
    return read_clock_log(path, **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time_s,bias_ns\n0,1500\n1,2500\n", {}),
        ("Clock of rover 2\nTime (ms);Clock Bias [\u00b5s]\n0;1,5\n1000;2,5\n", {}),
        ("t,clock_bias_s\n0,1.5e-6\n1,2.5e-6\n", {}),
        ("Time,BiasMs\n0,0.0015\n1,0.0025\n", {}),
        ("time,bias_m\n0,449.688687\n1,749.481145\n", {}),
        ("utc,bias\n2024-03-19 12:00:00,1.5\n2024-03-19 12:00:01,2.5\n", {"bias_unit": "us"}),
        ("a,when,dt_us\n9,0,1.5\n9,1,2.5\n", {"time_column": "when", "bias_column": "3"}),
        ("0,1500\n1,2500\n", {"bias_unit": "ns"}),
        ("$CLK,2149,604799.000,5,1,1500,0,0,0\n$CLK,2150,0.000,5,1,2500,0,0,0\n", {}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_spelling_gives_seconds_and_nanoseconds(tmp_path, text, options, encoding):
    log = read(tmp_path, text, encoding, **options)
    assert np.diff(log.time_s) == pytest.approx([1])
    assert log.bias_ns == pytest.approx([1500, 2500])
    assert not log.notes


def test_an_assumed_unit_is_noted_and_a_blank_is_missing(tmp_path):
    log = read(tmp_path, "time,bias\n0,1\n1,\n2,4\n3,5\n")
    assert np.isnan(log.bias_ns).tolist() == [False, True, False, False]
    assert "read as ns" in log.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("time,bias\n0,1e-9\n1,3e-9\n2,4e-9\n", {}, "too little to be in ns"),
        ("time,bias_ns\n0,1\n0,2\n", {}, "clock.csv:3: time: .*must rise"),
        ("time,bias_ns\n0,1\n1,2\n2,x\n", {}, "clock.csv:4: bias_ns"),
        ("time,bias_ns\n45370.5,1\n45370.500012,2\n", {}, "day numbers"),
        ("time,cn0\n0,1\n1,2\n", {}, "--bias-column"),
        ("time,bias (ft)\n0,1\n1,2\n", {}, "one of ns"),
        ("time,bias_ns\n0,1\n1,2\n", {"bias_unit": "m"}, "in ns, not in m"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, options, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text, **options)


def true_ns(second):
    return 5000 - 100 * second


def test_the_clock_goes_on_in_a_later_field_without_gps(tmp_path):
    """Galileo is 40 ns from GPS, and GLONASS 300 ns."""
    lines = [clk_line(t, true_ns(t), 300, 40, 0) for t in range(3)]
    lines += [clk_line(3, -0.0, true_ns(3) + 300, true_ns(3) + 40, 0)]
    lines += [clk_line(4, 0, true_ns(4) + 300, 0, 0), clk_line(5, true_ns(5), 0, 0, 0)]
    log = read(tmp_path, "".join(lines))
    assert log.bias_ns.tolist() == [true_ns(t) for t in range(6)]
    assert "Galileo (first at 3 s)" in log.notes[0]


@pytest.mark.parametrize("place", range(1, 6))
def test_a_solution_that_never_had_gps(tmp_path, place):
    lines = (clk_line(t, *true_ns(t) * np.eye(6)[place]) for t in range(3))
    assert read(tmp_path, "".join(lines)).bias_ns.tolist() == [5000, 4900, 4800]


def test_a_pull_on_galileo_is_not_learned_as_its_offset(tmp_path):
    lines = [clk_line(t, 7, 0, 40 + 10 * max(t - 40, 0), 0) for t in range(140)]
    log = read(tmp_path, "".join(lines) + clk_line(140, 0, 0, 7 + 40 + 1000, 0))
    assert log.bias_ns[-1] == 1007


def test_gps_takes_over_when_it_comes_late_and_its_offset_is_named(tmp_path):
    lines = [clk_line(t, 0, 0, 7, 0) for t in range(40)]
    lines += [clk_line(t, 507, 0, -500, 0) for t in range(40, 80)]
    log = read(tmp_path, "".join(lines) + clk_line(80, 607, 0, -600, 0))
    assert log.bias_ns.tolist() == [7] * 80 + [107]
    assert "offset of 500 ns" in log.warnings[0]


@pytest.mark.parametrize(
    "values",
    [
        [(10, 35, 9.9, 9.9), (0, 45, 200.138, 9.9), (0, 0, 200.138, 200.138)],
        [
            (10, 9, 35, 9, 5, 200.138, 5, 200.138),
            (1, 1, 45, 1, 200.138, 200.138, 5, 200.138),
            [np.nan] * 8,
        ],
    ],
    ids=["2.4.3", "demo5"],
)
def test_ppp_gives_whole_clocks_and_their_deviations(tmp_path, values):
    lines = (clk_line(t, *each, status=1 if t else 6) for t, each in enumerate(values))
    np.testing.assert_equal(read(tmp_path, "".join(lines)).bias_ns, [10, 20, np.nan])


def test_epochs_without_a_clock_are_kept_to_the_end(tmp_path):
    lines = [clk_line(0, 5, 0, 0, 0), clk_line(1, 0, 0, 0, 0), clk_line(2, 5, 0, 0, 0, status=0)]
    log = read(tmp_path, "".join([*lines, clk_line(3, 5, 0, 0, 0)[:-15], "\n", pos_line(9)]))
    assert log.time_s.tolist() == [0, 1, 2, 9]
    np.testing.assert_equal(log.bias_ns, [5, 0, np.nan, np.nan])
    assert "Damaged lines" in log.warnings[0]


def status_at(seconds):
    return "".join(clk_line(t, 100 + index, 0, 0, 0) for index, t in enumerate(seconds))


def test_the_backward_pass_of_a_combined_solution_is_left_out(tmp_path):
    log = read(tmp_path, status_at([0, 1, 2, 2, 1, 0]))
    assert (log.bias_ns.tolist(), log.warnings) == ([100, 101, 102], ())
    assert "backward pass (3)" in log.notes[0]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        ([0, 1, 50, 3, 4], "after that at 50 s"),
        ([0, 1, 2, 0, 1, 2], "after that at 2 s"),
        ([0, 1, 1, 2], "after that at 1 s"),
        ([0, 1, 2, 1], "after that at 2 s"),
        ([3, 2, 1, 0], "runs backward"),
    ],
)
def test_any_other_time_out_of_order_is_refused(tmp_path, seconds, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, status_at(seconds))


def test_a_file_without_clocks_says_how_to_get_them(tmp_path):
    with pytest.raises(InputError, match="rnx2rtkp -y"):
        read(tmp_path, pos_line(0))


def test_a_cut_archive_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(status_at(range(500)).encode())[:-200])
    with pytest.raises(InputError, match="could hold a fault"):
        read_clock_log(tmp_path / "a.gz")
