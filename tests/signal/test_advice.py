"""Advice is followed as a user would: the printed lines are put in the file's text."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sigraim.cli.app import run
from tests.helpers import ROOT

CALIBRATED = (ROOT / "tests" / "stored" / "calibrated-v2.toml").read_text()
THREE_METRICS = """[requirements]
tta = "2 s"
t_alpha = "1 h"
alpha = 1e-5
beta = 1e-7
channels = 12
[[metric]]
name = "cn0"
type = "cn0"
rate = "50 Hz"
nominal = { mean = "44 dB-Hz", variation = "3 dB" }
tuned = { mean = "37 dB-Hz" }
[[metric]]
name = "dll"
type = "dll"
rate = "50 Hz"
nominal = { variation = "0.01 chips" }
tuned = { variation = "0.02 chips" }
[[metric]]
name = "sam"
type = "sam"
rate = "50 Hz"
nominal = { mean = 0.1, std = 0.034 }
tuned = { mean = 0.13, std = 0.04 }
"""
SMALL_ACTUAL = """[requirements]
tta = "6 s"
t_alpha = "10 s"
alpha = 1e-2
beta = 1e-2
[metric]
type = "sam"
rate = "1 Hz"
nominal = { mean = 0.1, std = 0.034 }
tuned = { mean = 0.2, std = 0.045 }
actual = { mean = 0.15 }
"""
# An actual state that equals the tuned one stays behind all the same when that is edited.
SAME_ACTUAL = SMALL_ACTUAL.replace("mean = 0.2,", "mean = 0.15,")

# Each kind of metric: its type and nominal state, then its fault for a size near 1.
KINDS = [
    (
        'type = "cn0"\nnominal = { mean = "44 dB-Hz", variation = "3 dB" }',
        lambda size: f'mean = "{44 - 3 * size:.2f} dB-Hz"',
    ),
    (
        'type = "cn0"\nscale = "db"\nnominal = { mean = 41, std = 1.5 }',
        lambda size: f"mean = {41 + 2 * size:.2f}",
    ),
    (
        'type = "dll"\nnominal = { variation = "2.9 m" }',
        lambda size: f'variation = "{2.9 * (1 + 2 * size):.2f} m"',
    ),
    (
        'type = "dll"\nnominal = { variance = 1e-4 }',
        lambda size: f"variance = {1e-4 / (1 + 20 * size):.3g}",
    ),
    (
        'type = "sam"\nnominal = { mean = -0.1, std = 0.034 }',
        lambda size: f"mean = {-0.1 + 0.05 * size:.3f}, std = {0.034 + 0.005 * size:.4f}",
    ),
]


CORRELATIONS = [
    'correlation_time = "0.4 s"',
    'loop_bandwidth = "0.5 Hz"\nwhiten = true',
    "correlation_time = 0",
]


def as_ranges(one, other):
    """Two states with the same keys, as one whose values are ranges."""
    pairs = zip(one.split(", "), other.split(", "), strict=True)
    return ", ".join(f"{a.replace('= ', '= [')}, {b.split('= ')[1]}]" for a, b in pairs)


@st.composite
def metrics(draw, realistic):
    head, fault = draw(st.sampled_from(KINDS))
    size = draw(st.floats(0.4, 2))
    lines = [head, f"rate = {draw(st.sampled_from([1, 2, 2.5]))}", f"tuned = {{ {fault(size)} }}"]
    share = draw(st.sampled_from([None, 1, 0.7, 1.3]))
    if share:
        lines.append(f"actual = {{ {fault(share * size)} }}")
    if share and realistic and draw(st.booleans()):
        lines[-1] = f"actual = {{ {as_ranges(fault(share * size), fault(1.5 * size))} }}"
    if realistic:
        lines.append(draw(st.sampled_from(CORRELATIONS)))
    return "\n".join(lines)


@st.composite
def files(draw, realistic=False, methods=("bound", "edgeworth")):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    text = (
        f'[requirements]\ntta = {pick(2, 3, 6)}\nt_alpha = "{pick("10 s", "1 min")}"\n'
        f"alpha = {pick(1e-2, 1e-4)}\nbeta = {pick(1e-3, 1e-6)}\nchannels = {pick(1, 8)}\n"
    )
    if realistic:
        text += f"fault_probability = {pick(1, 0.03)}\n"
    for number, metric in enumerate(draw(st.lists(metrics(realistic), min_size=1, max_size=3))):
        text += f'[[metric]]\nname = "m{number}"\n{metric}\n'
    detector = pick("fma", "cusum", "wlc", "shewhart")
    return text + f'[detector]\ntype = "{detector}"\nmethod = "{pick(*methods)}"\n'


def sigraim_on(text, command, *options):
    """The exit code and the lines printed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.toml"
        path.write_text(text)
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            code = run([command, str(path), *options])
    assert code in (0, 1), text + out.getvalue() + err.getvalue()
    return code, out.getvalue().splitlines()


