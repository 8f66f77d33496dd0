"""Warnings keep their codes on the way to a result."""

from dataclasses import replace

import sigraim
from sigraim.gate.api import judge
from sigraim.signal.sweep import sweep_warnings
from tests.helpers import ROOT, write

METRES = """
[requirements]
tta = "6 s"
t_alpha = "1 min"
alpha = 0.01
beta = 0.01
[metric]
type = "dll"
rate = "1 Hz"
nominal = { std = 0.003 }
tuned = { std = 15 }
"""


def codes(notices):
    return [notice.code for notice in notices]


def test_a_warning_about_one_of_several_metrics_keeps_its_code():
    requirement = sigraim.loads(METRES)
    (metric,) = requirement.metrics
    other = replace(metric, name="other", correlation_time_s=0.5)
    both = replace(requirement, metrics=(metric, other), method="edgeworth")
    warnings = sigraim.check(both).warnings
    assert {(each.partition(":")[0], each.code) for each in warnings} >= {
        ("dll", "looks-like-metres"),
        ("other", "looks-like-metres"),
        ("other", "method-needs-independence"),
    }


def test_the_gate_keeps_the_codes(tmp_path):
    write(tmp_path, METRES)
    write(tmp_path, METRES, "other.tml")
    warnings = judge([str(tmp_path)], {}, 0).all_warnings
    assert codes(warnings) == ["mistyped-ending", "looks-like-metres"]


def test_a_sweep_says_once_that_budgets_are_beyond_a_calibration():
    sweep = sigraim.sweep(ROOT / "tests/stored/calibrated-v2.toml", {"alpha": [1e-9, 1e-8]})
    assert codes(sweep_warnings(sweep)) == ["beyond-calibration"]
