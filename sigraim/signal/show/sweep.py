"""A sweep as a table, as JSON and as CSV."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sigraim.detection.detectors import DETECTORS
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.output.csv_format import csv_cell
from sigraim.signal.assess import MetricResult
from sigraim.signal.show.calibrated import available_above_dbhz, level_text
from sigraim.signal.show.data import log10_or_none, metric_fields
from sigraim.signal.show.text import verdict_word
from sigraim.signal.sweep import Flip, Sweep

_ROW_COLUMNS = "metric,detector,threshold,pfa,pmd,available,log10_pmd,flip,pfa_kind,pmd_kind"
_EXACT_COLUMNS = ("pfa_stderr", "pmd_running", "pmd_running_stderr", "pmd_running_kind")
_METRIC_COLUMNS = "m,m_alpha,metric_alpha,pmd_floor,log10_pmd_floor"


def value_text(key: str, value: float | str) -> str:
    if isinstance(value, str):
        number, space, unit = value.partition(" ")
        return f"{float(number):.6g} {unit}" if space and _is_number(number) else value
    return numbers.budget(value) if key in ("alpha", "beta") else f"{value:.6g}"


def _is_number(text: str) -> bool:
    return text.lstrip("-").replace(".", "", 1).isdigit()


def _flipped(sweep: Sweep) -> set[tuple[int, int, str]]:
    return {(flip.after, flip.metric, flip.detector) for flip in sweep.flips}


def sweep_blocks(sweep: Sweep) -> Iterator[Block]:
    keys, flipped = [axis.key for axis in sweep.axes], _flipped(sweep)
    labels = [list(map(value_text, keys, point)) for point in sweep.points]
    for number, first in enumerate(sweep.assessments[0].metrics):
        results = [assessment.metrics[number] for assessment in sweep.assessments]
        rows = [
            [
                *labels[point],
                *(
                    numbers.from_log(figures.log_pmd)
                    + (" +" if figures.meets(result.beta) else " -")
                    + ("<" if (point, number, name) in flipped else " ")
                    for name, figures in result.detectors.items()
                ),
                _last_cell(result),
            ]
            for point, result in enumerate(results)
        ]
        headers = [
            *keys,
            *(DETECTORS[name].label + "   " for name in first.detectors),
            "All available above" if first.signals else "Floor",
        ]
        budget = "" if "beta" in keys else f" against beta = {numbers.budget(first.beta)}"
        yield Text(f"{first.metric.name}: risk{budget}", "strong")
        yield Table(headers, rows, "r" * len(headers), keys=len(keys))
        yield Text()
        for name in first.detectors:
            kinds = " or ".join(sorted({r.detectors[name].pmd_kind for r in results}))
            flips = [f for f in sweep.flips if (f.metric, f.detector) == (number, name)]
            always = f"{verdict_word(first.detectors[name].meets(first.beta))} throughout"
            story = "; ".join(_flip_text(flip, keys, labels) for flip in flips[:4]) or always
            more = f"; {numbers.plural(len(flips) - 4, 'more flip')}" if len(flips) > 4 else ""
            yield Text(f"{DETECTORS[name].label} ({kinds}): {story}{more}.")
        yield Text()
    yield Text("+ available; - unavailable; < the verdict flips here.")


def _last_cell(result: MetricResult) -> str:
    if not result.signals:
        return numbers.from_log(result.log_pmd_floor, "down")
    return level_text(available_above_dbhz(result)) if result.metric.type == "cn0" else "-"


def _flip_text(flip: Flip, keys: list[str], labels: list[list[str]]) -> str:
    before, after = labels[flip.before], labels[flip.after]
    held = "".join(f" at {key} = {after[i]}" for i, key in enumerate(keys) if i != flip.axis)
    return (
        f"turns {verdict_word(flip.available)} between "
        f"{keys[flip.axis]} = {before[flip.axis]} and {after[flip.axis]}{held}"
    )


def sweep_fields(sweep: Sweep) -> dict[str, Any]:
    keys = [axis.key for axis in sweep.axes]
    values = [dict(zip(keys, point, strict=True)) for point in sweep.points]
    return {
        "axes": [axis._asdict() for axis in sweep.axes],
        "points": [
            {
                "values": point,
                "alpha": assessment.requirement.alpha,
                "method": assessment.requirement.method,
                "available": assessment.available,
                "metrics": [metric_fields(result) for result in assessment.metrics],
            }
            for point, assessment in zip(values, sweep.assessments, strict=True)
        ],
        "flips": [
            {
                "metric": sweep.assessments[0].metrics[flip.metric].metric.name,
                "detector": flip.detector,
                "key": keys[flip.axis],
                "before": values[flip.before],
                "after": values[flip.after],
                "available": flip.available,
            }
            for flip in sweep.flips
        ],
    }


def sweep_csv_lines(sweep: Sweep) -> Iterator[str]:
    """Cells that rows share are written once: printing floats is most of a long sweep's time."""
    # "detector" and "alpha" are columns already; the latter holds the receiver's alpha.
    shown = [
        i for i, axis in enumerate(sweep.axes) if axis.key not in ("alpha", "beta", "detector")
    ]
    keys = "".join(csv_cell(sweep.axes[i].key) + "," for i in shown)
    exact = any(each.requirement.method == "exact" for each in sweep.assessments)
    last = ",available_above_dbhz" if sweep.assessments[0].requirement.calibrated else ""
    extra = _EXACT_COLUMNS if exact else ()
    yield f"{keys}alpha,{_ROW_COLUMNS},{','.join([*extra, 'beta'])},{_METRIC_COLUMNS}{last}\n"
    flipped, words = _flipped(sweep), ("false", "true")
    for point, assessment in enumerate(sweep.assessments):
        values = "".join(csv_cell(sweep.points[point][i]) + "," for i in shown)
        for number, result in enumerate(assessment.metrics):
            task, beta = result.task, result.beta
            head = f"{values}{assessment.requirement.alpha},{csv_cell(result.metric.name)}"
            floor = f"{result.pmd_floor},{csv_cell(log10_or_none(result.log_pmd_floor))}"
            above = last and "," + csv_cell(available_above_dbhz(result))
            tail = f"{beta},{task.m},{task.m_alpha},{task.alpha},{floor}{above}\n"
            for name, figures in result.detectors.items():
                more = "".join(csv_cell(getattr(figures, c)) + "," for c in extra) if extra else ""
                yield (
                    f"{head},{name},{figures.threshold},{figures.pfa},{figures.pmd},"
                    f"{words[figures.meets(beta)]},{csv_cell(log10_or_none(figures.log_pmd))},"
                    f"{words[(point, number, name) in flipped]},"
                    f"{figures.pfa_kind},{figures.pmd_kind},{more}{tail}"
                )
