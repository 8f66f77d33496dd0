"""A signal-level assessment in words and tables."""

import math
from collections.abc import Iterator, Sequence

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Figures
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text, verdict_word
from sigraim.signal.requirement import Metric
from sigraim.signal.results import Assessment, MetricResult
from sigraim.signal.show.allocation import allocation_blocks
from sigraim.signal.show.calibrated import ASSUMPTION, calibrated_blocks
from sigraim.signal.show.rules import fault_text, filter_text, rule_text
lazy from sigraim.signal.observed import Simulation

# No Gaussian model is good that far out, so a larger margin is not worth a number.
_MAX_ORDERS_TOLD = 12
_SAME_CORRELATION = (
    "The spread that a fault adds is taken to be correlated as the noise is. "
    "A slower one is missed more often: set fault_correlation_time."
)
_MEANINGS = {
    "bound": "a proven upper limit",
    "exact": "the true value",
    "estimate": "sampled, with the threshold set from the upper 99.9% limit of the false alarm",
    "approximation": "neither a bound nor exact",
    "calibrated": "fitted to logs and not proven",
}


def margin_sentence(result: MetricResult) -> str:
    """How far the deciding detector's integrity risk is from the budget."""
    figures, label = result.figures, DETECTORS[result.detector].label
    log_ratio = result.log_integrity_risk - math.log(result.beta)
    side = "over" if log_ratio > 0 else "under"
    direction: numbers.Direction = "up" if log_ratio > 0 else "down"
    size = abs(log_ratio)
    if size > _MAX_ORDERS_TOLD * math.log(10):
        amount = "far"
    elif size > math.log(1e4):
        amount = f"{numbers.fixed(size / math.log(10), 0, direction)} orders of magnitude"
    elif size > math.log(1.5):
        amount = f"{numbers.significant(math.exp(size), 2, direction)} times"
    else:
        amount = f"{numbers.significant(100 * abs(math.expm1(log_ratio)), 2, direction)}%"
    kind = f"{figures.pmd_kind}, extrapolated" if result.is_extrapolated else figures.pmd_kind
    sentence = (
        f"{label} integrity risk {numbers.from_log(result.log_integrity_risk)} ({kind}) is "
        f"{amount} {side} the budget of {numbers.budget(result.beta)}"
    )
    unconfirmed = log_ratio <= 0 and not result.available
    return sentence + (", but the exact law does not confirm it." if unconfirmed else ".")


def alternative_sentence(result: MetricResult, passing: Sequence[str]) -> str:
    """For a metric that fails: what else passes, or that nothing can."""
    floor = numbers.from_log(result.log_pmd_floor, "down")
    if passing:
        return f"It passes with {_labels(passing)}: try --detector {passing[0]}."
    if result.metric.tests == 1 and result.metric.change.goes_the_other_way:
        return "The fault in actual goes the other way from tuned, where the test does not look."
    if result.impossible:
        return f"No detector can pass: none has a miss probability below {floor}."
    if result.whitening_would_pass:
        return "With whiten = true, its bound is within the budget, but --strict refuses that."
    if own := list(filter(result.passes, result.detectors)):
        return f"It passes with {_labels(own)}, but another metric does not."
    if result.metric.added_spread:
        return f"None of the {len(DETECTORS)} detectors passes."
    return (
        f"None of the {len(DETECTORS)} detectors passes by this method, "
        f"though the floor of {floor} on a miss does not rule one out."
    )


def _labels(detectors: Sequence[str]) -> str:
    return " or ".join(DETECTORS[name].label for name in detectors)


def summary(result: MetricResult, passing: Sequence[str]) -> str:
    """The verdict's reason. `passing` names the detectors that pass for every metric."""
    sentences = [margin_sentence(result)]
    if result.signals:
        sentences.append(f"That is for {result.deciding_signal.name}, the worst signal.")
    if worst := result.figures.worst_actual:
        sentences.append(f"The worst fault has {fault_text(result.metric, worst)}.")
    if not (result.available or result.signals):
        sentences.append(alternative_sentence(result, passing))
    return " ".join(sentences)


def _noise_assumption(metric: Metric) -> str:
    if metric.calibration:
        return ASSUMPTION
    if not metric.rho:
        return (
            "Samples are independent and Gaussian, with the stated mean and spread. "
            "Correlation or drift can make false alarms and misses far more likely."
        )
    model = (
        "Samples are first-order Gauss-Markov, with the stated mean, spread and correlation time. "
        "Slower drift can make false alarms and misses far more likely."
    )
    if metric.whiten:
        return f"{model} The first sample of a signal only primes the filter, and is not relied on."
    return model


