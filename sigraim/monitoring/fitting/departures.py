"""How far real series are from the papers' independent Gaussian samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri_exp

from sigraim.detection.sliding import window_sums
from sigraim.detection.task import Task, log_share_of
from sigraim.signal.calibrated.noise import step_of
from sigraim.types import Floats


class Departures(NamedTuple):
    """Medians over the series; the papers assume 0, 0 and 1 for the first three.

    `spread_ratio` is the std of a window's mean over that of independent samples. The alarms are
    those of the papers' FMA, given each series' own mean and std, on this very data.
    """

    correlation: float
    excess_kurtosis: float
    spread_ratio: float
    quantisation: float
    paper_windows: int
    paper_alarm_windows: int


def quantisation(series: Sequence[Floats]) -> float:
    """The smallest step between neighbouring samples; zero if there is none."""
    steps = (np.abs(np.diff(values)) for values in series)
    return min((float(step[step > 0].min()) for step in steps if step.any()), default=0.0)


def departures(series: Sequence[Floats], task: Task) -> Departures:
    m, (statistic, step) = task.m, step_of(task.change)
    log_chance = float(log_share_of(np.array(task.alpha), np.array(task.m_alpha)))
    figures, windows, alarms = [], 0, 0
    for values in series:
        if len(values) < 4 * m or not np.ptp(values):
            continue
        scores = (values - values.mean()) / values.std()
        sums = window_sums(scores, m) / np.sqrt(m)
        figures.append((np.mean(scores[1:] * scores[:-1]), np.mean(scores**4) - 3, sums.std()))
        if statistic == "mean":
            alarm = np.sign(step) * sums > -ndtri_exp(log_chance)
        else:
            limit = chdtri(m, np.exp(log_chance) if step > 0 else -np.expm1(log_chance))
            alarm = np.sign(step) * (window_sums(scores**2, m) - limit) > 0
        whole = len(alarm) // task.m_alpha
        windows += whole
        if whole:
            alarms += int(alarm[: whole * task.m_alpha].reshape(whole, -1).any(axis=1).sum())
    correlation, kurtosis, ratio = np.median(figures, axis=0).tolist() if figures else (0, 0, 1)
    return Departures(correlation, kurtosis, ratio, quantisation(series), windows, alarms)
