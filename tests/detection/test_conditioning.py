"""The allowance for "given no earlier alarm", against runs that have had none."""

import functools
import math

import numpy as np
import pytest
from scipy import special

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.correlated.conditioning import (
    Alarms,
    Segments,
    given_no_alarm,
    rate_by_induction,
)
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
    # The proof is 2 to 8 times looser than the truth here. Less room means a lost step of it.
    assert 0 < 2 * needed < allowed < 8 * needed


@pytest.mark.parametrize(("name", "m", "fault", "rho"), CASES)
def test_quiet_runs_alarm_no_more_often_than_the_induction_proves(name, m, fault, rho):
    batch, alarms, _, dropped = quiet_runs(name, m, fault, rho)
    rate = rate_by_induction(alarms.segments, batch).min()
    assert dropped < -math.expm1(-rate) < 7 * dropped


def allowance(change, chance=0.003, length=1):
    """What is added to ln of a miss of exp(-12), for a window that alarms with this chance."""
    one = np.ones(1)
    log_chance = math.log(chance) * one
    alarms = Alarms(one, log_chance, Segments(log_chance, length * one, 0 * one))
    return given_no_alarm(-12 * one, alarms, Batch([Task(change, length, 10, 0.1)]))[0] + 12


def test_a_range_gets_the_allowance_of_its_narrowest_fault_which_remembers_most():
    narrow, wide = Gaussian(3, 0.2), Gaussian(3, 20)
    of_narrow, of_wide, of_range = (
        allowance(Change(STANDARD, Gaussian(3, 1), *faults, rho=0.1))
        for faults in ([narrow], [wide], [wide, narrow])
    )
    assert of_wide < of_narrow == of_range


def test_a_change_of_both_mean_and_spread_is_not_taken_for_associated():
    fault = Gaussian(2, 0.5)
    both, spread = (Change(STANDARD, tuned, fault, rho=0.5) for tuned in (fault, Gaussian(0, 0.5)))
    assert allowance(both) > allowance(spread)


@pytest.mark.parametrize(("rho", "length"), [(0.99, 1), (0.1, 100)])
def test_nothing_is_proven_if_alarms_come_once_in_a_correlation_time_or_a_window(rho, length):
    change = Change(STANDARD, Gaussian(2, 0.5), Gaussian(2, 0.5), rho=rho)
    assert allowance(change, 0.01, length) == 12
    assert allowance(change, 1e-5, length) < 0.1
