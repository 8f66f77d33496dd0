import numpy as np
import pytest
from scipy import stats

from sigraim.tracking.drift import DriftModel, kalman_statistics
from sigraim.tracking.drift.clock.fit import Grid, innovation_sums
from sigraim.tracking.drift.clock.model import clock_excess
from sigraim.tracking.drift.work import Work
from tests.tracking.drift.clock.helpers import (
    NOISE,
    TIMES,
    UNEVEN,
    clocks,
    covariance_at,
    fitted,
)


def test_simulated_clocks_have_the_right_covariance():
    found = np.cov(clocks(UNEVEN, 100_000))
    np.testing.assert_allclose(found, covariance_at(UNEVEN), rtol=0.02, atol=0.02)


def test_the_likelihood_is_that_of_the_second_differences():
    seen = clocks(UNEVEN)[:, 0]
    slopes = np.diff(np.eye(8), axis=0) / np.diff(UNEVEN)[:, None]
    contrast = np.diff(slopes, axis=0) * np.diff(UNEVEN)[1:, None]
    law = stats.multivariate_normal(cov=contrast @ covariance_at(UNEVEN) @ contrast.T)
    squares, log_spread = innovation_sums(UNEVEN, seen + 7 + 3 * UNEVEN, NOISE[:, None], Work())
    found = -(squares + log_spread + 6 * np.log(2 * np.pi)) / 2
    assert found[0] == pytest.approx(law.logpdf(contrast @ seen))


def test_the_fit_recovers_the_noises():
    time_s = np.delete(np.arange(3000.0), np.s_[500:560]) / 2
    draws = fitted(time_s, clocks(time_s)[:, 0]).draw(2000, np.random.default_rng(0))
    assert np.all(np.abs(draws.mean(axis=1) - NOISE) < 3 * draws.std(axis=1))
    assert np.all(draws.std(axis=1) < 0.3 * NOISE)


def test_the_statistics_are_those_of_the_general_kalman_filter():
    seen = clocks(TIMES[:40])
    seen[0] = seen[1] = 0.0
    phase, white, walk = NOISE
    model = DriftModel(
        dynamics=[[1, 1], [0, 1]],
        process_covariance=[[white + walk / 3, walk / 2], [walk / 2, walk]],
        observation=[[1, 0]],
        observation_covariance=phase,
        initial_mean=[0, 0],
        initial_covariance=[[phase, phase], [phase, 2 * phase + white + walk / 3]],
    )
    both = kalman_statistics(model, np.vstack([seen[2:].T, 0 * seen[2:].T]))
    found = clock_excess(TIMES[:40], seen, 9, NOISE)
    assert found.ol[0] + 0.5 == pytest.approx((both.ol[0] - both.ol[1])[8:])


def test_both_statistics_have_a_nominal_mean_of_zero_across_gaps():
    for excess in clock_excess(UNEVEN, clocks(UNEVEN, 50_000), 3, NOISE):
        assert excess.mean(axis=0) == pytest.approx(np.zeros(4), abs=0.02)


def test_ell_is_that_of_conditioning_the_whole_path():
    """A wide prior on the start stands in for none. Frequency is the bias's rate without noise."""
    walk = NOISE[2]
    seen, end_s = clocks(UNEVEN)[:, 0], UNEVEN[-1]
    among = covariance_at(UNEVEN) + 1e6 * (1 + np.outer(UNEVEN, UNEVEN))
    bias_with = among[-1] - NOISE[0] * np.eye(8)[-1]
    with_state = np.array([bias_with, walk * UNEVEN**2 / 2 + 1e6 * UNEVEN])
    state = [[bias_with[-1], with_state[1, -1]], [with_state[1, -1], walk * end_s + 1e6]]

    def given(count):
        gain = np.linalg.solve(among[:count, :count], with_state[:, :count].T).T
        return gain @ seen[:count], state - gain @ with_state[:, :count].T

    (prior_mean, prior), (mean, covariance) = given(4), given(8)
    spread = covariance + np.outer(mean - prior_mean, mean - prior_mean)
    expected = (np.trace(np.linalg.solve(prior, spread)) - 2) / 2
    found = clock_excess(UNEVEN, seen[:, None], 3, NOISE).ell[0, -1]
    assert found == pytest.approx(expected, abs=1e-4)


def test_upper_limits_are_the_posteriors_quantiles_and_hold_on_a_finer_grid():
    seen = clocks(TIMES[:100])[:, 0]
    posterior = fitted(TIMES[:100], seen, Grid.for_tail(1e-9))
    draws = posterior.draw(100_000, np.random.default_rng(0))
    above = (draws > posterior.upper_limits(0.01)[:, None]).mean(axis=1)
    assert above == pytest.approx([0.01] * 3, abs=0.0015)
    finer = fitted(TIMES[:100], seen, Grid(240, 60))
    assert posterior.upper_limits(1e-9) == pytest.approx(finer.upper_limits(1e-9), rel=0.02)
