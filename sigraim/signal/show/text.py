"""A signal-level assessment in words and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Figures
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.signal.alarm_rule import AlarmRule, alarm_rule
from sigraim.signal.assess import Assessment, MetricResult
from sigraim.signal.calibrated.design import worst_signal
from sigraim.signal.show.calibrated import ASSUMPTION, calibrated_blocks

_MEANINGS = {
    "bound": "a proven upper limit",
    "exact": "the true value",
    "estimate": "sampled, with the threshold set from the upper 99.9% limit of the false alarm",
    "approximation": "neither a bound nor exact",
    "calibrated": "fitted to logs and not proven",
}


def verdict_word(available: bool) -> str:
    return "available" if available else "unavailable"


def margin_sentence(result: MetricResult) -> str:
    """How far the deciding detector's risk is from the budget."""
    figures, label = result.figures, DETECTORS[result.detector].label
    log_ratio = figures.log_pmd - math.log(result.beta)
    side = "over" if log_ratio > 0 else "under"
    direction: numbers.Direction = "up" if log_ratio > 0 else "down"
    size = abs(log_ratio)
    if size > math.log(1e4):
        amount = f"{numbers.fixed(size / math.log(10), 0, direction)} orders of magnitude"
    elif size > math.log(1.5):
        amount = f"{numbers.significant(math.exp(size), 2, direction)} times"
    else:
        amount = f"{numbers.significant(100 * abs(math.expm1(log_ratio)), 2, direction)}%"
    sentence = (
        f"{label} risk {numbers.from_log(figures.log_pmd)} ({figures.pmd_kind}) is {amount} "
        f"{side} the budget of {numbers.budget(result.beta)}"
    )
    unconfirmed = log_ratio <= 0 and not result.available
    return sentence + (", but the exact law does not confirm it." if unconfirmed else ".")


def alternative_sentence(result: MetricResult) -> str:
    """For a metric that fails: whether another detector passes, or none can."""
    passing = [name for name, figures in result.detectors.items() if figures.meets(result.beta)]
    floor = numbers.from_log(result.log_pmd_floor, "down")
    if passing:
        labels = " or ".join(DETECTORS[name].label for name in passing)
        return f"It passes with {labels}: try --detector {passing[0]}."
    if result.impossible:
        return f"No detector can pass: none has a risk below {floor}."
    return (
        f"None of the {len(DETECTORS)} detectors passes by this method, "
        f"though the floor of {floor} does not rule one out."
        + " Try --method exact."
        * (result.figures.log_pmd_running is None)
    )


def summary(result: MetricResult) -> str:
    """The verdict's reason, in a sentence or two."""
    margin = margin_sentence(result)
    if result.signals:
        return f"{margin} That is for {worst_signal(result.signals).name}, the worst signal."
    return margin if result.available else f"{margin} {alternative_sentence(result)}"


def assumptions(assessment: Assessment) -> list[str]:
    """What must hold for the figures to hold."""
    requirement = assessment.requirement
    independent = (
        "Samples are independent and Gaussian, with the stated mean and spread. "
        "Correlation or drift can make false alarms and misses far more likely."
    )
    return [
        *dict.fromkeys(ASSUMPTION if m.calibration else independent for m in requirement.metrics),
        "A fault is a step to the actual state, and lasts for at least the time to alert. "
        "Smaller or shorter faults are not covered.",
        "Thresholds are used as computed, and every sample arrives.",
        f"Alpha is shared by {numbers.plural(requirement.channels, 'channel')} and "
        f"{numbers.plural(len(requirement.metrics), 'metric')}. Each metric meets beta by itself.",
        f"The verdict is the {DETECTORS[requirement.detector].label}'s, "
        f'by the method "{"calibrated" if requirement.calibrated else requirement.method}".',
    ]


def assessment_blocks(assessment: Assessment, advice: Sequence[str]) -> list[Block]:
    """All that follows a file's verdict."""
    results = assessment.metrics
    prefix = "{}: " if len(results) > 1 else ""
    blocks: list[Block] = [Text(prefix.format(r.metric.name) + summary(r)) for r in results]
    blocks += map(Text, advice)
    for result in results:
        blocks += _metric_blocks(result)
    rows = [figures for result in results for figures in result.detectors.values()]
    kinds = {kind for figures in rows for kind in (figures.pfa_kind, figures.pmd_kind)}
    legend = "; ".join(f"{kind}: {text}" for kind, text in _MEANINGS.items() if kind in kinds)
    star = "* decides the verdict; " * any(not result.signals for result in results)
    return [*blocks, Text(), Text(f"{star}{legend}.")]


