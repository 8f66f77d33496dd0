"""RNP 0.1 with exclusion from four constellations: the shortlist, against solving every mode."""

import time
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

from scripts.benchmarks.harness import Result
from sigraim.position import AraimSpec, Period, Site, Support, nominal_almanac, site_availability
from sigraim.position.araim import branches, modes, timeline
from sigraim.position.operations import OPERATIONS
from sigraim.position.timeline import Timeline

# sigma_ura, sigma_ure, p_sat and p_const.
VALUES = {
    "G": (2.4, 2.4, 1e-5, 1e-8),
    "E": (6, 4, 3e-5, 2e-4),
    "R": (6, 4, 1e-4, 1e-4),
    "C": (6, 4, 1e-4, 1e-4),
}
PERIOD = Period(3 * 3600, 60)


def timed_prediction() -> tuple[float, Timeline]:
    """The CPU time, with no list of modes known beforehand."""
    support = {
        letter: Support(sigma_ura_m=ura, sigma_ure_m=ure, b_nom_m=0, p_sat=p_sat, p_const=p_const)
        for letter, (ura, ure, p_sat, p_const) in VALUES.items()
    }
    budgets = OPERATIONS["rnp-0.1"].budgets
    spec = AraimSpec(support=support, hal_m=185, budgets=budgets, exclusion=True)
    almanac = nominal_almanac("gps", "galileo", "glonass", "beidou")
    modes.choose_modes.cache_clear()
    branches._branches.cache_clear()  # noqa: SLF001
    start_s = time.process_time()
    result = site_availability(spec, almanac, Site(-80, -180), PERIOD)
    return time.process_time() - start_s, result.timeline


def measure() -> Iterator[Result]:
    short_s, short = timed_prediction()
    with patch.object(timeline, "MIN_MODES_FOR_SHORTLIST", np.inf):
        whole_s, whole = timed_prediction()
    detail = f"{short_s:.1f} against {whole_s:.1f} s of CPU"
    yield Result(
        "four constellations, times less work", whole_s / short_s, at_least=5, detail=detail
    )
    above_m = np.array([short.hpl_m - whole.hpl_m, short.vpl_m - whole.vpl_m])
    # Each level is rounded up by as much as 2 mm on each axis.
    yield Result("least that a level is higher, in m", above_m.min(), at_least=-0.003)
    yield Result("most that a level is higher, in m", above_m.max(), at_most=0.1)
