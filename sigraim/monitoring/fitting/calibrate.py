"""From fault-free recordings to a calibrated requirement."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sigraim.errors import InputError, at_key
from sigraim.monitoring import policy, warnings
from sigraim.monitoring.fitting.bands import disturbances, fit_bands
from sigraim.monitoring.fitting.change import Step, typical_change
from sigraim.monitoring.fitting.departures import Departures, departures, quantisation
from sigraim.monitoring.fitting.fit import SignalFit, fit_slope
from sigraim.monitoring.fitting.observe import (
    Observations,
    SignalSample,
    observe,
    pooled,
)
from sigraim.monitoring.fitting.recording import Recording
from sigraim.monitoring.fitting.usual import Static, fit_usual
from sigraim.monitoring.levels import Lengths, Timing
from sigraim.notices import Notice
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.signal.assess import assess
from sigraim.signal.calibrated.noise import (
    DEFAULT_HOLD_S,
    FORMAT_VERSION,
    MAX_SPAN_SAMPLES,
    MIN_SPREAD_WINDOW,
    BandNoise,
    Calibration,
    Group,
    signal_name,
    step_of,
)
from sigraim.signal.metrics import MetricKind
from sigraim.signal.requirement import (
    Metric,
    Requirement,
    period_samples,
    window_samples,
)
from sigraim.types import Floats, Progress

MAX_WINDOWS_KEPT = 10**6
_MIN_SPREAD_STD_DB = 1e-6


@dataclass(frozen=True)
class CalibrationSettings:
    """The budgets to calibrate for.

    Without `channels`, they are the most series that the logs have at once. The baseline is by
    default three windows, or 12 samples. Without `tta_s` or `t_alpha_s`, the logs' rate decides.
    """

    tta_s: Fraction | None
    t_alpha_s: Fraction | None
    alpha: float
    beta: float
    step: Step
    channels: int | None = 1
    baseline_s: Fraction | None = None
    static: Static | None = None


class Fitted(NamedTuple):
    requirement: Requirement
    departures: Departures
    series: int
    warnings: Sequence[Notice]


def calibrate_recordings(
    recordings: Sequence[Recording],
    kind: MetricKind,
    settings: CalibrationSettings,
    progress: Progress | None,
) -> Fitted:
    """Logs at different rates are decimated to the slowest."""
    rate_hz = min(map(_rate_of, recordings))
    tta_s, t_alpha_s = _times_s(rate_hz, settings)
    lengths, period_s = _lengths(rate_hz, settings), float(1 / rate_hz)
    series, decimated = _values_at(period_s, recordings)
    change = typical_change(series, kind, settings.step)
    statistic, step = step_of(change)
    if statistic == "spread" and lengths.window < MIN_SPREAD_WINDOW:
        raise InputError(f"a spread needs {MIN_SPREAD_WINDOW} samples or more.", key="--tta")

    timing = Timing(lengths, period_s, float(DEFAULT_HOLD_S), kind.is_strength, statistic)
    # Neighbouring windows share most of their samples, so a long log loses little by this.
    every = math.ceil(sum(each.size for each in recordings) / MAX_WINDOWS_KEPT)
    logs = [observe(recording, timing, progress, every) for recording in recordings]
    samples = _by_signal(logs)
    count = sum(len(sample.step) for sample in samples.values())
    if count < policy.MIN_SPANS * lengths.span:
        raise InputError(
            f"too little data: it takes {(policy.MIN_SPANS + 1) * timing.span_s:g} s of one "
            "series without gaps, or less of several, and the longest has "
            f"{max(map(len, series)) * period_s:g} s. Give more, or a shorter --tta."
        )
    slope = fit_slope(list(samples.values())) if kind.is_strength else None
    # A quantised series can stand still for minutes, and then move by a whole step.
    min_std = quantisation(series) / math.sqrt(12) if statistic == "mean" else _MIN_SPREAD_STD_DB
    two_sided = kind.either_way and statistic == "mean" and not settings.step.sign
    fit = SignalFit(lengths, slope, min_std, math.copysign(1, step), two_sided)
    calibration = Calibration(
        window=lengths.window,
        baseline=lengths.baseline,
        hold_s=DEFAULT_HOLD_S,
        slope=slope or 0.0,
        samples=count * min(every, lengths.window),
        signals=fit.signals(samples),
        two_sided=two_sided,
        bands=fit_bands(logs, lengths),
        version=FORMAT_VERSION,
        usual=fit_usual([each.beginning for each in recordings], timing, settings.static),
    )
    metric = Metric(kind.name, kind.name, rate_hz, change, kind.logged_scale)
    requirement = Requirement(
        tta_s=tta_s,
        t_alpha_s=t_alpha_s,
        alpha=settings.alpha,
        beta=settings.beta,
        metrics=(replace(metric, calibration=calibration),),
        channels=settings.channels or max(log.most_at_once for log in logs),
    )
    requirement, undipped = _without_dips(requirement, logs, timing)
    found = [each for log in logs for each in disturbances(log, timing, undipped)]
    kinds = {signal_name(*name) for each in recordings for name in each.names}
    if left_out := sorted(kinds - {signal.name for signal in calibration.signals}):
        found.append(warnings.signals_left_out(left_out))
    if not settings.tta_s and tta_s != policy.USUAL_TTA_S:
        found.append(warnings.window_chosen(period_s, float(tta_s)))
    if decimated:
        found.append(warnings.calibration_decimated())
    fitted_series = sum(sample.series for sample in samples.values())
    return Fitted(requirement, departures(series, requirement.task(metric)), fitted_series, found)


def _without_dips(
    requirement: Requirement, logs: Sequence[Observations], timing: Timing
) -> tuple[Requirement, set[Group]]:
    """Fit again, without their few brief dips, the groups that only those make unavailable.

    Such a dip is then an event of minutes, where its tail would have blinded the band for good.
    """
    (metric,) = requirement.metrics
    calibration = metric.calibration
    assert calibration

    def with_bands(bands: Iterable[BandNoise]) -> Requirement:
        fitted = replace(calibration, bands=tuple(bands))
        return replace(requirement, metrics=(replace(metric, calibration=fitted),))

    def available(each: Requirement) -> set[Group]:
        return {band.group for band in assess(each).metrics[0].bands if band.available}

    calm = {noise.group: noise for noise in fit_bands(logs, timing.lengths, without_dips=True)}
    trial = [calm.get(noise.group, noise) for noise in calibration.bands]
    if tuple(trial) == calibration.bands:
        return requirement, set()
    gained = available(with_bands(trial)) - available(requirement)
    gained = {group for group in gained if not group.system}
    pairs = zip(calibration.bands, trial, strict=True)
    return with_bands(new if new.group in gained else old for old, new in pairs), gained


def timing_of(
    recordings: Sequence[Recording], kind: MetricKind, settings: CalibrationSettings
) -> Timing:
    """Of a test of the mean, at the rate of the slowest."""
    rate_hz = min(map(_rate_of, recordings))
    lengths = _lengths(rate_hz, settings)
    return Timing(lengths, float(1 / rate_hz), float(DEFAULT_HOLD_S), kind.is_strength)


def _times_s(rate_hz: Fraction, settings: CalibrationSettings) -> tuple[Fraction, Fraction]:
    """The time to alert and t_alpha."""
    usual_s = Fraction(policy.USUAL_TTA_S)
    tta_s = usual_s if usual_s * rate_hz >= 1 else policy.SLOW_WINDOW / rate_hz
    t_alpha_s = max(Fraction(policy.USUAL_T_ALPHA_S), tta_s)
    return settings.tta_s or tta_s, settings.t_alpha_s or t_alpha_s


def _lengths(rate_hz: Fraction, settings: CalibrationSettings) -> Lengths:
    tta_s, t_alpha_s = _times_s(rate_hz, settings)
    with at_key("--tta"):
        lengths = Lengths.usual(window_samples(rate_hz, tta_s))
    with at_key("--t-alpha"):
        period_samples(rate_hz, t_alpha_s)
    if settings.baseline_s:
        lengths = lengths._replace(baseline=math.floor(settings.baseline_s * rate_hz))
    if lengths.baseline < 2 or lengths.span > MAX_SPAN_SAMPLES:
        raise InputError(
            f"the baseline needs 2 samples, and with the window at most {MAX_SPAN_SAMPLES:,}."
        )
    return lengths


def _values_at(period_s: float, recordings: Sequence[Recording]) -> tuple[list[Floats], bool]:
    """Each series as its log begins, at this period, and whether that left many samples out."""
    series: list[Floats] = []
    decimated = False
    for recording in recordings:
        rows = recording.row_maker(period_s, memory_rows=2)
        parts = [
            [values[~np.isnan(values)] for values in block.values.T]
            for block in recording.beginning.blocks(rows)
        ]
        series += map(np.concatenate, zip(*parts, strict=True))
        decimated |= rows.decimated
    return [values for values in series if len(values)], decimated


def _by_signal(logs: Sequence[Observations]) -> dict[str, SignalSample]:
    """Takes the samples out of the logs, so that they are not held twice."""
    parts: dict[str, list[SignalSample]] = defaultdict(list)
    for log in logs:
        for name in list(log.signals):
            parts[name] += log.signals.pop(name)
    return {name: pooled(parts.pop(name)) for name in list(parts)}


def _rate_of(recording: Recording) -> Fraction:
    """The usual rate of the log's series, as the round number that it is within 1% of."""
    intervals_s = np.concatenate([np.diff(each) for each in recording.by_series()])
    if not intervals_s.size:
        raise InputError("too little data: no series has two samples.")
    ratios = intervals_s / np.quantile(intervals_s, 0.5, method="lower")
    period_s = float(intervals_s[(ratios > 1 / GAP_IN_PERIODS) & (ratios < GAP_IN_PERIODS)].mean())

    def error(rate: Fraction) -> float:
        return abs(rate * period_s - 1)

    # Either the rate or the period may be the round one.
    rates = (
        min(Fraction(f"{1 / period_s:.{n}e}"), 1 / Fraction(f"{period_s:.{n}e}"), key=error)
        for n in (0, 1, 2)
    )
    return next(rate for rate in rates if error(rate) < policy.RATE_TOLERANCE)
