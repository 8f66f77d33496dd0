"""Alarm rules, filters and faults in the metric's own units."""

import math

from sigraim.detection.change import Gaussian
from sigraim.output import numbers
from sigraim.signal.requirement import Metric
from sigraim.signal.results import AlarmRule, MetricResult

_MAX_DECIMALS = 12
_DB_PER_NEPER = 10 / math.log(10)  # Turns a small relative change of power into decibels.


def rule_text(result: MetricResult, rule: AlarmRule) -> str:
    """Such as "alarm when the 6 s mean falls below 41.11 dB-Hz". y is the whitened sample."""
    metric = result.metric
    noise = result.task.change.nominal.std / math.sqrt(rule.samples)
    if metric.kind.changes_spread:
        # A narrow band about the centre needs the digits of its width, in both numbers.
        noise = min(noise, abs(rule.level) or noise)
    verb = "rises above" if rule.direction == "above" else "falls below"
    return f"alarm when {_subject(metric, rule, noise)} {verb} {_level(metric, rule, noise)}"


def _subject(metric: Metric, rule: AlarmRule, noise: float) -> str:
    origin = f" from {_resolved(rule.centre, noise)} {metric.unit}" if rule.centre else ""
    if rule.samples > 1:
        span = numbers.duration(rule.samples / metric.rate_hz)
        of_y = " of y" if metric.whiten else ""
        if rule.statistic == "mean":
            return f"the {span} mean{of_y}"
        return f"the {span} RMS distance{of_y}{origin}" if origin else f"the {span} RMS{of_y}"
    sample = "one y" if metric.whiten else "one sample"
    if rule.statistic == "mean":
        return sample
    return f"{sample}'s distance{origin}" if origin else f"{sample}'s size"


def _level(metric: Metric, rule: AlarmRule, noise: float) -> str:
    unit = metric.unit
    if not metric.is_linear_power:
        return f"{_resolved(rule.level, noise)} {unit}"
    if rule.level <= 0:
        never = (
            f", which a logged {metric.kind.label} never does" if rule.direction == "below" else ""
        )
        return f"{_resolved(rule.level, noise)} {unit}{never}"
    noise_db = min(1.0, _DB_PER_NEPER * noise / rule.level)
    logged = metric.kind.as_logged(rule.level, metric.scale)
    averaged = f" (averaged in {unit})" if rule.samples > 1 else ""
    return f"{_resolved(logged, noise_db)} {metric.kind.unit}{averaged}"


def filter_text(result: MetricResult) -> str:
    """The whitening filter, with enough digits that its rounding does not move the mean of y."""
    metric, task = result.metric, result.task
    size = max(abs(metric.change.nominal.mean), metric.change.nominal.std)
    noise = task.change.nominal.std / math.sqrt(task.m) / size
    rho = _resolved(metric.rho, min(noise, 1 - metric.rho) / 10)
    return f"y(k) = x(k) - {rho} x(k-1), with x in {metric.unit}"


def fault_text(metric: Metric, fault: Gaussian) -> str:
    """The part of a fault's state that this type of metric can change, as the file writes it."""
    notation = metric.notation
    spread = f"{notation.spread_key} {notation.spread_of(fault.std):.4g} {notation.spread_unit}"
    if not metric.kind.changes_mean:
        return spread
    mean = f"mean {metric.written_mean(fault.mean):.4g}"
    if not metric.kind.changes_spread:
        return f"{mean} {metric.mean_unit}"
    unit = "" if metric.mean_unit == notation.spread_unit else f" {metric.mean_unit}"
    return f"{mean}{unit}, {spread}"


def _resolved(value: float, noise: float) -> str:
    """With enough decimals to place the value within a hundredth of `noise`."""
    decimals = max(0, 2 - math.floor(math.log10(noise)))
    return numbers.fixed(value, decimals) if decimals <= _MAX_DECIMALS else repr(value)
