import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest
from scipy import stats

import sigraim as api
from sigraim import Change, Gaussian, Metric, Requirement
from sigraim.signal import simulate
from sigraim.signal.observed import Rate
from tests.dask_cluster import dask_executor
from tests.helpers import CASE1, CONFIGS, write


def requirement(tuned, actual, m, m_alpha, alpha):
    change = Change(Gaussian(0, 1), Gaussian(*tuned), Gaussian(*(actual or tuned)))
    metric = Metric("x", "sam", Fraction(1), change)
    return Requirement(Fraction(m), Fraction(m_alpha), alpha, 0.01, (metric,))


@pytest.mark.parametrize(
    "case",
    [
        ((-1.5, 1), None, 6, 60, 0.1),
        ((0, 3), (0, 4), 6, 60, 0.1),
        ((0, 0.3), None, 8, 40, 0.3),
        ((1.5, 1.4), (2, 0.8), 5, 10, 0.05),
        ((1.5, 0.5), None, 4, 200, 0.6),
        ((1, 1), (0.5, 2), 12, 3, 0.05),
        ((4, 1), (1, 1), 2, 30, 0.9),
    ],
    ids=str,
)
def test_simulation_agrees_with_the_exact_figures_and_stays_under_the_bounds(case):
    (simulation,) = api.simulate(requirement(*case), runs=60_000)
    for methods in simulation.detectors.values():
        computed, observed = methods["exact"]
        assert 0.9 * case[-1] < computed.pfa <= case[-1]
        for name in ("pfa", "pmd", "pmd_running"):
            low, high = getattr(observed, name).interval(0.9999)
            slack = 3 * (getattr(computed, f"{name}_stderr", 0) or 0)
            assert low - slack <= getattr(computed, name) <= high + slack
        computed, observed = methods["bound"]
        assert observed.pfa.interval(0.9999)[0] <= computed.pfa
        assert observed.pmd.interval(0.9999)[0] <= computed.pmd


def correlated(tuned, alpha, whiten, faults=None):
    plain = requirement(tuned, None, 6, 40, alpha)
    change = plain.metrics[0].change
    if faults:
        change = Change(change.nominal, change.tuned, *(Gaussian(*fault) for fault in faults))
    metric = replace(plain.metrics[0], change=change, correlation_time_s=1.5, whiten=whiten)
    return replace(plain, metrics=(metric,))


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize(
    "case",
    [
        ((-3, 1), 0.05, None),
        ((0, 4), 0.05, None),
        ((0, 0.15), 0.2, None),
        ((3, 0.5), 0.05, None),
        ((3, 1.4), 0.05, [(3, 1), (5, 6)]),
    ],
    ids=str,
)
def test_simulation_confirms_every_bound_on_correlated_samples(case, whiten):
    tuned, alpha, faults = case
    (simulation,) = api.simulate(correlated(tuned, alpha, whiten, faults), runs=20_000)
    assert not simulation.contradictions
    for name, methods in simulation.detectors.items():
        computed, observed = methods["exact"]
        if whiten:
            low, high = observed.pfa.interval(0.9999)
            assert 0.98 * low <= computed.pfa <= high
        if whiten or name == "fma":  # These figures are tight, which a bound of 1 would not be.
            low, high = observed.pmd.interval(0.9999)
            assert low <= computed.pmd <= 1.2 * high


def test_a_figure_that_is_too_low_is_contradicted(sigraim, monkeypatch):
    def halved(figures, metric):
        return figures._replace(pfa=figures.pfa / 2)

    arguments = "simulate", CONFIGS / "cn0.toml", "--runs", 20_000, "--detector", "shewhart"
    assert sigraim(*arguments).out.startswith("CONFIRMED")
    monkeypatch.setattr(simulate, "in_metric_terms", halved)
    result = sigraim(*arguments)
    assert (result.code, result.out[:12]) == (1, "CONTRADICTED")


def test_a_dask_cluster_gives_the_same_result():
    options = {"runs": 50_000, "detectors": ["fma"]}
    source = correlated((3, 1.4), 0.05, False, [(3, 1), (5, 6)])
    with dask_executor() as executor:
        assert api.simulate(source, executor=executor, **options) == api.simulate(source, **options)


def test_any_executor_gives_the_same_result_and_a_seed_changes_it():
    def run(executor, seed=0):
        return api.simulate(
            CONFIGS / "cn0.toml", runs=70_000, executor=executor, seed=seed, detectors=["cusum"]
        )

    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(1) as one, ProcessPoolExecutor(2, spawn) as processes:
        assert run(one) == run(processes) == run(None) != run(one, seed=1)


@pytest.mark.parametrize("events", [0, 3, 50])
def test_intervals_agree_with_scipy(events):
    expected = stats.binomtest(events, 50).proportion_ci(method="exact")
    assert Rate(events, 50).interval() == pytest.approx(tuple(expected), abs=1e-9)


def test_the_command_says_when_runs_are_too_few(sigraim, tmp_path):
    path = write(tmp_path, CASE1.replace("alpha = 1e-2", "alpha = 1e-6"))
    plot = tmp_path / "roc.svg"
    result = sigraim("simulate", path, "--runs", "1e4", "--format", "json", "--plot", plot)
    assert result.code == 0
    assert "too few to test alpha" in result.err
    assert "test beta" not in result.err
    assert (
        result.json()["metrics"][0]["detectors"]["fma"]["exact"]["observed"]["pfa"]["runs"]
        == 10_000
    )
    assert "FMA, simulated" in plot.read_text()
    assert len(sigraim("simulate", path, "--runs", 10, "--format", "csv").out.splitlines()) == 25
    assert "Observed" in sigraim("simulate", path, "--runs", 10).out
    assert "limit" in sigraim("simulate", path, "--runs", "1e12").err
