"""A requirement that a program builds, with no file to check its values first."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import sigraim as api
from tests.helpers import CASE1

REQUIREMENT = api.loads(CASE1)


@pytest.mark.parametrize("name", ["alpha", "beta", "fault_probability"])
@pytest.mark.parametrize("value", [0, -0.5, 1.5, math.nan])
def test_a_budget_that_is_no_probability_is_refused(name, value):
    with pytest.raises(ValueError, match=r"budget|probability"):
        replace(REQUIREMENT, **{name: value})


def test_the_integrity_risk_is_the_chance_of_a_fault_that_is_missed():
    (certain,) = api.check(REQUIREMENT).metrics
    (rare,) = api.check(replace(REQUIREMENT, fault_probability=1e-3)).metrics
    risks = [rare.integrity_risk, math.exp(rare.log_integrity_risk)]
    assert risks == pytest.approx([certain.figures.pmd / 1000] * 2)


def test_whitening_gives_back_the_noise_that_drove_the_samples():
    metric = replace(REQUIREMENT.metrics[0], correlation_time_s=1 / math.log(2), whiten=True)
    driving = np.random.default_rng(0).standard_normal(50)
    samples = lfilter([1], [1, -0.5], driving)
    assert metric.detector_input(samples[1:], samples[:-1]) == pytest.approx(driving[1:])


def test_a_metric_of_an_unknown_type_is_refused_and_not_taken_for_chips():
    with pytest.raises(ValueError, match="unknown type of metric"):
        replace(REQUIREMENT.metrics[0], type="cno")
