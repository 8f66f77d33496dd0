"""A verdict in metres, in words and tables."""

import math
from collections.abc import Iterator

from sigraim.detection.change import Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text, verdict_word
from sigraim.signal.metres.results import ThreatAssessment, ThreatResult
from sigraim.signal.multipath.threat import Range, Ray
from sigraim.signal.requirement import Metric
from sigraim.signal.results import MetricResult
from sigraim.signal.show.allocation import allocation_blocks
from sigraim.signal.show.rules import rule_text
from sigraim.signal.show.text import false_alarm_sentence, threshold_text

OUTSIDE_THE_MODEL = (
    "The model is one ray, steady over the time to alert, and no lock on a side peak."
)
LEGEND = (
    "* decides the verdict. Errors come from a search over the rays and are rounded up: "
    "they are estimates, not proofs. False alarms and misses are bounds, within the model."
)


def metres(error_m: float) -> str:
    return f"{error_m:g} m"


def ray_text(ray: Ray) -> str:
    text = (
        f"amplitude {ray.amplitude:.4g}, delay {ray.delay_m:.5g} m, phase {ray.phase_deg:.5g} deg"
    )
    if ray.direct == 1:
        return text
    return f"{text}, direct path {f'at {ray.direct:.4g}' if ray.direct else 'blocked'}"


def threat_summary(assessment: ThreatAssessment, result: ThreatResult) -> str:
    """The reason for one threat's verdict."""
    error_m, label = (
        result.largest_undetected_error_m,
        DETECTORS[assessment.requirement.detector].label,
    )
    side = "within" if assessment.tolerates(error_m) else "over"
    unmonitored = f"With no monitor it is {metres(result.envelope_m)}"
    if error_m >= result.envelope_m:
        unmonitored = "It is the same with no monitor"
    return (
        f"The largest undetected error is {metres(error_m)} ({label}, estimate), {side} the "
        f"tolerable {metres(assessment.multipath.tolerable_error_m)}. {unmonitored}."
    )


def advice(assessment: ThreatAssessment) -> str:
    """For an assessment that fails."""
    if passing := assessment.passing_detectors:
        return f"It passes with {DETECTORS[passing[0]].label}: try --detector {passing[0]}."
    return (
        f'It passes with tolerable_error = "{metres(assessment.largest_undetected_error_m)}". '
        "For other ways, run sigraim solve with --for cn0, tta or alpha."
    )


def threat_blocks(assessment: ThreatAssessment) -> Iterator[Block]:
    """All that follows a file's verdict."""
    for result in assessment.threats:
        name = f"{result.threat.name}: " if len(assessment.threats) > 1 else ""
        yield Text(name + threat_summary(assessment, result))
    if not assessment.available:
        yield Text(advice(assessment))
    yield Text(OUTSIDE_THE_MODEL)
    for result in assessment.threats:
        yield from _threat_blocks(assessment, result)
    yield from _monitor_blocks(assessment)

    requirement = assessment.requirement
    source = f"at most, of rays over {metres(assessment.largest_undetected_error_m)}"
    yield from allocation_blocks(requirement.allocation, math.log(requirement.max_pmd), source)
    yield from (Text(false_alarm_sentence(assessment)), Text(), Text(LEGEND))


def _span(ends: Range, unit: str = "") -> str:
    return " to ".join(f"{end:.5g}" for end in dict.fromkeys(ends)) + unit


def _threat_blocks(assessment: ThreatAssessment, result: ThreatResult) -> Iterator[Block]:
    threat = result.threat
    ranges = [f"amplitude {_span(threat.amplitude)}", f"delay {_span(threat.delay_m, ' m')}"]
    ranges.append(
        "any phase" if threat.has_any_phase else f"phase {_span(threat.phase_deg, ' deg')}"
    )
    if threat.direct != (1, 1):
        ranges.append(f"direct path {_span(threat.direct)}")
    yield from (Text(), Text(f"{threat.name}: {', '.join(ranges)}", "strong"))
    rows = [
        [
            DETECTORS[name].label + (" *" if name == assessment.requirement.detector else ""),
            metres(worst.error_m),
            verdict_word(assessment.tolerates(worst.error_m)),
        ]
        for name, worst in result.detectors.items()
    ]
    unmonitored = verdict_word(assessment.tolerates(result.envelope_m))
    rows.append(["No monitor", metres(result.envelope_m), unmonitored])
    yield from (Table(["Detector", "Largest undetected error", "Verdict"], rows, "lrl"), Text())
    if not result.worst_ray:
        yield Text("No ray was found that is missed.")
        return
    error = numbers.fixed(result.ray_error_m, 2)
    yield Text(f"Worst ray: {ray_text(result.worst_ray)}. Its error is {error} m.")
    rows = [
        [each.metric.name, _change_text(each.metric, each.metric.change.actual), _miss_text(each)]
        for each in result.metrics
    ]
    yield Table(["Metric", "What it sees of that ray", "Miss prob."], rows, "llr")


