"""A simulated drift scenario as tables, JSON and CSV."""

import math
from collections.abc import Iterator
from typing import Any

from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.tracking.drift.scenario import Detection, Estimate, OperatingPoint, ScenarioResult

_MAX_DECIMALS = 6
_FIGURES = ("pfa", "false_alarm_interval_s", "delay_s", "pmd")
CSV_HEADERS = (
    *("statistic", "alpha", "size", "runs", "undetected"),
    *(f"{name}{end}" for name in _FIGURES for end in ("", "_low", "_high")),
)


def scenario_blocks(result: ScenarioResult, title: str, beta: float | None) -> Iterator[Block]:
    """The report for a terminal."""
    scenario, settings = result.scenario, result.scenario.settings
    t_alpha = numbers.duration(settings.m_alpha / scenario.rate_hz)
    method = f"{result.particles:,} particles" if result.particles else "a Kalman filter"
    rule = (
        f"for alpha = {numbers.budget(settings.alpha)} per {t_alpha}"
        if settings.rule == "simulation"
        else f"{settings.deviations:g} standard deviations above the mean, whatever alpha is"
    )
    yield Text(_ranking(result), "strong")
    yield Text()
    yield Text(title, "strong")
    yield Text(
        f"Estimates from {scenario.runs:,} fresh runs each, with {method}; 95% intervals in "
        f"brackets. Thresholds from {settings.calibration_runs:,} nominal runs, {rule}."
    )
    yield Text()
    yield Table(
        ("Statistic", "Threshold", f"False alarm in {t_alpha}", "False alarm every (s)"),
        [
            (p.detector, _levels(p), _risk(p.pfa), _seconds(p.false_alarm_interval_s, 0))
            for p in result.points
        ],
        "lrrr",
    )
    tta = numbers.duration(scenario.m / scenario.rate_hz)
    for index, size in enumerate(scenario.sizes):
        yield Text()
        yield Text(f"Change of size r = {size:g}", "strong")
        headers = ["Statistic", "Delay (s)", f"Missed in {tta}", "Unseen"]
        if beta:
            headers.append("Beta met")
        rows = [[p.detector, *_cells(p.detections[index], beta)] for p in result.points]
        yield Table(headers, rows, "l".ljust(len(headers), "r"))
    if any(d.undetected for p in result.points for d in p.detections):
        yield Text()
        yield Text(
            '">" marks a delay that is too low, because some runs ended with the change unseen.'
        )


def scenario_fields(result: ScenarioResult, beta: float | None) -> dict[str, Any]:
    """The JSON fields. An infinite value is null."""
    scenario, settings = result.scenario, result.scenario.settings
    return {
        "filter": "particle" if result.particles else "kalman",
        "particles": result.particles,
        "runs": scenario.runs,
        "calibration_runs": settings.calibration_runs,
        "rule": settings.rule,
        "alpha": settings.alpha,
        "beta": beta,
        "m": scenario.m,
        "m_alpha": settings.m_alpha,
        "statistics": [_point_fields(point, beta) for point in result.points],
        "curves": [_point_fields(point, beta) for point in result.curves],
    }


def scenario_rows(result: ScenarioResult) -> Iterator[list[object]]:
    """One CSV row per statistic, alpha and size of change."""
    own = {(point.detector, point.alpha) for point in result.points}
    for point in (*result.points, *(p for p in result.curves if (p.detector, p.alpha) not in own)):
        for found in point.detections:
            figures = (point.pfa, point.false_alarm_interval_s, found.delay_s, found.pmd)
            values = (value for figure in figures for value in _finite_parts(figure))
            yield [point.detector, point.alpha, found.size, found.runs, found.undetected, *values]


def _ranking(result: ScenarioResult) -> str:
    """Which statistic misses least at each size of change."""
    leaders = []
    for index, size in enumerate(result.scenario.sizes):
        if best := result.best_for(index):
            missed = numbers.fixed(100 * best.detections[index].pmd.value, 1, "up")
            leaders.append(f"{best.detector} at r={size:g} ({missed}%)")
    if not leaders:
        return "Every statistic is over the false-alarm budget."
    return f"Fewest misses by {', '.join(leaders)}."


def _levels(point: OperatingPoint) -> str:
    if point.alpha is None:
        return "varies"
    return " / ".join(numbers.significant(level[0]) for level in point.thresholds.values())


def _decimals_for_two_digits(value: float) -> int:
    return 1 - math.floor(math.log10(value))


def _risk(risk: Estimate) -> str:
    decimals = max(3, _decimals_for_two_digits(risk.high))
    value = numbers.fixed(risk.value, decimals, "up")
    low = numbers.fixed(risk.low, decimals, "down")
    return f"{value} [{low}, {numbers.fixed(risk.high, decimals, 'up')}]"


def _seconds(time: Estimate, decimals: int) -> str:
    if math.isinf(time.value):
        return f"over {numbers.fixed(time.low, decimals, 'down')}"
    if time.high:  # Keep two digits at high rates.
        decimals = max(decimals, min(_MAX_DECIMALS, _decimals_for_two_digits(time.high)))
    low, high = numbers.fixed(time.low, decimals, "down"), numbers.fixed(time.high, decimals, "up")
    return f"{numbers.fixed(time.value, decimals)} [{low}, {high}]"


def _cells(found: Detection, beta: float | None) -> list[str]:
    mark = "> " if found.undetected else ""
    delay = mark + _seconds(found.delay_s, 2) if found.delay_s else "unknown"
    cells = [delay, _risk(found.pmd), f"{found.undetected}/{found.runs}"]
    if beta:
        cells.append("yes" if found.meets(beta) else "no")
    return cells


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _finite_parts(estimate: Estimate | None) -> list[float | None]:
    return [_finite(value) for value in estimate] if estimate else [None, None, None]


def _interval(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), _finite_parts(estimate), strict=True))


def _point_fields(point: OperatingPoint, beta: float | None) -> dict[str, Any]:
    return {
        "statistic": point.detector,
        "alpha": point.alpha,
        "thresholds": {
            name: _finite(level[0]) if point.alpha else [_finite(x) for x in level]
            for name, level in point.thresholds.items()
        },
        **_interval("pfa", point.pfa),
        **_interval("false_alarm_interval_s", point.false_alarm_interval_s),
        "changes": [
            {
                "size": found.size,
                "runs": found.runs,
                "undetected": found.undetected,
                **_interval("delay_s", found.delay_s),
                **_interval("pmd", found.pmd),
                "meets_beta": found.meets(beta) if beta else None,
            }
            for found in point.detections
        ],
    }
