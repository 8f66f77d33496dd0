import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigraim.errors import InputError
from sigraim.tracking.drift import (
    DriftModel,
    bearings_example,
    kalman_statistics,
    modified_cusum,
    nonlinear_example,
    particle_statistics,
)
from sigraim.tracking.drift.gaussian import StateGaussian
from sigraim.tracking.drift.kalman import kalman_expectation
from sigraim.tracking.drift.statistics import fields_of

FULL = {
    "dynamics": np.array([[0.9, 0.4], [-0.1, 0.8]]),
    "process_covariance": np.array([[0.5, 0.1], [0.1, 0.3]]),
    "observation": np.array([[1.0, 0.5]]),
    "observation_covariance": np.array([[1.5]]),
    "initial_mean": np.array([1.0, -2.0]),
    "initial_covariance": np.diag([0.4, 0.2]),
}
# One noise drives two states from a known start, as in the bearings-only example.
SINGULAR = {
    **FULL,
    "dynamics": [[1, 1], [0, 1]],
    "process_covariance": [[0.05, 0.1], [0.1, 0.2]],
    "initial_covariance": None,
}


def whole_path(steps):
    """The mean and covariance of X(1..steps) stacked, built from the independent noises."""
    power = [np.linalg.matrix_power(FULL["dynamics"], k) for k in range(steps + 1)]
    times = range(steps + 1)
    mix = np.block([[power[abs(t - s)] * (s <= t) for s in times] for t in times[1:]])
    noises = np.kron(np.eye(steps + 1), FULL["process_covariance"])
    noises[:2, :2] = FULL["initial_covariance"]
    return mix[:, :2] @ FULL["initial_mean"], mix @ noises @ mix.T


def test_kalman_values_match_conditioning_the_whole_path():
    seen = np.array([0.3, np.nan, -2.0, 1.0, 4.0])
    known = ~np.isnan(seen)
    found = kalman_statistics(DriftModel(**FULL), [seen], window=3)
    mean, covariance = whole_path(5)
    sight = np.kron(np.eye(5), FULL["observation"])[known]
    spread = sight @ covariance @ sight.T + 1.5 * np.eye(4)
    gain = covariance @ sight.T @ np.linalg.inv(spread)
    after_mean = mean + gain @ (seen[known] - sight @ mean)
    after = covariance - gain @ sight @ covariance
    evidence = stats.multivariate_normal(sight @ mean, spread).logpdf(seen[known])
    assert np.nansum(found.ol) == pytest.approx(-evidence)
    assert np.isnan([found.ol[0, 1], found.tracking_error[0, 1]]).all()
    for length in (1, 2, 3):
        last = slice(-2 * length, None)
        prior = stats.multivariate_normal(mean[last], covariance[last, last])
        # The symmetric sigma points integrate a quadratic exactly.
        arms = np.sqrt(2 * length) * np.linalg.cholesky(after[last, last]).T
        expected = -prior.logpdf(after_mean[last] + np.vstack([arms, -arms])).mean()
        assert found.jell(length)[0, -1] == pytest.approx(expected / length)
    assert found.aell(3)[0, -1] == pytest.approx(found.ell[0, -3:].mean())
    assert found.aol(2)[0, -1] == pytest.approx(found.ol[0, -2:].mean())


@pytest.mark.parametrize("keys", [FULL, SINGULAR], ids=["full", "singular"])
def test_particle_values_converge_to_the_kalman_values(keys):
    model, rng = DriftModel(**keys), np.random.default_rng(1)
    seen = model.simulate(8, 10, rng)
    seen[0, 3] = seen[1, 6:8] = np.nan
    exact = fields_of(kalman_statistics(model, seen))
    errors = []
    for count in (200, 20_000):
        found = fields_of(particle_statistics(model, seen, rng, particles=count))
        pairs = list(zip(found, exact, strict=True))
        assert all(np.array_equal(np.isnan(a), np.isnan(b)) for a, b in pairs)
        errors.append(np.array([np.nanmean(np.abs(a - b)) for a, b in pairs]))
    assert np.all(errors[1] < 0.05)
    assert np.all(errors[1] < errors[0] / 5)  # the square-root law gives 10


@pytest.mark.parametrize("keys", [FULL, SINGULAR], ids=["full", "singular"])
def test_closed_form_expectations_are_the_means_of_nominal_runs(keys):
    model = DriftModel(**keys)
    runs = kalman_statistics(model, model.simulate(20_000, 6, np.random.default_rng(2)), window=3)
    for field, expected in zip(
        fields_of(runs), fields_of(kalman_expectation(model, 6, 3)), strict=True
    ):
        mean = field.mean(axis=-2, keepdims=True)
        np.testing.assert_allclose(mean, expected, rtol=0.03, atol=0.03)


