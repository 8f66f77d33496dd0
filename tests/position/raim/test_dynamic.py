import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from sigraim.errors import InputError
from sigraim.position import ClockModel, LinearTest, Satellite, clock_gains, dynamic_tests
from tests.position.helpers import EIGHT, SPEC, STATION, design_matrix, random_sky


def trajectory(design, step, drive, state, inputs):
    outputs = []
    for push in inputs:
        state = step @ state + drive @ push
        outputs.append(design @ state)
    return np.concatenate(outputs)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 3), st.booleans())
def test_theorem_3_on_random_systems(seed, epochs, pushes, singular):
    rng = np.random.default_rng(seed)
    design, fault = rng.normal(size=(6, 3)), rng.normal(size=(6, 2))
    step, drive = rng.normal(size=(3, 3)) * [1, 1, not singular], rng.normal(size=(3, pushes))
    noise = rng.uniform(0.5, 2, 6)
    tests = dynamic_tests(
        design, fault, transition=step, inputs=drive, epochs=epochs, covariance=noise, alpha=0.01
    )
    thetas = rng.normal(size=(20, 2 * epochs))
    assert tests.ordered
    assert (tests.power_gain(thetas) > -1e-10).all()
    if pushes < 3 and epochs > 1:
        assert (tests.using.noncentrality(thetas) > tests.ignoring.noncentrality(thetas)).all()

    # The paper's stacked matrix, column by column, from running the state equation.
    columns = [
        trajectory(design, step, drive, unit[:3], unit[3:].reshape(epochs, pushes))
        for unit in np.eye(3 + epochs * pushes)
    ]
    stacked = LinearTest(
        linalg.orth(np.transpose(columns), 1e-11),
        linalg.block_diag(*[fault] * epochs),
        covariance=np.tile(noise, epochs),
        alpha=0.01,
    )
    assert tests.using.noncentrality(thetas) == pytest.approx(
        stacked.noncentrality(thetas), rel=1e-5
    )


def test_theorem_3_fails_between_unequal_degrees_of_freedom():
    tests = dynamic_tests(np.ones(4), transition=[[1]], epochs=10, alpha=1e-3)
    assert (tests.ignoring.dof, tests.using.dof, tests.ordered) == (30, 39, False)
    assert tests.power_gain(np.tile([2, 0, 0, 0], 10)) < -0.01


def test_a_growing_mode_does_not_drown_a_decaying_one():
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    design = np.random.default_rng(0).normal(size=(3, 2))
    tests = dynamic_tests(
        design, transition=turn @ np.diag([2, 0.5]) @ turn.T, epochs=70, alpha=0.01
    )
    decaying = np.outer(1e6 * 0.5 ** np.arange(70), design @ turn[:, 1]).ravel()
    assert tests.using.dof == 3 * 70 - 2
    assert tests.using.statistic(decaying) < 1e-9


@pytest.mark.parametrize("spec", [SPEC, STATION])
@pytest.mark.parametrize("model", ["constant", "drift"])
@pytest.mark.parametrize("fault_epochs", [1, 3, 7])
def test_clock_gain_is_that_of_the_stacked_model(spec, model, fault_epochs):
    sky = random_sky(np.random.default_rng(1), G=5, E=3)
    free = 0 if spec is STATION else 3
    # The states: position, two clocks in seconds, and their rates.
    design = design_matrix(sky)
    design = np.c_[design[:, :free], 2.9979e8 * design[:, 3:], np.zeros((8, 2))]
    step = linalg.block_diag(np.eye(free), np.kron([[1, model == "drift"], [0, 1]], np.eye(2)))
    gains = clock_gains(spec, sky, ClockModel(7, model, fault_epochs))
    for gain, fault in zip(gains, np.eye(8), strict=True):
        tests = dynamic_tests(
            design,
            fault,
            transition=step,
            inputs=np.eye(free + 4, free),
            epochs=7,
            profile=np.arange(7) >= 7 - fault_epochs,
            covariance=36,
            alpha=spec.alpha,
        )
        assert gain.ignoring_m == pytest.approx(tests.ignoring.detectable_size([1], spec.beta))
        assert gain.using_m == pytest.approx(tests.using.detectable_size([1], spec.beta))
        assert gain.gain == pytest.approx(1) if fault_epochs == 7 else gain.gain > 1


def test_a_clock_model_uncovers_a_lone_satellite_only_if_the_bias_begins_in_the_window():
    sky = [*EIGHT, Satellite("E1", 10, 40)]
    assert clock_gains(SPEC, sky, ClockModel(10))[-1].gain == np.inf
    assert clock_gains(SPEC, sky, ClockModel(10, fault_epochs=10))[-1].using_m == np.inf
    # Two epochs always fit an offset and a rate.
    assert clock_gains(SPEC, sky, ClockModel(2))[-1].using_m == np.inf


def test_too_many_epochs_are_refused():
    with pytest.raises(InputError, match="from 1 to 750"):
        dynamic_tests(np.ones(4), transition=[[1]], epochs=10**9, alpha=0.1)
