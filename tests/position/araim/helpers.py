"""The reference cases, and ARAIM's quantities by brute force."""

import json
from itertools import product

import numpy as np

from sigraim.position import AraimSpec, Budgets, Satellite, Support
from tests.helpers import ROOT
from tests.position.helpers import design_matrix

REFERENCE = json.loads((ROOT / "tests" / "reference" / "araim.json").read_text())


def reference_case(case, **options):
    """The spec and the satellites."""
    support = {
        name: Support(sigma_ura_m=ura, sigma_ure_m=ure, b_nom_m=bias, p_sat=sat, p_const=const)
        for name, _, _, ura, ure, bias, sat, const in case["satellites"]
    }
    spec = AraimSpec(support=support, hal_m=1e6, budgets=Budgets(**case["constants"]), **options)
    return spec, [Satellite(*row[:3]) for row in case["satellites"]]


def solution_matrix(result, without=()):
    """East, north and up per metre of each range, by a pseudo-inverse."""
    weights = np.array([(s.satellite.id not in without) / s.sigma_int_m for s in result.satellites])
    design = design_matrix([s.satellite for s in result.satellites])
    return np.linalg.pinv(design * weights[:, None])[:3] * weights


def every_fault(spec, sky, exposure_s=0):
    """The probability of each set of spoilt satellites, from every combination of events."""
    ids = [each.id for each in sky]
    events = []
    for name in ids:
        values = spec.support_of(name)
        events.append(({name}, values.p_sat * (1 + exposure_s / values.mfd_sat_s)))
    for letter in {name[0] for name in ids}:
        values = spec.support[letter]
        members = {name for name in ids if name[0] == letter}
        events.append((members, values.p_const * (1 + exposure_s / values.mfd_const_s)))
    chances = {}
    for happened in product([False, True], repeat=len(events)):
        spoilt, chance = set(), 1.0
        for (members, p), did in zip(events, happened, strict=True):
            spoilt |= members if did else set()
            chance *= p if did else 1 - p
        chances[frozenset(spoilt)] = chances.get(frozenset(spoilt), 0) + chance
    return chances