def indented_after(heading, lines):
    """The indented lines that follow the one that starts with the heading."""
    match = re.search(rf"(?m)^{heading}.*\n((?:  .*\n)+)", "\n".join(lines) + "\n")
    return [line[2:] for line in match[1].splitlines()] if match else []


def nearest_ways(text):
    lines = indented_after("Nearest requirements", sigraim_on(text, "check")[1])
    ways, together, rest = "\n".join(lines).partition("all of these together:\n")
    return [[way] for way in ways.splitlines()] + ([rest.splitlines()] if together else [])


def followed(text, lines):
    """Each line takes the place of the one with its key, under the place that a comment names."""
    start = 0
    for line in map(str.strip, lines):
        if line.startswith("# in the metric "):
            start = text.index(f'name = "{line.removeprefix("# in the metric ")}"')
        elif line == "# in [detector]":
            text += "" if "[detector]" in text else '[detector]\ntype = "fma"\nmethod = "bound"\n'
            start = text.index("[detector]")
        else:
            old = re.compile(rf"(?m)^{line.split()[0]} = .*").search(text, start)
            text = text[: old.start()] + line + text[old.end() :]
    return text


def assert_passes(text, lines):
    code, printed = sigraim_on(followed(text, lines), "check")
    assert code == 0, "\n".join([text, *lines, *printed])


def assert_solution_passes(text, target, *options):
    code, printed = sigraim_on(text, "solve", "--for", target, *options)
    lines = indented_after("Put this in the file", printed)
    assert bool(lines) == (code == 0)
    if lines:
        assert_passes(text, lines)
    return lines


@settings(max_examples=12)
@given(files())
@example(SAME_ACTUAL)
def test_each_nearest_requirement_passes(text):
    for way in nearest_ways(text):
        assert_passes(text, way)


@settings(max_examples=12)
@given(files(), st.sampled_from(["tta", "alpha", "beta", "change"]))
@example(SAME_ACTUAL, "change")
def test_each_solution_passes(text, target):
    assert_solution_passes(text, target)


@settings(max_examples=3)
@given(files(methods=("exact",)))
def test_each_nearest_requirement_passes_by_the_exact_method(text):
    for way in nearest_ways(text):
        assert_passes(text, way)


@settings(max_examples=5)
@given(files(realistic=True), st.sampled_from(["tta", "alpha", "beta", "change"]))
def test_advice_passes_with_correlation_ranges_and_a_fault_probability(text, target):
    for way in nearest_ways(text):
        assert_passes(text, way)
    assert_solution_passes(text, target)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (THREE_METRICS, [["tta"], ["beta"], ["#", "tuned", "#", "tuned"]]),
        (SMALL_ACTUAL, [["tta"], ["beta"]]),  # Its actual is the threat, and stays.
        (
            SMALL_ACTUAL + '[detector]\ntype = "cusum"\nmethod = "exact"\n',
            [["tta"], ["beta"]],
        ),
    ],
    ids=["three metrics", "small actual", "exact"],
)
def test_lines_that_are_needed_together_are_one_way(text, keys):
    ways = nearest_ways(text)
    assert [[line.split()[0] for line in way] for way in ways] == keys
    for way in ways:
        assert_passes(text, way)


def test_a_solution_for_another_detector_and_method_says_so():
    lines = assert_solution_passes(SMALL_ACTUAL, "change", "--detector", "wlc", "--method", "exact")
    assert lines[2:] == ["# in [detector]", 'type = "wlc"', 'method = "exact"']


@pytest.mark.parametrize("target", ["alpha", "beta", "change"])
def test_a_calibrated_solution_passes_and_a_tighter_value_does_not(target):
    (line,) = assert_solution_passes(CALIBRATED, target)
    number = re.search(r"\d[\d.e-]*", line)[0]
    tighter = float(number) + 0.02 if target == "change" else float(number) * 0.98
    assert sigraim_on(followed(CALIBRATED, [line.replace(number, str(tighter))]), "check")[0] == 1


def test_a_calibrated_file_that_fails_gets_advice():
    (line,) = assert_solution_passes(CALIBRATED, "change")
    number = re.search(r"\d[\d.]*", line)[0]
    failing = followed(CALIBRATED, [line.replace(number, str(float(number) + 0.1))])
    ways = nearest_ways(failing)
    assert [way[0].split()[0] for way in ways] == ["alpha", "beta", "tuned"]
    for way in ways:
        assert_passes(failing, way)


def test_no_change_is_offered_if_one_metric_has_none():
    # Even a fall to no signal at all is too small for the Shewhart test on this C/N0.
    text = THREE_METRICS + '[detector]\ntype = "shewhart"\n'
    assert nearest_ways(text) == []
    code, printed = sigraim_on(text, "solve", "--for", "change")
    assert code == 1
    assert printed[0].startswith("NO SOLUTION: no change in cn0")


def test_a_time_to_alert_of_days_is_not_offered():
    code, printed = sigraim_on(THREE_METRICS, "solve", "--for", "tta", "--detector", "shewhart")
    assert code == 1
    assert "Shewhart: No time to alert up to 3,600 s passes." in printed
