"""Thresholds that are proven to meet alpha on correlated samples."""

from __future__ import annotations

import numpy as np

from sigraim.detection.correlated.conditioning import Alarms
from sigraim.detection.correlated.window_sum import CorrelatedSum
from sigraim.detection.task import Batch, log_share_of
from sigraim.detection.window_sum import SLACK, WindowSum
from sigraim.types import Floats

_TILTS = 1 / (1 + np.geomspace(1e-4, 1e2, 60))[:, None]  # Each gives a bound; the best is taken.
_MAX_DECAY = 1 - 1e-12  # Nearer to 1, a double would not hold 1 - decay.


def _log_share(batch: Batch) -> Floats:
    """ln of the chance that each decision may alarm falsely.

    The product of Theorem 1 holds where the LLR is monotone in the sample, or in its distance
    from the nominal mean. Elsewhere only the union bound is known to.
    """
    curvature, slope, _, _ = batch.nominal_llr.T
    monotone = (curvature == 0) | (slope == 0)
    union = np.log(batch.alpha) - np.log(batch.m_alpha)
    return np.where(monotone, log_share_of(batch.alpha, batch.m_alpha), union)


def of_windows(batch: Batch) -> Alarms:
    """The FMA's."""
    share, zeros, ones = _log_share(batch), np.zeros_like(batch.m), np.ones_like(batch.m)
    law = CorrelatedSum(batch.nominal_llr, batch.m, batch.rho, zeros, ones)
    return Alarms(law.isf(share), share, length=batch.m, decay=zeros)


def of_samples(batch: Batch) -> Alarms:
    """The Shewhart test's."""
    share = _log_share(batch)
    threshold = WindowSum(batch.nominal_llr, 1).isf(share)
    return Alarms(threshold, share, length=np.ones_like(share), decay=np.zeros_like(share))


def of_segments(batch: Batch) -> Alarms:
    """The CUSUM's and the WLC's: a union, over segments of all lengths, of Chernoff's bound.

    With kappa = (1 + rho) / (1 - rho), k samples reach h with a chance of at most
    exp(-t h / kappa) decay^k, where decay = (E exp(t LLR))^(1 / kappa) and 0 < t < 1.
    """
    curvature, slope, offset, _ = batch.nominal_llr.T
    kappa = (1 + batch.rho) / (1 - batch.rho)
    bent = -2 * curvature * _TILTS
    log_moment = _TILTS * offset + (_TILTS * slope) ** 2 / (2 + 2 * bent) - np.log1p(bent) / 2
    log_decay = np.minimum(log_moment / kappa, -np.finfo(float).tiny)
    log_first = np.log(batch.alpha) - np.log(batch.m_alpha) + np.log(-np.expm1(log_decay))
    thresholds = kappa / _TILTS * (log_decay - log_first)
    best = np.argmin(thresholds, axis=0), np.arange(len(kappa))
    threshold = thresholds[best] + SLACK * np.abs(thresholds[best])
    decay = np.exp(log_decay[best])
    # Past the limit, a chance of 1 makes sure that no miss probability is claimed.
    log_chance = np.where(decay < _MAX_DECAY, log_first[best], 0)
    return Alarms(threshold, log_chance, np.ones_like(kappa), np.minimum(decay, _MAX_DECAY))