def _assumes_same_correlation(metric: Metric) -> bool:
    adds_spread = metric.change.fault_range[1].std > metric.change.nominal.std
    return adds_spread and metric.fault_correlation_time_s is None and not metric.calibration


def _faults_text(faults: float) -> str:
    count = numbers.budget(faults)
    return f"a fault probability of {count}" if faults <= 1 else f"{count} expected faults"


def assumptions(assessment: Assessment) -> list[str]:
    """What must hold for the figures to hold."""
    requirement, allocation = assessment.requirement, assessment.requirement.allocation
    faults = _faults_text(allocation.receiver_faults)
    if allocation.per_hour:
        faults = f"a fault rate of {numbers.budget(allocation.receiver_faults)} /h"
    combined = "Each metric meets beta by itself."
    if requirement.combine == "any":
        combined = "Every fault puts every metric in its actual state, so the best one decides."
    return [
        *dict.fromkeys(map(_noise_assumption, requirement.metrics)),
        *([_SAME_CORRELATION] if any(map(_assumes_same_correlation, requirement.metrics)) else []),
        f"The integrity risk is the miss probability times {faults}.",
        "A fault is a step to an actual state, and lasts for at least the time to alert. "
        "Other faults, even larger ones, are not covered.",
        "Thresholds are used as computed, and every sample arrives.",
        f"Alpha is shared by {numbers.plural(requirement.channels, 'channel')} and "
        f"{numbers.plural(len(requirement.metrics), 'metric')}. {combined}",
        f"The verdict is the {DETECTORS[requirement.detector].label}'s, "
        f'by the method "{"calibrated" if requirement.calibrated else requirement.method}".',
    ]


def assessment_blocks(assessment: Assessment, advice: Sequence[str]) -> list[Block]:
    """All that follows a file's verdict."""
    results = assessment.metrics
    passing = assessment.passing_detectors
    blocks: list[Block] = []
    for result in assessment.deciding:
        name = f"{result.metric.name}: " if len(results) > 1 else ""
        blocks.append(Text(name + summary(result, passing)))
    if len(assessment.deciding) < len(results):
        blocks.append(Text("Any one metric is enough, and this is the best."))
    if (margin := assessment.requirement.margin) > 1:
        blocks.append(Text(f"That budget is what the required margin of {margin:g} leaves."))
    blocks += map(Text, advice)
    for result in results:
        blocks += _metric_blocks(result)
    blocks += _receiver_blocks(assessment)
    rows = [figures for result in results for figures in result.detectors.values()]
    kinds = {kind for figures in rows for kind in (figures.pfa_kind, figures.pmd_kind)}
    legend = "; ".join(f"{kind}: {text}" for kind, text in _MEANINGS.items() if kind in kinds)
    if any(not result.signals for result in results):
        legend = f"* decides the verdict; {legend}"
    return [*blocks, Text(), Text(f"{legend}.")]


def _receiver_blocks(assessment: Assessment) -> list[Block]:
    """Nothing, where the one metric's figures are the receiver's."""
    requirement, limiting = assessment.requirement, assessment.limiting()
    allocation, count = requirement.allocation, len(assessment.metrics)
    is_direct = allocation.faults == allocation.margin == 1 and not allocation.per_hour
    if is_direct and count == requirement.channels == 1:
        return []
    source = f"{DETECTORS[requirement.detector].label}, {limiting.figures.pmd_kind}"
    if count > 1:
        source += ", best metric" if requirement.combine == "any" else ", worst metric"
    blocks = allocation_blocks(allocation, limiting.figures.log_pmd, source)
    return [*blocks, Text(false_alarm_sentence(assessment))]


def false_alarm_sentence(assessment: Assessment) -> str:
    requirement = assessment.requirement
    return (
        f"False alarms of {numbers.plural(len(assessment.metrics), 'metric')} on "
        f"{numbers.plural(requirement.channels, 'channel')} add up to "
        f"{numbers.probability(assessment.receiver_pfa)} per "
        f"{numbers.duration(requirement.t_alpha_s)}, "
        f"of {numbers.budget(requirement.alpha)} allowed."
    )


