import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from sigraim.errors import InputError
from sigraim.position import LinearTest
from sigraim.position.raim import chi_square
from tests.position.helpers import EIGHT, design_matrix


def random_model(seed, size=9, nuisances=3, faults=3):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(size, size)) + 3 * np.eye(size)
    return rng, rng.normal(size=(size, nuisances)), rng.normal(size=(size, faults)), root


def assert_rate(alarms, expected):
    assert stats.binomtest(int(alarms.sum()), alarms.size, float(expected)).pvalue > 1e-4


@pytest.mark.parametrize(("dof", "root"), list(enumerate([3.98792, 4.38539, 4.68560, 4.93879], 1)))
def test_published_thresholds(dof, root):
    test = LinearTest(design_matrix(EIGHT[: 4 + dof]), alpha=1 / 15000)
    assert test.dof == dof
    assert test.threshold**0.5 == pytest.approx(root, abs=1e-3)


@pytest.mark.parametrize(
    ("dof", "alpha", "beta"),
    [(1, 1e-5, 1e-3), (4, 0.3, 0.6), (30, 1e-12, 1e-15), (3, 1e-100, 1e-100)],
)
def test_noncentrality_is_rounded_up_from_the_integral_of_the_density(dof, alpha, beta):
    value, limit = (
        chi_square.detectable_noncentrality(dof, alpha, beta),
        chi_square.threshold(dof, alpha),
    )

    def scaled_density(radius):
        shift = mpmath.sqrt(value)
        bessel = mpmath.besseli(dof / 2 - 1, radius * shift)
        return (
            shift
            * (radius / shift) ** (dof / 2)
            * mpmath.exp(-(radius**2 + value) / 2)
            * bessel
            / beta
        )

    with mpmath.workdps(20):
        ends = [mpmath.sqrt(limit) * share for share in (0, 0.5, 0.8, 0.95, 0.99, 1)]
        assert 1 - 1e-7 < mpmath.quad(scaled_density, ends) <= 1
        tail = mpmath.gammainc(dof / 2, limit / 2, regularized=True)
    assert float(tail) == pytest.approx(alpha, rel=1e-11, abs=0)


@pytest.mark.parametrize("nuisance_size", [0, 1e12])
def test_simulation_confirms_false_alarm_and_power(nuisance_size):
    rng, nuisance, fault, root = random_model(1)
    test = LinearTest(nuisance, fault, covariance=root @ root.T, alpha=0.01)
    clean = rng.normal(size=(200_000, 9)) @ root.T
    clean += nuisance_size * rng.normal(size=(200_000, 3)) @ nuisance.T
    theta = np.array([1.5, -1.0, 1.0])
    assert 0.1 < test.power(theta) < 0.99
    assert_rate(test.alarm(clean), 0.01)
    assert_rate(test.alarm(clean + fault @ theta), test.power(theta))
    assert_rate(test.alarm(clean + fault @ theta * test.detectable_size(theta, 0.05)), 0.95)


def test_power_is_constant_on_the_ellipsoids_of_the_paper():
    rng, nuisance, fault, _ = random_model(2)
    test = LinearTest(nuisance, fault, covariance=4, alpha=0.01)
    parity = linalg.null_space(nuisance.T).T
    thetas = rng.normal(size=(6, 3))
    thetas *= 3 * 2 / np.linalg.norm(thetas @ (parity @ fault).T, axis=1, keepdims=True)
    expected = stats.ncx2.sf(stats.chi2.isf(0.01, 3), 3, 9)
    assert test.power(thetas) == pytest.approx(expected, rel=1e-10)
    for theta in thetas:
        assert_rate(test.alarm(2 * rng.normal(size=(30_000, 9)) + fault @ theta), expected)


