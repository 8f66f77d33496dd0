"""Alarm rules, filters and faults in the metric's own units."""

from __future__ import annotations

import math

from sigraim.detection.change import Gaussian
from sigraim.output import numbers
from sigraim.signal.alarm_rule import AlarmRule
from sigraim.signal.assess import MetricResult
from sigraim.signal.requirement import Metric

_MAX_DECIMALS = 12
_DB_PER_NEPER = 10 / math.log(10)  # Turns a small relative change of power into decibels.


def _unit(metric: Metric) -> str:
    if metric.type != "cn0":
        return "chips"
    return "dB-Hz" if metric.scale == "db" else "Hz"


def can_alarm(metric: Metric, rule: AlarmRule) -> bool:
    """False for a rule such as a C/N0 below 0 Hz, which no sample can meet."""
    never_negative = rule.statistic == "rms" or (_unit(metric) == "Hz" and not metric.whiten)
    return not (never_negative and rule.direction == "below" and rule.level <= 0)


def rule_text(result: MetricResult, rule: AlarmRule) -> str:
    """Such as "alarm when the 6 s mean falls below 41.11 dB-Hz". y is the whitened sample."""
    metric = result.metric
    noise = result.task.change.nominal.std / math.sqrt(rule.samples)
    if metric.type != "cn0":
        # A narrow band about the centre needs the digits of its width, in both numbers.
        noise = min(noise, abs(rule.level) or noise)
    verb = "rises above" if rule.direction == "above" else "falls below"
    return f"alarm when {_subject(metric, rule, noise)} {verb} {_level(metric, rule, noise)}"


def _subject(metric: Metric, rule: AlarmRule, noise: float) -> str:
    origin = f" from {_resolved(rule.centre, noise)} chips" if rule.centre else ""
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
    unit = _unit(metric)
    if unit != "Hz" or metric.whiten:
        return f"{_resolved(rule.level, noise)} {unit}"
    if rule.level <= 0:
        never = ", which a logged C/N0 never does" if rule.direction == "below" else ""
        return f"{_resolved(rule.level, noise)} Hz{never}"
    noise_db = min(1.0, _DB_PER_NEPER * noise / rule.level)
    averaged = " (averaged in Hz)" if rule.samples > 1 else ""
    return f"{_resolved(10 * math.log10(rule.level), noise_db)} dB-Hz{averaged}"


def filter_text(result: MetricResult) -> str:
    """The whitening filter, with enough digits that its rounding does not move the mean of y."""
    metric, task = result.metric, result.task
    size = max(abs(metric.change.nominal.mean), metric.change.nominal.std)
    noise = task.change.nominal.std / math.sqrt(task.m) / size
    rho = _resolved(metric.rho, min(noise, 1 - metric.rho) / 10)
    return f"y(k) = x(k) - {rho} x(k-1), with x in {_unit(metric)}"


def fault_text(metric: Metric, fault: Gaussian) -> str:
    """The part of a fault's state that this type of metric can change, as the file writes it."""
    notation = metric.notation
    spread = f"{notation.spread_key} {notation.spread_of(fault.std):.4g} {notation.spread_unit}"
    if metric.type == "dll":
        return spread
    if metric.type == "sam":
        mean = fault.mean / notation.chips_per(notation.mean_unit)
        unit = "" if notation.mean_unit == notation.spread_unit else f" {notation.mean_unit}"
        return f"mean {mean:.4g}{unit}, {spread}"
    dbhz = fault.mean if metric.scale == "db" else 10 * math.log10(fault.mean)
    return f"mean {dbhz:.4g} dB-Hz"


def _resolved(value: float, noise: float) -> str:
    """With enough decimals to place the value within a hundredth of `noise`."""
    decimals = max(0, 2 - math.floor(math.log10(noise)))
    return numbers.fixed(value, decimals) if decimals <= _MAX_DECIMALS else repr(value)