def test_a_model_of_functions_gets_its_prior_by_simulation():
    functions = {
        "dynamics": lambda x, t: x @ FULL["dynamics"].T,
        "observation": lambda x: x[..., :1] + 0.5 * x[..., 1:],
    }
    model, rng = DriftModel(**{**FULL, **functions}), np.random.default_rng(3)
    seen = model.simulate(2, 6, rng)
    found = particle_statistics(model, seen, rng, particles=20_000)
    assert found.ell == pytest.approx(kalman_statistics(DriftModel(**FULL), seen).ell, abs=0.1)
    with pytest.raises(InputError, match="linear Gaussian"):
        kalman_statistics(model, seen)


def test_the_filter_goes_on_after_an_observation_that_no_particle_explains():
    model, rng = nonlinear_example()[0], np.random.default_rng(4)
    seen = model.simulate(1, 8, rng)
    seen[0, 3] = 1e6
    found = particle_statistics(model, seen, rng, particles=5000)
    assert np.isposinf(found.ol[0]).tolist() == [index == 3 for index in range(8)]
    assert np.isfinite(found.ell).all()


def test_truncated_noise_has_scipys_density_and_law():
    model = DriftModel(**{**FULL, "observation": [[0, 0]], "truncation": 1.2})
    law = stats.truncnorm(-1.2, 1.2, scale=1.5**0.5)
    seen = np.array([[0.0], [-1.4], [1.5]])
    assert model.log_likelihood(np.zeros((3, 1, 2)), seen) == pytest.approx(law.logpdf(seen))
    assert (
        stats.kstest(model.simulate(500, 4, np.random.default_rng(0)).ravel(), law.cdf).pvalue
        > 0.01
    )


def test_the_examples_have_the_papers_priors():
    means = [prior.mean[0] for prior in nonlinear_example()[0].priors(9)]
    assert means == pytest.approx(np.cumsum(8 * np.cos(1.2 * np.arange(9))))
    assert [prior.rank for prior in bearings_example()[0].priors(3)] == [2, 4, 4]


def test_a_singular_gaussian_has_scipys_density_on_its_support():
    factor = np.array([[1.0, 0.0], [2.0, 1.0], [0.5, -3.0]])
    points = np.array([[0.3, -1.0], [2.0, 0.1]]) @ factor.T + 1
    peer = stats.multivariate_normal(np.ones(3), factor @ factor.T, allow_singular=True)
    law = StateGaussian(np.ones(3), factor @ factor.T, "test")
    assert law.cost(points) == pytest.approx(-peer.logpdf(points))
    assert law.entropy == pytest.approx(peer.entropy())


def test_rank_does_not_depend_on_units():
    assert StateGaussian([0, 0], np.diag([1e6, 1e-24]), "test").rank == 2


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("process_covariance", [[1, 2], [2, 1]], "not positive"),
        ("process_covariance", [[0, 1e-9], [1e-9, 1]], "not positive"),
        ("process_covariance", [[1, 0.1], [0, 1]], "symmetric"),
        ("initial_covariance", [[-1, 0], [0, 1]], "not positive"),
        ("observation_covariance", 0.0, "not positive"),
        ("observation", [[1, 0, 0]], "1 by 2"),
    ],
)
def test_a_bad_matrix_is_named(key, value, words):
    with pytest.raises(InputError, match=f"{key}: .*{words}"):
        DriftModel(**{**FULL, key: value})


def test_an_exploding_model_is_refused():
    with pytest.raises(InputError, match="grows"):
        DriftModel(**{**FULL, "dynamics": 9 * np.eye(2)}).simulate(2, 400, np.random.default_rng(0))


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=15), st.integers(1, 20))
def test_modified_cusum_is_the_best_recent_sum(excess, window):
    score, start = modified_cusum(excess, window)
    for now in range(len(excess)):
        starts = range(max(0, now - window + 1), now + 1)
        assert score[now] == max(sum(excess[first : now + 1]) for first in starts)
        assert start[now] in starts
        assert sum(excess[start[now] : now + 1]) == score[now]


def test_a_missing_sample_adds_nothing_to_the_cusum():
    assert modified_cusum([2.0, np.nan, 3.0], 3)[0].tolist() == [2, 2, 5]
