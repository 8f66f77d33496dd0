"""From fault-free series to a calibrated requirement."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from sigraim.detection.change import Change, Gaussian
from sigraim.errors import InputError, at_key
from sigraim.monitoring.fitting.departures import Departures, departures, quantisation
from sigraim.monitoring.fitting.fit import MIN_SPANS, Sample, fit_signals, fit_slope, pooled
from sigraim.monitoring.levels import levels
from sigraim.monitoring.pace import Decimator
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.signal.calibrated.noise import (
    DEFAULT_HOLD_S,
    MAX_SPAN_SAMPLES,
    MIN_SPREAD_WINDOW,
    Calibration,
    signal_name,
    step_of,
)
from sigraim.signal.requirement import (
    Metric,
    MetricType,
    Requirement,
    period_samples,
    window_samples,
)

if TYPE_CHECKING:
    from sigraim.readers import Track

_BASELINE_IN_WINDOWS = 3
_MIN_BASELINE_SAMPLES = 12


class Step(NamedTuple):
    """The change to catch. A `sign` of 0 is the metric's usual direction."""

    size: float
    unit: Literal["dB", "chips"]
    sign: int = 0


@dataclass(frozen=True)
class Settings:
    """The budgets to calibrate for. The baseline is by default three windows, or 12 samples."""

    tta_s: Fraction
    t_alpha_s: Fraction
    alpha: float
    beta: float
    step: Step
    channels: int = 1
    baseline_s: Fraction | None = None


class Fitted(NamedTuple):
    requirement: Requirement
    departures: Departures
    series: int
    decimated: bool


def calibrate_tracks(
    logs: Sequence[Sequence[Track]], kind: MetricType, settings: Settings
) -> Fitted:
    """Logs at different rates are decimated to the slowest."""
    rate_hz = min(map(_rate_of, logs))
    decimators = [(Decimator(float(1 / rate_hz)), track) for log in logs for track in log]
    tracks = [decimator.thin(track) for decimator, track in decimators]
    with at_key("--tta"):
        m = window_samples(rate_hz, settings.tta_s)
    with at_key("--t-alpha"):
        period_samples(rate_hz, settings.t_alpha_s)
    baseline = max(_BASELINE_IN_WINDOWS * m, _MIN_BASELINE_SAMPLES)
    if settings.baseline_s:
        baseline = math.floor(settings.baseline_s * rate_hz)
    if baseline < 2 or m + baseline > MAX_SPAN_SAMPLES:
        raise InputError(
            f"the baseline needs 2 samples, and with the window at most {MAX_SPAN_SAMPLES:,}."
        )
    change = _change(tracks, kind, settings.step)
    statistic, step = step_of(change)
    if statistic == "spread" and m < MIN_SPREAD_WINDOW:
        raise InputError(f"a spread needs {MIN_SPREAD_WINDOW} samples or more.", key="--tta")

    by_signal: dict[str, list[Sample]] = defaultdict(list)
    for track in tracks:
        arrays = track.time_s, track.value, track.lock_lost
        found = levels(*arrays, float(1 / rate_hz), (m, baseline), statistic)
        if found.fresh.any():
            turned = math.copysign(1, step) * (found.window - found.baseline)
            sample = Sample(found.baseline[found.fresh], turned[found.fresh], 1)
            by_signal[signal_name(*track.series)].append(sample)
    samples = {name: pooled(parts) for name, parts in by_signal.items()}
    count, span = sum(len(sample.statistic) for sample in samples.values()), m + baseline
    if count < MIN_SPANS * span:
        longest_s = float(max(len(track.value) for track in tracks) / rate_hz)
        raise InputError(
            f"too little data: it takes {float((MIN_SPANS + 1) * span / rate_hz):g} s of one "
            f"series without gaps, or less of several, and the longest has {longest_s:g} s. "
            "Give more, or a shorter --tta."
        )
    slope = fit_slope(list(samples.values())) if kind == "cn0" else None
    # A quantised series can stand still for minutes, and then move by a whole step.
    min_std = quantisation([track.value for track in tracks]) / math.sqrt(12)
    two_sided = kind == "sam" and statistic == "mean" and not settings.step.sign
    signals = fit_signals(samples, slope, span, min_std if statistic == "mean" else 1e-6, two_sided)
    calibration = Calibration(m, baseline, DEFAULT_HOLD_S, slope or 0.0, count, signals, two_sided)
    metric = Metric(kind, kind, rate_hz, change, "db" if kind == "cn0" else "linear")
    requirement = Requirement(
        settings.tta_s,
        settings.t_alpha_s,
        settings.alpha,
        settings.beta,
        (replace(metric, calibration=calibration),),
        settings.channels,
    )
    distance = departures([track.value for track in tracks], requirement.task(metric))
    series = sum(sample.series for sample in samples.values())
    return Fitted(requirement, distance, series, any(d.dropped for d, _ in decimators))


def _rate_of(log: Sequence[Track]) -> Fraction:
    """The usual rate of the log's series, as the round number that it is within 1% of."""
    intervals = np.concatenate([np.diff(track.time_s) for track in log])
    if not intervals.size:
        raise InputError("too little data: no series has two samples.")
    ratios = intervals / np.quantile(intervals, 0.5, method="lower")
    period = float(intervals[(ratios > 1 / GAP_IN_PERIODS) & (ratios < GAP_IN_PERIODS)].mean())

    def error(rate: Fraction) -> float:
        return abs(rate * period - 1)

    rates = (
        min(Fraction(f"{1 / period:.{digits}e}"), 1 / Fraction(f"{period:.{digits}e}"), key=error)
        for digits in (0, 1, 2)
    )
    return next(rate for rate in rates if error(rate) < 0.01)


def _change(tracks: Sequence[Track], kind: MetricType, step: Step) -> Change:
    """The papers' model of a typical series, which also carries the step to catch."""
    spreads = [float(track.value.std()) for track in tracks if np.ptp(track.value)]
    if not spreads:
        raise InputError("the values never change, so there is no noise to fit.")
    std = float(f"{np.median(spreads):.3g}")
    mean = float(np.median(np.concatenate([track.value for track in tracks])))
    mean = 0.0 if kind == "dll" else round(mean, 1) if kind == "cn0" else float(f"{mean:.3g}")
    if kind == "cn0":
        if step.unit != "dB":
            raise InputError('a change in C/N0 is in dB, such as "7dB".', key="--change")
        tuned = Gaussian(round(mean + (step.sign or -1) * step.size, 9), std)
    elif step.unit == "dB":
        tuned = Gaussian(mean, float(f"{std * 10 ** ((step.sign or 1) * step.size / 20):.6g}"))
    elif kind == "sam":
        tuned = Gaussian(float(f"{mean + (step.sign or 1) * step.size:.12g}"), std)
    elif step.size > max(spreads):
        # The detector sees a ratio, so it is taken from the noisiest series.
        tuned = Gaussian(mean, float(f"{std * step.size / max(spreads):.6g}"))
    else:
        raise InputError(
            f"the faulty std must be over the log's own, {max(spreads):.3g} chips.", key="--change"
        )
    with at_key("--change"):
        return Change(Gaussian(mean, std), tuned, tuned)
