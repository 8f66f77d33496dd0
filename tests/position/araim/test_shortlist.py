"""Predictions that solve only a shortlist of modes, against those that solve them all."""

from dataclasses import replace

import numpy as np
import pytest

from sigraim.position import AraimSpec, Period, Site, Support, nominal_almanac, site_availability
from sigraim.position.araim import timeline
from sigraim.position.operations import OPERATIONS

SYSTEMS = {"G": "gps", "E": "galileo", "R": "glonass", "C": "beidou"}


@pytest.mark.parametrize("seed", range(12))
def test_levels_are_the_same_or_a_little_safer(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    letters = "GERC"[: 2 + seed % 3]
    support = {
        letter: Support(
            sigma_ura_m=(ura_m := rng.uniform(0.5, 6)),
            sigma_ure_m=ura_m * rng.uniform(0.5, 1.2),
            b_nom_m=rng.choice([0, 0.75, 3]),
            p_sat=rng.choice([1e-5, 1e-4]),
            p_const=rng.choice([1e-8, 1e-4]),
        )
        for letter in letters
    }
    budgets = OPERATIONS[rng.choice(["lpv-200", "rnp-0.1"])].budgets
    spec = AraimSpec(support=support, hal_m=40, budgets=budgets, exclusion=True)
    spec = replace(spec, constellation_exclusion=seed % 4 == 3)
    almanac = nominal_almanac(*(SYSTEMS[letter] for letter in letters))
    site, mask_deg = Site(rng.uniform(-90, 90), rng.uniform(-180, 180)), rng.uniform(10, 30)

    def predicted(min_modes):
        monkeypatch.setattr(timeline, "MIN_MODES_FOR_SHORTLIST", min_modes)
        return site_availability(
            spec, almanac, site, Period(9000, 3000), mask_deg=mask_deg
        ).timeline

    short, whole = predicted(0), predicted(10**9)
    for name in ("hpl_m", "vpl_m"):
        own, exact = getattr(short, name), getattr(whole, name)
        # Either is rounded up by as much as 2 mm on each axis, or a millionth.
        assert (own >= (1 - 1e-6) * exact - 0.003).all()
        assert (own <= 1.005 * exact).all()
    for name in ("emt_m", "sigma_acc_m", "p_unmonitored", "modes"):
        np.testing.assert_allclose(getattr(short, name), getattr(whole, name), rtol=1e-9)