def _miss_text(result: MetricResult) -> str:
    return numbers.from_log(result.figures.log_pmd)


def _unit(metric: Metric) -> str:
    """With its space. The slope asymmetry has none."""
    kind = metric.kind
    return f" {kind.difference_unit}" if kind.is_strength or kind.is_length else ""


def _change_text(metric: Metric, state: Gaussian) -> str:
    nominal, parts = metric.change.nominal, []
    if metric.kind.changes_mean:
        parts.append(f"mean {round(state.mean - nominal.mean, 9) + 0:+.3g}{_unit(metric)}")
    if metric.kind.changes_spread:
        parts.append(f"std x {state.std / nominal.std:.3g}")
    return ", ".join(parts)


def _tuned_text(metric: Metric) -> str:
    nominal, tuned = metric.change.nominal, metric.change.tuned
    if metric.kind.changes_mean:
        return f"mean +/-{tuned.mean - nominal.mean:.4g}{_unit(metric)}"
    return f"std x {tuned.std / nominal.std:.5g}"


def _monitor_blocks(assessment: ThreatAssessment) -> Iterator[Block]:
    requirement, stated = assessment.requirement, assessment.multipath.stated_stds
    label = DETECTORS[requirement.detector].label
    needed = "one metric must" if requirement.combine == "any" else "every metric must"
    yield from (Text(), Text(f"The monitor: {needed} catch a ray", "strong"))
    rows = [
        [
            each.metric.name,
            f"{each.task.m:,}",
            f"{each.metric.change.nominal.std:.4g}{_unit(each.metric)}" + ("" if std else " (t)"),
            _tuned_text(each.metric),
            threshold_text(each.figures.threshold),
        ]
        for each, std in zip(assessment.metrics, stated, strict=True)
    ]
    yield Table(["Metric", "m", "Nominal std", "Tuned change", f"{label} threshold"], rows, "lrllr")
    if None in stated:
        yield Text("(t) is thermal noise alone. If you have measured more, give it as nominal.")
    yield Text("The tuned change is the best for CUSUM and WLC. The other two need none.")
    for each in assessment.metrics:
        rules = each.rule(each.detector), each.mirrored_rule(each.detector)
        yield from (Text(f"{each.metric.name}: {rule_text(each, rule)}.") for rule in rules if rule)
    yield Text(_one_level(assessment))


def _one_level(assessment: ThreatAssessment) -> str:
    return (
        f"The rules are for a signal that has {assessment.multipath.receiver.cn0_dbhz:g} dB-Hz "
        "without a ray. One at another level needs those of its own cn0."
    )


def threat_assumptions(assessment: ThreatAssessment) -> list[str]:
    """What must hold for the figures to hold."""
    requirement, receiver = assessment.requirement, assessment.multipath.receiver
    return [
        OUTSIDE_THE_MODEL,
        f"The signal is {receiver.modulation.label} at {receiver.cn0_dbhz:g} dB-Hz, through an "
        f"ideal filter of {receiver.bandwidth_hz / 1e6:g} MHz. A first-order loop of "
        f"{receiver.loop_bandwidth_hz:g} Hz nulls early minus late, {receiver.spacing_chips:g} "
        "chips apart. The loop and the metrics settle at once.",
        "The error is the ray's bias. The loop's thermal jitter comes on top of it.",
        "Samples are Gaussian, and independent unless C/N0 has a correlation time. Each metric's "
        "nominal mean is known, and is not learnt while a ray is there.",
        _one_level(assessment),
        "Rays outside the threats are not covered.",
        "Thresholds are used as computed, and every sample arrives.",
        f"Alpha is shared by {numbers.plural(requirement.channels, 'channel')} and "
        f"{numbers.plural(len(requirement.metrics), 'metric')}. A ray is caught if "
        f"{'one' if requirement.combine == 'any' else 'every'} metric misses it with a "
        f"probability of at most {numbers.budget(requirement.max_pmd)}.",
        f"The verdict is the {DETECTORS[requirement.detector].label}'s, by its bounds. The search "
        "for the worst ray is no proof.",
    ]
