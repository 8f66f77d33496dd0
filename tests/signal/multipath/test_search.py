import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sigraim
from sigraim.detection.change import Change, Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Batch, Task
from sigraim.signal.assess import assess_all
from sigraim.signal.metres.design import sensors_of, under_ray
from sigraim.signal.metres.undetected import limits_of
from sigraim.signal.multipath.limits import best_tuned, catch_lines
from sigraim.signal.multipath.receiver import MODULATIONS, Receiver
from sigraim.signal.multipath.search import Limits, rounded_up, search
from sigraim.signal.multipath.threat import Ray, Threat
from tests.helpers import STANDARD, powers_of_ten
from tests.signal.multipath.files import EXAMPLE, REFERENCE, edited, text_of


@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_the_reference_receivers(case):
    assessment = sigraim.check(sigraim.loads(text_of(case)))
    expected = case["largest_undetected_error_m"]
    assert expected <= assessment.largest_undetected_error_m <= 1.03 * expected
    assert assessment.envelope_m == pytest.approx(case["envelope_m"], abs=0.11)
    assert assessment.available == (expected < 25)
    assert not assessment.warnings
    (threat,) = assessment.threats
    assert 0.99 * threat.largest_undetected_error_m <= abs(threat.ray_error_m)
    assert all(each.figures.pmd > 1e-3 for each in threat.metrics)


@st.composite
def cases(draw):
    code = MODULATIONS[draw(st.sampled_from(list(MODULATIONS)))]
    chip_m = 299792458 / code.chip_rate_hz
    metrics = {
        "cn0": {"rate_hz": 1, "nominal_std": draw(st.sampled_from([0.15, 0.4, 1]))},
        "dll": {"rate_hz": 50, "nominal_std": None},
        "sam": {"rate_hz": draw(st.sampled_from([1, 10])), "nominal_std": None},
    }
    metrics.pop(draw(st.sampled_from(["", "", *metrics])), None)
    direct = draw(st.sampled_from([1, 1, 0.6, 0]))
    return {
        "receiver": {
            "signal": code.name,
            "bandwidth_hz": code.min_bandwidth_hz * draw(st.floats(2, 20)),
            "spacing_chips": code.half_width_chips * draw(st.floats(0.05, 1)),
            "integration_s": 0.02,
            "cn0_dbhz": draw(st.floats(35, 60)),
            "flank_chips": list(code.usual_flank),
        },
        "metrics": metrics,
        "amplitude": [0, draw(st.floats(0.2, 0.9)) * (direct or 1)],
        "delay_m": [0, chip_m * draw(st.floats(0.3, 2))],
        "direct": direct,
    }


def worst_of_random_rays(observe, limits, monitor, threat):
    """Random rays, then clouds that shrink around the worst missed ones."""
    rng, (low, high) = np.random.default_rng(0), np.transpose(threat.ranges)
    rays = low + (high - low) * rng.uniform(-0.1, 1.1, (6000, 4))
    for spread in (0.03, 0.01, 0.002, 0):
        rays = np.clip(rays, low, high)
        seen = observe(rays)
        errors = np.where(limits.may_miss(seen, seen, monitor), abs(seen[0]), 0)
        best = rays[np.argsort(-errors)[:30]]
        cloud = best.repeat(30, axis=0) + spread * (high - low) * rng.normal(size=(900, 4))
        rays = np.vstack([best, cloud])
    return errors.max()


@settings(max_examples=15)
@given(cases(), st.sampled_from(["any", "any", "each"]))
def test_no_missed_ray_is_worse_than_the_one_reported(case, combine):
    requirement = sigraim.loads(text_of(case, f'combine = "{combine}"'))
    (result,) = sigraim.check(requirement).threats
    limits = limits_of([requirement], ["fma", "shewhart"]).and_no_monitor()
    figures = result.detectors["fma"].error_m, result.detectors["shewhart"].error_m
    for monitor, figure in enumerate([*figures, result.envelope_m]):
        found = worst_of_random_rays(
            sensors_of(requirement).observe, limits, monitor, result.threat
        )
        assert found <= figure + 1e-5