def threshold_text(threshold: float) -> str:
    small = abs(threshold) < 0.1
    return numbers.significant(threshold) if small else numbers.fixed(threshold, 4)


def kinds_text(figures: Figures) -> str:
    """The kinds of the false-alarm figure and of the miss probability."""
    kinds = dict.fromkeys((figures.pfa_kind, figures.pmd_kind))
    return ", ".join(kind.replace("approximation", "approx.") for kind in kinds)


def budget_blocks(result: MetricResult | Simulation) -> Iterator[Text]:
    """The heading of a metric."""
    task, fault_probability = result.task, result.fault_probability
    yield Text(
        f"{result.metric.name}: m = {task.m}, m_alpha = {task.m_alpha}, "
        f"alpha = {numbers.budget(task.alpha * result.metric.tests)}, "
        f"beta = {numbers.budget(result.beta)}",
        "strong",
    )
    if result.metric.tests > 1:
        yield Text("It has a test each way, with half of that alpha each.")
    if fault_probability != 1:
        yield Text(
            f"At {_faults_text(fault_probability)}, beta allows a miss "
            f"probability of {numbers.budget(result.max_pmd)}."
        )


def _metric_blocks(result: MetricResult) -> Iterator[Block]:
    yield Text()
    yield from budget_blocks(result)
    if design := result.design:
        yield from calibrated_blocks(result, design)
        return
    yield _figures_table(result)
    if result.figures.log_pmd_running is not None and not result.task.change.rho:
        yield from (Text(), _running_table(result))
    if len({figures.worst_actual for figures in result.detectors.values()}) > 1:
        yield from (Text(), _worst_faults_table(result))
    yield Text()
    yield from map(Text, _remarks(result))


def _figures_table(result: MetricResult) -> Table:
    rows = [
        [
            f"{DETECTORS[name].label} *" if name == result.detector else DETECTORS[name].label,
            threshold_text(figures.threshold),
            numbers.probability(figures.pfa),
            numbers.from_log(figures.log_pmd),
            kinds_text(figures),
            verdict_word(result.passes(name)),
        ]
        for name, figures in result.detectors.items()
    ]
    headers = ["Detector", "Threshold", "False alarm", "Miss prob.", "Figures", "Verdict"]
    return Table(headers, rows, "lrrrll")


def _worst_faults_table(result: MetricResult) -> Table:
    rows = [
        [DETECTORS[name].label, fault_text(result.metric, figures.worst_actual)]
        for name, figures in result.detectors.items()
        if figures.worst_actual
    ]
    return Table(["Detector", "Worst fault in the range"], rows, "ll")


def _remarks(result: MetricResult) -> Iterator[str]:
    metric, change = result.metric, result.metric.change
    floor = numbers.from_log(result.log_pmd_floor, "down")
    if not metric.added_spread:
        yield f"Floor: no detector has a miss probability below {floor} (proven)."
    if metric.whiten:
        yield f"Filter: {filter_text(result)}. The first sample only primes it."
    for name in result.detectors:
        for rule in (result.rule(name), result.mirrored_rule(name)):
            if rule and (rule.can_alarm(metric.is_linear_power) or name == result.detector):
                yield f"{DETECTORS[name].label}: {rule_text(result, rule)}."
    # The deciding detector's note is among the warnings.
    notes = (figures.note for figures in result.detectors.values())
    for note in dict.fromkeys(note for note in notes if note not in (None, result.figures.note)):
        names = [name for name, figures in result.detectors.items() if figures.note == note]
        yield f"{', '.join(DETECTORS[name].label for name in names)}: {note}"
    if change.actual != change.tuned and not change.actual_to:
        yield "Miss probabilities are for the actual change, not the tuned one."
    if _assumes_same_correlation(metric):
        yield _SAME_CORRELATION
    if metric.correlation_time_s is None:
        yield "This assumes independent samples; if they are not, set correlation_time."
    elif cost := result.correlation_cost:
        independent, plain, whitened = (numbers.from_log(each.log_pmd, digits=2) for each in cost)
        yield (
            f"A correlation time of {metric.correlation_time_s:.4g} s takes the "
            f"{DETECTORS[result.detector].label}'s bound on a miss from {independent} to {plain}. "
            f"Whitened, it is {whitened}."
        )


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
    headers = ["Detector", "False alarm std error", "Miss once running", "Figure", "Std error"]
    return Table(headers, rows, "lrrlr")
