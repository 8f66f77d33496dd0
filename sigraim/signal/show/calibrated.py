"""A calibrated metric's figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.signal.assess import MetricResult
from sigraim.signal.calibrated.design import Design, worst_signal

ASSUMPTION = (
    "Figures marked calibrated are not proven. They hold as far as the receiver, its antenna and "
    "its surroundings behave as in the logs, and the baseline is free of faults."
)


def _unit(result: MetricResult, design: Design) -> str:
    return "dB" if result.metric.type == "cn0" or design.statistic == "spread" else "chips"


def available_above_dbhz(result: MetricResult) -> float | None:
    """The C/N0 above which every signal is available, if there is one."""
    levels = [signal.available_above_dbhz for signal in result.signals]
    return None if None in levels or not levels else max(level or 0 for level in levels)


def level_text(level_dbhz: float | None) -> str:
    return "never" if level_dbhz is None else f"{level_dbhz:.1f} dB-Hz"


def calibrated_blocks(result: MetricResult, design: Design) -> Iterator[Block]:
    is_cn0, unit = result.metric.type == "cn0", _unit(result, design)
    rows = [
        [
            signal.name,
            *[level_text(signal.typical_dbhz)] * is_cn0,
            f"{numbers.significant(signal.threshold, 3)} {unit}",
            numbers.from_log(signal.figures.log_pmd, digits=2),
            "available" if signal.figures.meets(result.beta) else "unavailable",
            *[level_text(signal.available_above_dbhz)] * is_cn0,
        ]
        for signal in result.signals
    ]
    headers = ["Signal", *["At C/N0"] * is_cn0, "Threshold", "Risk", "Verdict"]
    yield Table(headers + ["Available above"] * is_cn0, rows, "lrrrlr" if is_cn0 else "lrrl")
    yield Text()
    if is_cn0:
        above = available_above_dbhz(result)
        known = f"Every signal is available above {level_text(above)}."
        worst = worst_signal(result.signals).name
        yield Text(
            (known if above is not None else "Some signals are not available at any C/N0.")
            + f" The verdict is that of the worst at its typical C/N0: {worst}."
        )
    window, baseline = (
        numbers.duration(samples / result.metric.rate_hz)
        for samples in (design.calibration.window, design.calibration.baseline)
    )
    what = "mean" if design.statistic == "mean" else "variance"
    side = "away from" if len(design.signs) > 1 else "below" if design.step < 0 else "above"
    yield Text(
        f"FMA: alarm when the {window} {what} is the threshold {side} that of the {baseline} "
        f"before it. Risks are for a step of {abs(design.step):.4g} {unit}."
    )
    yield from (Text(warning, "warning") for warning in design.warnings())


def calibrated_fields(result: MetricResult, design: Design) -> dict[str, Any]:
    signals = [
        {
            "name": signal.name,
            "typical_dbhz": signal.typical_dbhz,
            "available_above_dbhz": signal.available_above_dbhz,
            "step_threshold": signal.threshold,
            "pmd": signal.figures.pmd,
            "log10_pmd": signal.figures.log10_pmd,
            "available": signal.figures.meets(result.beta),
        }
        for signal in result.signals
    ]
    return {
        "available_above_dbhz": available_above_dbhz(result),
        "calibration": {
            "statistic": design.statistic,
            "step": design.step,
            "unit": _unit(result, design),
            "signals": signals,
            "warnings": design.warnings(),
        },
    }