def test_a_thread_that_no_grid_would_meet_is_found():
    """Two metrics that are each blind on a sheet 2e-4 thick. They meet at a known worst ray."""

    def observe(rays):
        amplitude, delay, phase, _ = rays.T
        shifts = phase / 180 - 0.3 - 0.21 * amplitude**2, np.sin(delay / 100) - 0.77 * amplitude
        return np.array([delay * (delay < 157), *shifts, 0 * delay, 0 * delay])

    limits = Limits(np.zeros((2, 1)), np.full((2, 1), 1e-4))
    receiver = Receiver("bpsk1", 4e6, 0.5, 0.02, 2, 45)
    (worst,) = search(receiver, Threat("", (0, 0.9), (0, 150)), observe, limits)
    assert worst.error_m == math.ceil(1000 * math.asin(0.77 * 0.9)) / 10
    assert worst.ray.phase_deg == pytest.approx(180 * (0.3 + 0.21 * 0.81), abs=0.2)


@pytest.mark.parametrize("correlation", ["", 'correlation_time = "1.5 s"'])
@pytest.mark.parametrize("detector", DETECTORS)
def test_the_quick_test_of_a_ray_agrees_with_the_detectors_own_figures(detector, correlation):
    text = edited('type = "cn0"', f'type = "cn0"\n{correlation}')
    requirement = sigraim.loads(text).using(detector)
    rays = np.random.default_rng(1).uniform([0, 0, 0, 1], [0.9, 350, 180, 1], (25, 4))
    seen = sensors_of(requirement).observe(rays)
    quick = limits_of([requirement], [detector]).catches(seen, seen, 0)
    full = assess_all([under_ray(requirement, Ray(*ray)) for ray in rays], explain=False)
    assert quick.T.tolist() == [[each.available for each in one.metrics] for one in full]
    assert 0 < quick.mean() < 1


tasks = st.builds(
    Task,
    st.just(None),
    powers_of_ten(0, 4).map(int),
    powers_of_ten(1, 8).map(int),
    powers_of_ten(-14, -1),
)


def tuned_to(task, state):
    return task._replace(change=Change(STANDARD, state, state))


@given(tasks, st.booleans(), powers_of_ten(-12, -0.1), st.floats(0.5, 2))
def test_a_state_on_the_line_just_meets_the_budget(task, in_mean, max_pmd, std):
    task = tuned_to(task, best_tuned(STANDARD, task, 0, in_mean))
    for detector in DETECTORS.values():
        ((weight, level),) = catch_lines(detector, Batch([task]), [max_pmd])
        state = Gaussian(level - weight * std, std) if in_mean else Gaussian(0, level)
        if state.std < 1e5:
            (figures,) = detector.bound(Batch([task.with_fault(state)]))
            assert figures.meets(max_pmd)
            assert figures.pmd == pytest.approx(max_pmd, rel=1e-4)


@given(tasks, st.booleans(), st.sampled_from([0.9, 1.1]))
def test_no_other_tuned_change_lets_the_cusum_catch_more(task, in_mean, factor):
    best = best_tuned(STANDARD, task, 0, in_mean)
    other = Gaussian(factor * best.mean, best.std**factor)
    batch = Batch([tuned_to(task, best), tuned_to(task, other)])
    (_, level), (_, other_level) = catch_lines(DETECTORS["cusum"], batch, [1e-3, 1e-3])
    assert level < other_level


def test_a_sweep_has_the_figures_of_single_checks():
    requirement = sigraim.loads(EXAMPLE)
    grid = [replace(requirement, alpha=alpha) for alpha in (1e-9, 1e-5, 1e-1)]
    together = assess_all(grid)
    for one, alone in zip(together, map(sigraim.check, grid), strict=True):
        assert one.threats[0].detectors == alone.threats[0].detectors
    errors = [each.largest_undetected_error_m for each in together]
    assert errors[0] > errors[1] > errors[2]


def test_errors_are_rounded_up():
    errors = np.array([0, 0.001, 0.994, 9.991, 22.61, 100, 100.01, 1234])
    assert rounded_up(errors).tolist() == [0, 0.01, 1, 10, 22.7, 100, 101, 1240]


@pytest.mark.parametrize(
    ("threat", "expected"),
    [
        ("amplitude = [0, 0.7]\nphase = [0, 3.14]", ["phase-like-radians"]),
        ('amplitude = [0, 0.7]\nphase = ["0 rad", "3.14 rad"]', []),
        ("amplitude = [0.3, 0.7]\ndirect = 0", []),
    ],
)
def test_radians_are_a_warning_and_a_blocked_path_is_none(threat, expected):
    assessment = sigraim.check(sigraim.loads(edited("amplitude = [0, 0.7]", threat)))
    assert [each.code for each in assessment.warnings] == expected
