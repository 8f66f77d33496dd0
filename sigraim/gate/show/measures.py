"""A file's budget, deciding figure and margin. Figures are rounded up, and margins down."""

import math
from typing import Any

from sigraim.gate.entry import Entry
from sigraim.output import numbers

# No model holds that far out, so a summary does not tell such figures apart.
_MAX_DECADES = 99
_LOG_MAX_SHOWN = _MAX_DECADES * math.log(10)
_USUAL_FIGURE = "integrity risk"


def budget_text(entry: Entry) -> str:
    if not (measure := entry.measure):
        return "-"
    return (
        f"{measure.budget:.10g} {measure.unit}" if measure.unit else numbers.budget(measure.budget)
    )


def figure_text(entry: Entry) -> str:
    """Such as "14.33 m (detectable bias, bound)". The usual figure, a risk, is not named."""
    if not (measure := entry.measure):
        return "-"
    if measure.log_figure == math.inf:
        value = "inf"
    elif measure.unit:
        value = f"{numbers.significant(math.exp(measure.log_figure), 4, 'up')} {measure.unit}"
    elif -math.inf < measure.log_figure < -_LOG_MAX_SHOWN:
        value = f"under 1e-{_MAX_DECADES}"
    else:
        value = numbers.from_log(measure.log_figure)
    kind = f"{measure.kind}, extrapolated" if entry.is_extrapolated else measure.kind
    if measure.name == _USUAL_FIGURE:
        return f"{value} ({kind})"
    return (
        f"{value} ({measure.name})" if kind in measure.name else f"{value} ({measure.name}, {kind})"
    )


def margin_text(entry: Entry) -> str:
    """Such as "8.99", or "8.99 (10 needed)"."""
    needed = entry.measure.required_margin if entry.measure else 1
    return f"{bare_margin(entry)} ({needed:g} needed)" if needed > 1 else bare_margin(entry)


def bare_margin(entry: Entry | None) -> str:
    if not (entry and entry.measure):
        return "-"
    log_margin = entry.measure.log_margin
    if log_margin == math.inf:
        return "inf"
    if log_margin > _LOG_MAX_SHOWN:
        return f"over 1e{_MAX_DECADES}"
    if abs(log_margin) < math.log(1000):
        return numbers.significant(math.exp(log_margin), 3, "down")
    return numbers.from_log(log_margin, "down", digits=2)


def margin_value(entry: Entry | None) -> float | None:
    if not (entry and entry.measure):
        return None
    log_margin = entry.measure.log_margin
    most = numbers.MAX_IN_DATA
    return math.exp(log_margin) if log_margin < math.log(most) else most


def measure_fields(entry: Entry) -> dict[str, Any]:
    if not (measure := entry.measure):
        return {"margin": None, "decided_by": None}
    figure = math.exp(measure.log_figure) if measure.log_figure < math.inf else None
    decided_by = {"name": measure.name, "value": figure, "budget": measure.budget}
    decided_by |= {
        "unit": measure.unit,
        "kind": measure.kind,
        "required_margin": measure.required_margin,
    }
    return {"margin": margin_value(entry), "decided_by": decided_by}
