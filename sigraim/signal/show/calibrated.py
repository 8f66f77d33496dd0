"""A calibrated metric's figures."""

from collections.abc import Iterator, Sequence
from typing import Any

from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text, verdict_word
from sigraim.signal.calibrated.bands import BandResult
from sigraim.signal.calibrated.design import Design
from sigraim.signal.results import MetricResult

ASSUMPTION = (
    "Figures marked calibrated are not proven. They hold as far as the receiver, its antenna and "
    "its surroundings behave as in the logs, and the baseline is free of faults."
)


def _unit(result: MetricResult, design: Design) -> str:
    return "dB" if design.statistic == "spread" else result.metric.kind.difference_unit


def level_text(level_dbhz: float | None) -> str:
    return "never" if level_dbhz is None else f"{level_dbhz:.1f} dB-Hz"


def calibrated_blocks(result: MetricResult, design: Design) -> Iterator[Block]:
    yield from (_signal_table(result, design), Text())
    if result.metric.kind.is_strength:
        above = result.available_above_dbhz
        levels = f"Every signal is available above {level_text(above)}."
        if above is None:
            levels = "Some signals are not available at any C/N0."
        worst = result.deciding_signal.name
        yield Text(f"{levels} The verdict is that of the worst at its typical C/N0: {worst}.")
    yield Text(_rule_text(result, design))
    if design.calibration.bands:
        yield from (Text(), _band_table(result.bands), Text())
        yield Text(
            "Band tests: an event when the median over a band's signals moves by the threshold, "
            "either way. The smallest change is the drop that is caught at alpha and beta. These "
            "are estimates, from tails that are extrapolated with a margin."
        )
    elif result.metric.kind.is_strength:
        reason = "no band had enough satellites for long enough"
        if design.calibration.version == 1:
            reason = "the calibration is of version 1. Run sigraim calibrate again"
        yield Text(f"There is no band test, since {reason}.")


def _signal_table(result: MetricResult, design: Design) -> Table:
    rows = []
    for signal in result.signals:
        cells = [
            f"{numbers.significant(signal.threshold, 3)} {_unit(result, design)}",
            numbers.from_log(signal.figures.log_pmd, digits=2),
            verdict_word(result.judge(signal.figures).available),
        ]
        if result.metric.kind.is_strength:
            cells = [
                level_text(signal.typical_dbhz),
                *cells,
                level_text(signal.available_above_dbhz),
            ]
        rows.append([signal.name, *cells])
    headers = ["Threshold", "Miss", "Verdict"]
    if result.metric.kind.is_strength:
        return Table(["Signal", "At C/N0", *headers, "Available above"], rows, "lrrrlr")
    return Table(["Signal", *headers], rows, "lrrl")


def _rule_text(result: MetricResult, design: Design) -> str:
    window, baseline = (
        numbers.duration(samples / result.metric.rate_hz)
        for samples in (design.calibration.window, design.calibration.baseline)
    )
    level = "mean" if design.statistic == "mean" else "variance"
    side = {(-1,): "below", (1,): "above", (-1, 1): "away from"}[tuple(map(int, design.signs))]
    return (
        f"FMA: alarm when the {window} {level} is the threshold {side} that of the {baseline} "
        f"before it. Miss probabilities are for a step of {abs(design.step):.4g} "
        f"{_unit(result, design)}."
    )


def _band_table(bands: Sequence[BandResult]) -> Table:
    rows = [
        [
            band.group.label,
            str(band.noise.signals),
            f"{band.threshold_db:.2f} dB",
            f"{band.fade_threshold_db:.1f} dB",
            "none" if band.smallest_change_db is None else f"{band.smallest_change_db} dB",
            verdict_word(band.available),
        ]
        for band in bands
    ]
    headers = ["Band", "Signals", "Threshold", "For a fade", "Smallest change", "Verdict"]
    return Table(headers, rows, "lrrrrl")


def _band_fields(band: BandResult) -> dict[str, Any]:
    return {
        "band": band.group.band,
        "signals": band.noise.signals,
        "threshold_db": band.threshold_db,
        "fade_threshold_db": band.fade_threshold_db,
        "smallest_change_db": band.smallest_change_db,
        "available": band.available,
    }


def calibrated_fields(result: MetricResult, design: Design) -> dict[str, Any]:
    signals = [
        {
            "name": signal.name,
            "typical_dbhz": signal.typical_dbhz,
            "available_above_dbhz": signal.available_above_dbhz,
            "step_threshold": signal.threshold,
            "pmd": signal.figures.pmd,
            "log10_pmd": signal.figures.log10_pmd,
            "available": result.judge(signal.figures).available,
        }
        for signal in result.signals
    ]
    bands = result.bands
    return {
        "available_above_dbhz": result.available_above_dbhz,
        "calibration": {
            "version": design.calibration.version,
            "bands": [_band_fields(band) for band in bands if not band.group.system],
            "constellations": [
                {**_band_fields(band), "system": band.group.system}
                for band in bands
                if band.group.system
            ],
            "statistic": design.statistic,
            "step": design.step,
            "unit": _unit(result, design),
            "signals": signals,
            "warnings": design.warnings(),
        },
    }
