from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from sigraim.errors import InputError
from sigraim.position import AraimSpec, Budgets, Satellite, Support, assess_araim
from sigraim.position.araim.levels import TOLERANCE_M
from tests.position.araim.helpers import REFERENCE, reference_case, solution_matrix
from tests.position.helpers import EIGHT, LPV, STUDIES, random_sky

CASES = pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["name"])
TWO = random_sky(np.random.default_rng(2), G=8, E=7)


def test_the_published_example():
    published = REFERENCE["published"]
    sky = [
        Satellite(
            f"{'G' if gps else 'E'}{n + 1}", *np.degrees([np.arctan2(-e, -north), np.arcsin(-u)])
        )
        for n, (e, north, u, gps, _) in enumerate(published["G"])
    ]
    values = Support(sigma_ura_m=0.75, sigma_ure_m=0.5, b_nom_m=0.5, p_sat=1e-5, p_const=1e-4)
    spec = replace(
        LPV, support=dict.fromkeys("GE", values), fault_modes="orders", airborne="add-3.1"
    )
    result, expected = assess_araim(spec, sky), published["expected"]
    for name, key in (("sigma_int_m", "c_int"), ("sigma_acc_m", "c_acc")):
        variances = [getattr(each, name) ** 2 for each in result.satellites]
        assert variances == pytest.approx(published[key], abs=2e-4)
    assert [result.vpl_m, result.hpl_m] == pytest.approx(
        [expected["vpl"], expected["hpl"]], abs=0.05
    )
    assert result.emt_m == pytest.approx(expected["emt"], abs=2e-3)
    assert result.sigma_acc_m == pytest.approx(expected["sigma_acc"], abs=2e-4)


@CASES
def test_reference_cases_on_the_same_modes(case):
    result, expected = assess_araim(*reference_case(case, fault_modes="orders")), case["expected"]
    assert len(result.modes) == expected["n_modes"]
    assert [result.emt_m, result.sigma_acc_m, result.p_unmonitored] == pytest.approx(
        [expected["emt"], expected["sigma_acc"], expected["p_unmonitored"]], rel=1e-5, abs=0
    )
    for level_m, exact_m in ((result.vpl_m, expected["vpl"]), (result.hpl_m, expected["hpl"])):
        exact_m = exact_m or np.inf
        assert exact_m - 1e-6 <= level_m <= exact_m + 2 * TOLERANCE_M


@CASES
def test_the_short_list_costs_little(case):
    result, expected = assess_araim(*reference_case(case)), case["expected"]
    assert result.vpl_m <= 1.02 * (expected["vpl"] or np.inf)
    assert result.hpl_m <= 1.02 * (expected["hpl"] or np.inf)
    assert len(result.modes) <= expected["n_modes"]
    assert result.available == (expected["vpl"] is not None)


def plain_vpl_m(spec, result, excluded=(), share=1):
    """From the listed modes, with a pseudo-inverse for each and a scalar root."""
    budgets = spec.budgets
    sigma_int, sigma_acc, bias = np.array(
        [(s.sigma_int_m, s.sigma_acc_m, s.b_nom_m) for s in result.satellites]
    ).T
    priors = {}
    for mode in result.modes:
        removed = frozenset({*mode.satellites, *excluded})
        priors[removed] = priors.get(removed, 0) + mode.prior
    priors.pop(frozenset(excluded), None)
    in_use = solution_matrix(result, excluded)[2]
    multiplier = stats.norm.isf(budgets.pfa_vert / (2 * len(priors) * budgets.n_es))
    rows = np.array([in_use, *(solution_matrix(result, removed)[2] for removed in priors)])
    offsets = np.abs(rows) @ bias + multiplier * np.linalg.norm((rows - in_use) * sigma_acc, axis=1)
    sigmas, weights = np.linalg.norm(rows * sigma_int, axis=1), np.array([2, *priors.values()])
    budget = share * budgets.phmi_vert * (1 - result.p_unmonitored / budgets.phmi) / budgets.n_es

    def excess(level):
        return (
            weights @ np.where(level > offsets, stats.norm.sf(level, offsets, sigmas), 1) - budget
        )

    return optimize.bisect(excess, 0, 1e5, xtol=1e-6)


@given(st.integers(0, 10**6), st.sampled_from([1e-5, 1e-4]), st.sampled_from([1, 25]))
def test_the_level_is_the_root_for_the_listed_modes_rounded_up(seed, p_sat, n_es):
    values = replace(STUDIES, p_sat=p_sat)
    spec = replace(LPV, support=dict.fromkeys("GE", values), budgets=Budgets(n_es=n_es))
    result = assess_araim(spec, random_sky(np.random.default_rng(seed), G=7, E=7))
    assert -1e-5 <= result.vpl_m - plain_vpl_m(spec, result) <= TOLERANCE_M + 1e-4


@pytest.mark.parametrize("p_sat", [1e-5, 1e-4])
def test_with_exclusion_every_remainder_has_an_equal_share(p_sat):
    support = dict.fromkeys("GE", replace(STUDIES, p_sat=p_sat))
    result = assess_araim(replace(LPV, support=support, exclusion=True), TWO)
    # A fault of both constellations has no solution anywhere, and is charged only once.
    assert len(result.unsolvable) == (p_sat == 1e-4)
    assert {each.satellites for each in result.branches} == {(), *((s.id,) for s in TWO)}
    expected_m = [plain_vpl_m(LPV, result, each.satellites, 1 / 16) for each in result.branches]
    assert [each.vpl_m for each in result.branches] == pytest.approx(expected_m, abs=0.003)
    assert result.vpl_m == pytest.approx(max(expected_m), abs=0.003)


