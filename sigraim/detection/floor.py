"""The miss probability that no detector at all can beat; docs/theory.md has the argument."""

from functools import lru_cache

import numpy as np

from sigraim.detection.change import Gaussian, Llr, differs, llr_law
from sigraim.detection.chi_square import log_complement
from sigraim.detection.task import Batch, log_share_of
from sigraim.detection.window_sum import WindowSum, rounded
from sigraim.types import Floats


@lru_cache(maxsize=1024)
def _matched(nominal: Gaussian, actual: Gaussian) -> tuple[Llr, Llr]:
    return llr_law(nominal, actual, nominal), llr_law(nominal, actual, actual)


def log_floor(batch: Batch) -> Floats:
    """ln of the miss probability of the Neyman-Pearson test on one block, rounded down."""
    blocks = np.maximum(batch.m_alpha // batch.m, 1)
    alpha = batch.alpha * batch.tests  # Another detector need not split it.
    periods = np.ceil(batch.m / batch.m_alpha)
    by_union = np.log(periods * alpha).clip(max=0)
    log_level = np.where(batch.m_alpha >= batch.m, log_share_of(alpha, blocks), by_union)
    # Where nothing changes, or the test may always alarm, the test is a coin.
    floor = log_complement(log_level)
    # Whitening loses nothing, and the floor of any one fault holds for a range that includes it.
    changes = [task.change.whitened() for task in batch.tasks]
    states = [(change.nominal, change.fault_nearest(change.nominal)) for change in changes]
    rows = [i for i in np.flatnonzero(log_level < 0).tolist() if differs(*states[i])]
    if rows:
        laws = np.array([_matched(*states[i]) for i in rows])
        level = WindowSum(laws[:, 0], batch.m[rows]).isf(log_level[rows], side=-1)
        floor[rows] = WindowSum(laws[:, 1], batch.m[rows]).logcdf(level)
    floor = rounded(floor, side=-1)
    # A spread with its own correlation has another best test, so nothing is claimed.
    floor[[bool(change.added) for change in changes]] = -np.inf
    return floor