@given(st.integers(0, 10**6), st.integers(0, 4), st.integers(1, 4))
def test_statistic_is_the_drop_in_the_least_squares_cost(seed, nuisances, faults):
    rng, nuisance, fault, root = random_model(seed, 9, nuisances, faults)
    test = LinearTest(nuisance if nuisances else None, fault, covariance=root @ root.T, alpha=0.01)
    white = rng.normal(size=9)

    def cost(matrix):
        return np.linalg.lstsq(np.linalg.solve(root, matrix), white, rcond=None)[1][0]

    drop = (cost(nuisance) if nuisances else white @ white) - cost(np.hstack([nuisance, fault]))
    assert test.dof == faults
    assert test.statistic(root @ white) == pytest.approx(drop, rel=1e-6)
    assert test.parity @ nuisance == pytest.approx(np.zeros((9 - nuisances, nuisances)), abs=1e-8)
    assert test.parity @ root @ root.T @ test.parity.T == pytest.approx(
        np.eye(9 - nuisances), abs=1e-6
    )


@given(st.lists(st.integers(-12, 12), min_size=6, max_size=6))
def test_units_of_the_columns_change_nothing(exponents):
    rng, nuisance, fault, _ = random_model(3)
    units, sample, theta = 10.0 ** np.array(exponents), rng.normal(size=9), np.ones(3)
    plain = LinearTest(nuisance, fault, alpha=0.01)
    scaled = LinearTest(nuisance * units[:3], fault * units[3:], alpha=0.01)
    assert scaled.statistic(sample) == pytest.approx(plain.statistic(sample))
    assert scaled.power(theta / units[3:]) == pytest.approx(plain.power(theta))


def test_a_station_cannot_see_a_common_bias():
    test = LinearTest(np.full(5, 2.9979e8), covariance=[1, 2, 3, 4, 5], alpha=1e-3)
    assert test.dof == 4
    assert np.abs(test.hidden_faults) == pytest.approx(np.full((1, 5), 5**-0.5))
    assert test.detectable_size(np.ones(5), 1e-3) == np.inf
    assert test.power(np.full(5, 1e6)) == pytest.approx(1e-3)


def test_a_fault_within_the_nuisance_leaves_no_test():
    _, nuisance, _, _ = random_model(4)
    test = LinearTest(nuisance, nuisance @ [0.1, 0.7, 0.3], alpha=0.01)
    assert (test.dof, test.threshold, test.power([1e9])) == (0, np.inf, 0)
    assert test.detectable_size([1], 0.1) == np.inf
    assert test.detectable_axes(0.1).shape == (0, 1)
    assert LinearTest(np.eye(3), alpha=0.01).hidden_faults.shape == (3, 3)


def test_repeated_nuisance_columns_cost_no_freedom():
    _, nuisance, _, _ = random_model(5)
    assert LinearTest(np.c_[nuisance, nuisance @ [1, 2, 3], np.zeros(9)], alpha=0.01).dof == 6


def test_axes_bracket_the_detectable_faults():
    rng, nuisance, fault, _ = random_model(6)
    test = LinearTest(nuisance, fault, alpha=1e-4)
    axes = test.detectable_axes(1e-3)
    assert test.power(axes) == pytest.approx(0.999, abs=1e-10)
    directions = rng.normal(size=(5000, 3))
    sizes = test.detectable_size(directions, 1e-3) * np.linalg.norm(directions, axis=1)
    assert [sizes.min(), sizes.max()] == pytest.approx(
        np.linalg.norm(axes[[0, -1]], axis=1), rel=0.01
    )


def test_power_keeps_its_digits_at_both_ends():
    test = LinearTest(None, np.eye(2), alpha=1e-30)
    assert test.power([[0, 0], [1e100, 0]]) == pytest.approx([1e-30, 1], rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LinearTest([1, np.nan], alpha=0.1), "finite"),
        (lambda: LinearTest([1, 1], [1, 2, 3], alpha=0.1), "2 rows"),
        (lambda: LinearTest([1, 1], covariance=[[1, 1], [1, 1]], alpha=0.1), "positive definite"),
        (lambda: LinearTest([1, 1], covariance=[[1, 0.5], [0, 1]], alpha=0.1), "symmetric"),
        (lambda: LinearTest([1, 1], alpha=1), "alpha"),
        (lambda: LinearTest([1, 1], alpha=0.1).alarm([np.nan, 0]), "finite"),
        (lambda: LinearTest([1, 1], alpha=0.1).detectable_size([1, 0], 0.999), "coin"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
