from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.position import Budgets, Satellite, assess_araim
from sigraim.position.operations import OPERATIONS
from tests.position.araim.helpers import every_fault
from tests.position.helpers import LPV, STUDIES, random_sky

METHODS = pytest.mark.parametrize("method", ["likeliest", "orders"])
priors = st.sampled_from([0, 1e-8, 1e-5, 1e-4, 1e-3])


def covering_mode(spoilt, modes):
    """The smallest listed mode that holds these satellites."""
    return min((mode for mode in modes if spoilt <= mode), key=len, default=None)


@METHODS
@settings(max_examples=20)
@given(st.tuples(priors, priors, priors, priors), st.integers(1, 3), st.sampled_from([0, 3600]))
def test_every_combination_of_events_is_monitored_or_charged(method, p, galileo, exposure_s):
    support = {
        "G": replace(STUDIES, p_sat=p[0], p_const=p[1], mfd_const_s=1800),
        "G02": replace(STUDIES, p_sat=3e-4, p_const=p[1], mfd_const_s=1800),
        "E": replace(STUDIES, p_sat=p[2], p_const=p[3], mfd_sat_s=7200),
    }
    spec = replace(LPV, support=support, fault_modes=method, budgets=Budgets(exposure_s=exposure_s))
    sky = random_sky(np.random.default_rng(0), G=6, E=galileo)
    result = assess_araim(spec, sky)
    listed = {frozenset(mode.satellites): mode.prior for mode in result.modes}
    assert len(listed) == len(result.modes)

    # What no mode covers, at any time of the exposure, has been charged.
    exposed = every_fault(spec, sky, exposure_s)
    uncovered = sum(c for s, c in exposed.items() if s and covering_mode(s, listed) is None)
    assert result.p_unmonitored >= uncovered * (1 - 1e-12) - 1e-18
    # Every fault is counted once, and no mode claims more than the faults that it covers.
    chances = every_fault(spec, sky)
    for mode, prior in listed.items():
        assert prior <= (1 + 1e-9) * sum(c for s, c in chances.items() if s and s <= mode)
        assert prior >= (1 - 1e-9) * chances[mode] - result.p_unmonitored
    counted, faulty = sum(listed.values()) + result.p_unmonitored, 1 - chances[frozenset()]
    assert counted >= faulty - 1e-15
    if not exposure_s:
        assert counted == pytest.approx(faulty, abs=1e-15)


def test_exposure_raises_the_unmonitored_risk_but_not_the_priors():
    sky = random_sky(np.random.default_rng(1), G=7, E=7)
    spec = replace(LPV, fault_modes="orders")
    plain = assess_araim(spec, sky)
    exposed = assess_araim(replace(spec, budgets=Budgets(exposure_s=900)), sky)
    # Only pairs of events are left, and each is likelier by a quarter.
    assert exposed.p_unmonitored / plain.p_unmonitored == pytest.approx(1.25**2, rel=1e-3)
    assert [m.prior for m in exposed.modes] == pytest.approx([m.prior for m in plain.modes])


@pytest.mark.parametrize("n_es", [1, 450])
@pytest.mark.parametrize(
    ("gps", "galileo"),
    [((1e-4, 1e-8), (1e-5, 1e-4)), ((1e-5, 1e-5), (1e-5, 2e-4)), ((1e-5, 1e-8), (3e-5, 2e-4))],
)
def test_the_short_list_does_not_give_up_budget_for_nothing(gps, galileo, n_es):
    support = {
        letter: replace(STUDIES, p_sat=p_sat, p_const=p_const)
        for letter, (p_sat, p_const) in (("G", gps), ("E", galileo))
    }
    budgets = replace(OPERATIONS["rnp-0.1"].budgets, n_es=n_es, exposure_s=0)
    spec = replace(LPV, support=support, budgets=budgets)
    for count in range(7, 11):
        sky = random_sky(np.random.default_rng(count), G=count, E=8)
        published = assess_araim(replace(spec, fault_modes="orders"), sky)
        assert assess_araim(spec, sky).vpl_m < 1.05 * published.vpl_m


def test_the_names_of_satellites_play_no_part():
    sky = random_sky(np.random.default_rng(4), G=9, E=8)
    renamed = [
        Satellite(f"{s.id[0]}{40 - n}", s.azimuth_deg, s.elevation_deg) for n, s in enumerate(sky)
    ]
    spec = replace(LPV, support=dict.fromkeys("GE", replace(STUDIES, p_sat=1e-4)))
    assert assess_araim(spec, renamed).vpl_m == pytest.approx(assess_araim(spec, sky).vpl_m)


@METHODS
def test_an_event_exactly_at_p_emt_counts_in_the_emt(method):
    sky = random_sky(np.random.default_rng(0), G=9)
    spec = replace(LPV, support={"G": replace(STUDIES, p_const=0)}, fault_modes=method)
    result = assess_araim(spec, sky)
    assert result.emt_m == max(mode.thresholds_m[2] for mode in result.modes) > 0


@METHODS
@pytest.mark.parametrize(
    ("p_sat", "counts"), [(0.01, {"G": 15, "E": 15}), (0.4, dict.fromkeys("GERC", 25))]
)
def test_too_many_modes_are_refused(method, p_sat, counts):
    support = dict.fromkeys("GERC", replace(STUDIES, p_sat=p_sat))
    sky = random_sky(np.random.default_rng(0), **counts)
    with pytest.raises(InputError, match="over 10,000 fault modes"):
        assess_araim(replace(LPV, support=support, fault_modes=method), sky)
