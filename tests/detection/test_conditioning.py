"""The allowance for "given no earlier alarm", against runs that have had none."""

import functools
import math

import numpy as np
import pytest
from scipy import special

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.correlated.conditioning import given_no_alarm, rate_by_induction
from sigraim.detection.correlated.thresholds import of_samples, of_windows
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Batch, Task
from tests.helpers import STANDARD

RUNS, STEPS, SETTLED = 60_000, 50, 15
THRESHOLDS = {"shewhart": of_samples, "fma": of_windows}
# The detector, m, the fault and rho. A change of both mean and spread needs the induction.
CASES = [
    ("shewhart", 1, Gaussian(3, 1), 0.1),
    ("shewhart", 1, Gaussian(3, 1), 0.8),
    ("shewhart", 1, Gaussian(3, 0.15), 0.1),
    ("shewhart", 1, Gaussian(2, 0.5), 0.1),
    ("shewhart", 1, Gaussian(2, 0.5), 0.5),
    ("shewhart", 1, Gaussian(2, 1.5), 0.5),
    ("fma", 3, Gaussian(3, 1), 0.5),
    ("fma", 3, Gaussian(2, 0.5), 0.5),
]


@functools.cache
def quiet_runs(name, m, fault, rho):
    """Nominal runs, each dropped at its first alarm. One decision in 50 may alarm.

    Gives the settled runs' latest samples at each step, and the share that each step dropped.
    """
    batch = Batch([Task(Change(STANDARD, fault, fault, rho=rho), m, 1, 0.02)])
    alarms, rng = THRESHOLDS[name](batch), np.random.default_rng(0)
    samples, state, latest, dropped = rng.standard_normal(RUNS), None, [], []
    for _ in range(STEPS):
        samples = rho * samples + math.sqrt(1 - rho**2) * rng.standard_normal(len(samples))
        statistic, state = DETECTORS[name].run(batch.tasks[0].change.llr(samples[None]), m, state)
        quiet = statistic[0] < alarms.threshold
        samples, state = samples[quiet], state[:, quiet]
        latest.append(samples)
        dropped.append(1 - quiet.mean())
    return batch, alarms, np.concatenate(latest[SETTLED:]), np.mean(dropped[SETTLED:])


@pytest.mark.parametrize("stds", [0, -1, -2])
@pytest.mark.parametrize(("name", "m", "fault", "rho"), CASES)
def test_the_allowance_covers_what_a_quiet_past_adds_to_a_miss(name, m, fault, rho, stds):
    """The bound holds for any event. Here it is a first faulty sample so many stds too low."""
    batch, alarms, latest, _ = quiet_runs(name, m, fault, rho)
    fresh = math.sqrt(1 - rho**2) * fault.std
    unconditional = special.log_ndtr(stds)
    simulated = special.ndtr((stds * math.hypot(rho, fresh) - rho * latest) / fresh).mean()
    needed = math.log(simulated) - unconditional
    allowed = given_no_alarm(np.array([unconditional]), alarms, batch)[0] - unconditional
    assert 0 < needed < allowed < 8 * needed


@pytest.mark.parametrize(("name", "m", "fault", "rho"), CASES)
def test_quiet_runs_alarm_no_more_often_than_the_induction_proves(name, m, fault, rho):
    batch, alarms, _, dropped = quiet_runs(name, m, fault, rho)
    rate = rate_by_induction(alarms.segments, batch).min()
    assert dropped < -math.expm1(-rate) < 7 * dropped
