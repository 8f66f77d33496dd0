"""Thresholds that meet alpha on correlated samples, for a detector with a fixed window.

Equations and theorems are numbered as in Egea-Roca et al., "Performance Bounds for Finite Moving
Average Change Detection Applied to GNSS".
"""

from __future__ import annotations

import numpy as np

from sigraim.detection.correlated.conditioning import Alarms, Segments
from sigraim.detection.correlated.window_sum import CorrelatedSum
from sigraim.detection.task import Batch, log_share_of
from sigraim.detection.window_sum import WindowSum
from sigraim.types import Floats


def _log_share(batch: Batch) -> Floats:
    """ln of the chance that each decision may alarm falsely.

    The product of Theorem 1 holds for a monotone LLR. For any other it holds but for the distance
    from independent samples, and the union bound holds always.
    """
    alpha = batch.alpha - _distance_from_independence(batch.rho, batch.m_alpha + batch.m)
    product = -np.expm1(np.log1p(-alpha) / batch.m_alpha)
    share = product - _distance_from_independence(batch.rho, batch.m)
    general = np.log(np.maximum(share, batch.alpha / batch.m_alpha))
    return np.where(batch.is_monotone, log_share_of(batch.alpha, batch.m_alpha), general)


def _distance_from_independence(rho: Floats, samples: Floats) -> Floats:
    """The most that correlation moves the chance of any event, by Pinsker's inequality."""
    distance: Floats = np.sqrt(-samples * np.log1p(-(rho**2))) / 2
    return distance


def of_windows(batch: Batch) -> Alarms:
    """The FMA's."""
    share, zeros, ones = _log_share(batch), np.zeros_like(batch.m), np.ones_like(batch.m)
    law = CorrelatedSum(batch.nominal_llr, batch.m, batch.rho, zeros, ones)
    return Alarms(law.isf(share), share, Segments(share, length=batch.m, decay=zeros))


def of_samples(batch: Batch) -> Alarms:
    """The Shewhart test's."""
    share, zeros, ones = _log_share(batch), np.zeros_like(batch.m), np.ones_like(batch.m)
    threshold = WindowSum(batch.nominal_llr, 1).isf(share)
    return Alarms(threshold, share, Segments(share, length=ones, decay=zeros))