def threshold_text(threshold: float) -> str:
    small = abs(threshold) < 0.1
    return numbers.significant(threshold) if small else numbers.fixed(threshold, 4)


def kinds_text(figures: Figures) -> str:
    """The kinds of the false-alarm figure and of the risk."""
    kinds = dict.fromkeys((figures.pfa_kind, figures.pmd_kind))
    return ", ".join(kind.replace("approximation", "approx.") for kind in kinds)


def _metric_blocks(result: MetricResult) -> Iterator[Block]:
    task = result.task
    yield Text()
    yield Text(
        f"{result.metric.name}: m = {task.m}, m_alpha = {task.m_alpha}, "
        f"alpha = {numbers.budget(task.alpha)}, beta = {numbers.budget(result.beta)}",
        "strong",
    )
    if design := result.design:
        yield from calibrated_blocks(result, design)
        return
    rows = [
        [
            DETECTORS[name].label + " *" * (name == result.detector),
            threshold_text(figures.threshold),
            numbers.probability(figures.pfa),
            numbers.from_log(figures.log_pmd),
            kinds_text(figures),
            verdict_word(figures.meets(result.beta)),
        ]
        for name, figures in result.detectors.items()
    ]
    yield Table(
        ["Detector", "Threshold", "False alarm", "Risk", "Figures", "Verdict"], rows, "lrrrll"
    )
    if result.figures.log_pmd_running is not None:
        yield from (Text(), _running_table(result))
    yield Text()
    floor = numbers.from_log(result.log_pmd_floor, "down")
    yield Text(f"Floor: no detector has a risk below {floor} (proven).")
    for name, figures in result.detectors.items():
        if rule := alarm_rule(task, name, figures.threshold):
            yield Text(f"{DETECTORS[name].label}: {rule_text(result, rule)}.")
        if figures.note:
            yield Text(f"{DETECTORS[name].label}: {figures.note}", "warning")
    if task.change.actual != task.change.tuned:
        yield Text("Risks are for the actual change, not the tuned one.")


def _running_table(result: MetricResult) -> Table:
    def stderr(value: float | None) -> str:
        return numbers.probability(value, digits=2) if value else "-"

    rows = [
        [
            DETECTORS[name].label,
            stderr(figures.pfa_stderr),
            numbers.from_log(figures.log_pmd_running or 0),
            str(figures.pmd_running_kind),
            stderr(figures.pmd_running_stderr),
        ]
        for name, figures in result.detectors.items()
    ]
    headers = ["Detector", "False alarm std error", "Risk once running", "Figure", "Std error"]
    return Table(headers, rows, "lrrlr")


def rule_text(result: MetricResult, rule: AlarmRule) -> str:
    """Such as "alarm when the 6 s mean falls below 41.11 dB-Hz"."""
    metric = result.metric
    # Enough decimals to place the level within a hundredth of the statistic's own spread.
    noise = metric.change.nominal.std / math.sqrt(rule.samples)
    span = numbers.duration(rule.samples / metric.rate_hz)
    verb = "rises above" if rule.direction == "above" else "falls below"
    subject = f"the {span} mean" if rule.samples > 1 else "one sample"
    if metric.type != "cn0":
        # A narrow band about the centre needs the digits of its width, in both numbers.
        noise = min(noise, abs(rule.level) or noise)
        level = f"{_resolved(rule.level, noise)} chips"
    elif metric.scale == "db":
        level = f"{_resolved(rule.level, noise)} dB-Hz"
    elif rule.level > 0:
        noise_db = min(1.0, 10 / math.log(10) * noise / rule.level)
        level = f"{_resolved(10 * math.log10(rule.level), noise_db)} dB-Hz"
        level += " (averaged in Hz)" * (rule.samples > 1)
    else:
        level = f"{_resolved(rule.level, noise)} Hz"
        level += ", which a logged C/N0 never does" * (rule.direction == "below")
    if rule.centre is not None:
        origin = f" from {_resolved(rule.centre, noise)} chips" if rule.centre else ""
        if rule.samples > 1:
            subject = f"the {span} RMS" + (f" distance{origin}" if origin else "")
        else:
            subject = f"one sample's distance{origin}" if origin else "one sample's size"
    return f"alarm when {subject} {verb} {level}"


def _resolved(value: float, noise: float) -> str:
    decimals = max(0, 2 - math.floor(math.log10(noise)))
    return numbers.fixed(value, decimals) if decimals < 13 else repr(value)