def test_a_mode_that_loses_its_solution_is_paid_for_by_that_branch():
    spec = replace(LPV, hal_m=1e4, val_m=None, exclusion=True)
    short = assess_araim(spec, TWO[:12])
    assert short.reason.startswith("with E01 excluded, the faults that cannot be monitored")
    both = replace(spec, constellation_exclusion=True)
    assert assess_araim(both, TWO).reason.startswith("with all of E excluded")
    assert assess_araim(both, random_sky(np.random.default_rng(2), G=8, E=7, C=8)).available


def test_a_lost_mode_comes_off_the_share_in_full_and_over_the_exposure():
    support = {"G": replace(STUDIES, p_sat=2e-9, p_const=0, b_nom_m=0)}
    budgets = Budgets(p_thres=1e-13, exposure_s=1800)
    result = assess_araim(replace(LPV, support=support, budgets=budgets, exclusion=True), EIGHT[:5])
    # Four satellites are left, so the fault of each has no solution.
    branch, budget = result.branches[1], 0.98 * (1e-7 / 6 - 4 * 2e-9 * 1.5)
    row = solution_matrix(result, branch.satellites)[2]
    sigma_m = np.linalg.norm(row * [each.sigma_int_m for each in result.satellites])
    assert branch.vpl_m == pytest.approx(sigma_m * stats.norm.isf(budget / 2), abs=0.003)


def test_the_result_names_what_limits_it():
    result = assess_araim(replace(LPV, val_m=10, max_emt_m=1, max_sigma_acc_m=5), TWO)
    assert result.reason == "VPL exceeds VAL and EMT exceeds max_emt"
    assert {name[0] for name in result.vpl_cause} in ({"G"}, {"E"})
    assert len(result.vpl_cause) >= 7
    assert assess_araim(LPV, EIGHT).reason.endswith("a fault of all of G leaves no position")


@pytest.mark.parametrize(
    ("name", "figure"),
    [
        ("hal_m", "hpl_m"),
        ("val_m", "vpl_m"),
        ("max_emt_m", "emt_m"),
        ("max_sigma_acc_m", "sigma_acc_m"),
    ],
)
def test_each_limit_decides(name, figure):
    spec = replace(LPV, hal_m=1e3, val_m=None)
    value_m = getattr(assess_araim(spec, TWO), figure)
    assert assess_araim(replace(spec, **{name: value_m}), TWO).available
    assert not assess_araim(replace(spec, **{name: np.nextafter(value_m, 0)}), TWO).available


@pytest.mark.parametrize("exclusion", [False, True])
@pytest.mark.parametrize(
    "sky",
    [[], EIGHT[:3], EIGHT[:4], [Satellite(f"G{n + 1}", 60 * n, 30) for n in range(6)]],
    ids=["none", "three", "four", "cone"],
)
def test_no_protection(sky, exclusion):
    spec = replace(LPV, support={"G": replace(STUDIES, p_const=0)}, exclusion=exclusion)
    result = assess_araim(spec, sky)
    assert (result.available, result.hpl_m, result.vpl_m) == (False, np.inf, np.inf)


def test_a_subset_that_is_singular_is_not_monitored():
    sky = [*(Satellite(f"G{n + 1}", 60 * n, 30) for n in range(6)), Satellite("G30", 0, 80)]
    result = assess_araim(replace(LPV, support={"G": replace(STUDIES, p_const=0)}), sky)
    assert [mode.satellites for mode in result.unsolvable] == [("G30",)]
    assert result.p_unmonitored == pytest.approx(1e-5, rel=1e-3)
    assert result.hpl_m == np.inf


def test_without_a_vertical_budget_there_is_a_horizontal_level_alone():
    budgets = Budgets(phmi_vert=0, pfa_vert=0, phmi_hor=1e-7)
    result = assess_araim(replace(LPV, val_m=None, budgets=budgets), TWO)
    assert (result.available, result.vpl_m, result.vpl_cause) == (True, np.inf, None)
    assert result.hpl_m < assess_araim(LPV, TWO).hpl_m


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Budgets(p_thres=1e-7), "p_thres"),
        (lambda: Budgets(phmi_hor=0), "phmi_hor"),
        (lambda: Budgets(n_es=0.5), "n_es"),
        (lambda: replace(STUDIES, p_sat=np.nan), "p_sat"),
        (lambda: replace(LPV, budgets=Budgets(pfa_vert=0)), "vertical limit"),
        (lambda: replace(LPV, budgets=Budgets(exposure_s=1e8)), "exposure"),
        (lambda: replace(LPV, constellation_exclusion=True), "needs exclusion"),
        (lambda: AraimSpec(support={"gps": STUDIES}, hal_m=1), "not a satellite name"),
        (lambda: assess_araim(LPV, [Satellite("J1", 0, 9)]), r"Add a table \[araim.J\]"),
        (lambda: assess_araim(LPV, random_sky(np.random.default_rng(0), G=101)), "too many"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
