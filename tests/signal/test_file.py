import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sigraim
from tests.helpers import CASE1, write

NAMED = CASE1.replace("Urban multipath", "Caf\u00e9")
DLL = """[requirements]
tta = 6
t_alpha = 60
alpha = 0.01
beta = 0.01
[[metric]]
type = "DLLout"
rate = 1
nominal = { variation = "0.01 chips" }
tuned = { variation = "14.65 m" }
"""
SECOND = DLL[DLL.index("[[metric]]") :]


def problems(text):
    with pytest.raises(sigraim.InputError) as caught:
        sigraim.loads(text)
    return caught.value.problems


@pytest.mark.parametrize(
    "saved",
    [
        *(NAMED.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        NAMED.encode("cp1252"),
        NAMED.replace("\n", "\r\n").encode(),
        NAMED.replace("\n", "\r").encode(),
        NAMED.upper().replace("CAF\u00c9", "Caf\u00e9").encode(),
        NAMED.replace(" = ", "\u00a0=\u00a0").encode(),
        NAMED.replace("1e-2", '"0,01"').encode(),
        NAMED.replace("1e-2", '" 1 % "').encode(),
        NAMED.replace("1e-2", '"1/100"').encode(),
        NAMED.replace("6 s", "6000ms").replace("1 min", "60 seconds").encode(),
        NAMED.replace("dB-Hz", "dBHz").replace("1 Hz", "0.001 kHz").encode(),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(tmp_path, saved):
    assert sigraim.load(write(tmp_path, saved)) == sigraim.loads(NAMED)


@pytest.mark.parametrize(
    ("old", "new", "line", "key", "cause"),
    [
        ("alpha = 1e-2", "alpah = 1e-2", 6, "requirements.alpah", 'Did you mean "alpha"'),
        ("alpha = 1e-2", "alpha = 0,01", 6, "alpha", "decimal comma"),
        ("alpha = 1e-2", "alpha = nan", 6, "requirements.alpha", "finite"),
        ("alpha = 1e-2", "alpha = 1", 6, "requirements.alpha", "below 1"),
        ("alpha = 1e-2", "alpha = true", 6, "requirements.alpha", "must be a number"),
        ("alpha = 1e-2", "alpha = 1e-60", 6, "requirements.alpha", "limit"),
        ("beta = 1e-2", "beta = 0", 7, "requirements.beta", "above 0"),
        ("beta = 1e-2", "", 3, "requirements.beta", "missing"),
        ("beta = 1e-2", "beta = 0.1\nBeta = 0.2", 7, "requirements.beta", "twice"),
        ("beta = 1e-2", "beta = 0.1\nchannels = 2.5", 8, "requirements.channels", "whole"),
        ("beta = 1e-2", "beta = 0.1\nrate = 1", 8, "requirements.rate", "under [metric]"),
        ('"6 s"', "6 s", 4, "tta", "needs quotes"),
        ('"6 s"', "\u201c6 s\u201d", 4, "tta", "Typographic"),
        ('"6 s"', '"6 m"', 4, "requirements.tta", 'unit "m"'),
        ('"6 s"', '"0.5 s"', 4, "requirements.tta", "shorter than one sample"),
        ('"6 s"', "1e12", 4, "requirements.tta", "limit"),
        ('"1 Hz"', '"1,000 Hz"', 11, "metric.rate", "decimal comma or mark thousands"),
        ('"1 Hz"', '"1 mHz"', 11, "metric.rate", "unit"),
        ('"cn0"', '"cno"', 10, "metric.type", 'Did you mean "cn0"'),
        ('"44 dB-Hz"', "44", 12, "metric.nominal.mean", 'Write "44 dB-Hz"'),
        ('"44 dB-Hz"', '"44 chips"', 12, "metric.nominal.mean", "unit"),
        ('"3 dB"', "3", 12, "metric.nominal.variation", '"3 dB"'),
        ('"3 dB"', "12", 12, "metric.nominal.variation", '"12 dB"'),
        ("alpha = 1e-2", 'alpha = "1e-5/h"', 6, "requirements.alpha", "as t_alpha"),
        ("beta = 1e-2", 'beta = "1e-5/h"', 7, "requirements.beta", 'unit "/h"'),
        ('"3 dB"', '"3 dB-Hz"', 12, "metric.nominal.variation", "unit"),
        ('"3 dB"', '"-3 dB"', 12, "metric.nominal.variation", "above zero"),
        ('"3 dB"', '"3 dB", std = 800', 12, "metric.nominal", "exactly one"),
        ('"37 dB-Hz"', '"44 dB-Hz"', 13, "metric.tuned", "equals the nominal"),
        ('"37 dB-Hz"', '"37 dB-Hz", std = 800', 13, "metric.tuned", "mean only"),
        ('name = "Urban multipath"', 'kind = "signl"', 1, "kind", 'Did you mean "signal"'),
    ],
)
def test_an_error_names_line_key_and_cause(old, new, line, key, cause):
    (problem,) = problems(
        CASE1.replace("\n" + old, "\n" + new) if old[0] in "ab" else CASE1.replace(old, new)
    )
    assert (problem.line, problem.key) == (line, key)
    assert cause in problem.message


def test_all_problems_are_reported_at_once():
    text = (
        CASE1.replace("beta = 1e-2", "beta = 2").replace('"37 dB', '"44 dB').replace("6 s", "1 ms")
    )
    text += 'colour = "red"\n' + "[detector]\ntype = 'cusm'"
    assert [problem.key for problem in problems(text)] == [
        "requirements.tta",
        "requirements.beta",
        "metric.tuned",
        "metric.colour",
        "detector.type",
    ]


def test_problems_point_into_the_right_one_of_several_metrics():
    (problem,) = problems(DLL + SECOND.replace("rate = 1", "rate = -1"))
    assert (problem.line, problem.key) == (13, "metric[2].rate")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = " + "[" * 5000, "nested"),
        ("a" + ".a" * 40 + " = 1", "nested"),
        ("# " + "x" * 10**6, "limit"),
        (b"\x00\x01\x02\x03\x00\x00\xff", "binary"),
        ("", "requirements: is missing"),
        (DLL.replace("{ variation", "{ mean = 1, variation"), "mean zero"),
        (DLL.replace("variation", "variance"), "squared unit"),
        (DLL + "share = 0.6\n" + SECOND, "add up to 1.1"),
        (DLL + "name = 'a'\n" + SECOND + "name = 'a'", "names two metrics"),
        (DLL.replace("14.65 m", "1e9"), "Check the units"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(sigraim.InputError, match=re.escape(cause)):
        sigraim.load(write(tmp_path, text))


@pytest.mark.parametrize(
    ("rate", "time", "m", "m_alpha"),
    [
        ("100 Hz", "0.29 s", 29, 29),
        ("100 Hz", "0.07", 7, 7),
        ("0.3", "5 s", 1, 2),
        ("1/30", "1 h", 120, 120),
    ],
)
def test_sample_counts_are_free_of_binary_rounding(rate, time, m, m_alpha):
    text = CASE1.replace("1 Hz", rate).replace("6 s", time).replace("1 min", time)
    requirement = sigraim.loads(text)
    assert requirement.task(requirement.metrics[0])[1:3] == (m, m_alpha)


def test_a_requirement_built_in_python_is_checked_like_a_file():
    requirement = sigraim.loads(CASE1)
    (metric,) = requirement.metrics
    for shares in ([50], [0], [0.9, 0.9], [0.9, None]):
        with pytest.raises(ValueError, match="shares"):
            replace(requirement, metrics=tuple(replace(metric, share=s) for s in shares))
    assert replace(requirement, tta_s=0.29).task(replace(metric, rate_hz=100.0)).m == 29


def test_metres_become_chips_through_the_chip_rate():
    assert 3 * sigraim.loads(DLL).metrics[0].change.tuned.std == pytest.approx(0.05, rel=1e-3)
    wide = sigraim.loads(DLL + 'chip_rate = "10.23 MHz"').metrics[0]
    assert 3 * wide.change.tuned.std == pytest.approx(0.5, rel=1e-3)


def test_the_db_scale_takes_bare_numbers_as_decibels():
    text = CASE1.replace('"44 dB-Hz"', "44").replace('"3 dB"', "3") + 'scale = "dB"'
    change = sigraim.loads(text).metrics[0].change
    assert (change.nominal, change.actual) == (sigraim.Gaussian(44, 1), sigraim.Gaussian(34, 1))


def test_alpha_is_split_over_channels_and_metrics():
    text = DLL.replace("beta", "channels = 5\nbeta") + "share = 0.1\n" + SECOND
    requirement = sigraim.loads(text)
    assert [m.name for m in requirement.metrics] == ["dll", "dll-2"]
    assert [requirement.task(m).alpha for m in requirement.metrics] == pytest.approx([2e-4, 1e-3])


@given(
    st.sampled_from(list(re.finditer(r'(?<== )("[^"]*"|1e-2|\{.*\})', CASE1))),
    st.sampled_from(
        [
            "[]",
            "{}",
            "[{}]",
            "true",
            "1979-05-27",
            "-inf",
            "1e308",
            "1e-320",
            "0",
            '""',
            '"1/0"',
            "9" * 400,
        ]
    ),
)
def test_any_value_in_any_place_is_read_or_refused(place, value):
    try:
        result = sigraim.check(sigraim.loads(CASE1[: place.start()] + value + CASE1[place.end() :]))
    except sigraim.InputError as error:
        outcome = all(problem.line for problem in error.problems)
    else:
        outcome = result.metrics[0].figures.log_pmd <= 0
    assert outcome
