"""Whether an edit makes a pass easier: a looser budget, a narrower threat, or a better receiver.

An edit counts as loosening unless a rule here shows that it is not. So a key that is new to this
file, or two values that cannot be compared, are put before the reviewer.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from sigraim.config import units

# These say how the monitor is built or the result is computed, and claim nothing.
_OF_THE_DESIGN = {
    *("name", "detector", "clock", "threat.name"),
    *(f"metric.{key}" for key in ("name", "rate", "share", "whiten")),
}
# Which way is better depends on the threat, so any edit may claim a better receiver.
_OF_THE_CHANNEL = ("signal", "bandwidth", "spacing", "integration", "loop_bandwidth", "flank")
# One more of these is one more thing to meet or, of a metric, one more monitor.
_SAFE_TO_ADD = ("metric", "threat", "site", "outage")

# Each key, with the value that holds where it is not given, if that is known.
_LOOSER_IF_LARGER: dict[str, float | None] = {
    **dict.fromkeys(("alpha", "beta", "tta", "hazard_rate", "tolerable_error")),
    **dict.fromkeys(("phmi_vert", "phmi_hor", "pfa_vert", "pfa_hor", "p_emt")),
    **dict.fromkeys(("hal", "val", "max_emt", "max_sigma_acc", "max_bias", "max_outage"), math.inf),
    **dict.fromkeys(("step", "grid", "cn0", "loop_bandwidth")),
}
_LOOSER_IF_SMALLER: dict[str, float | None] = {
    **dict.fromkeys(("fault_probability", "margin", "channels", "availability", "coverage"), 1),
    **dict.fromkeys(("t_alpha", "fault_rate", "duration", "exposure", "n_es", "mask")),
    **dict.fromkeys(("sigma", "constant", "zenith", "sigma_ura", "sigma_ure", "b_nom")),
    **dict.fromkeys(("p_sat", "p_const")),
    "correlation_time": 0,
}
_STRICTEST = {
    "combine": "each",
    "direction": "both",
    "fault_scope": "channel",
    "protection": "bound",
    "exclusion": "true",
}
_SPREADS = ("std", "variance", "variation")
# A bare number is in seconds, hertz, metres or degrees, as a key's own unit is.
_FAMILIES: tuple[units.Units, ...] = (
    units.SECONDS,
    units.HERTZ,
    units.METRES,
    units.DEGREES,
    {"%": Fraction(1, 100)},
)


class Edit(NamedTuple):
    """A change of the value at `keys`, with the tables that hold it. None is a key not given."""

    keys: tuple[str, ...]
    before: Any
    after: Any
    table_before: dict[str, Any]
    table_after: dict[str, Any]


def loosens(edit: Edit) -> bool:
    try:
        return not _is_safe(edit)
    except ValueError:  # The values cannot be compared.
        return True


def _is_safe(edit: Edit) -> bool:
    table, key = edit.keys[0], edit.keys[-1]
    if _OF_THE_DESIGN & {table, ".".join(edit.keys)}:
        return True
    if len(edit.keys) == 1:
        return table in _SAFE_TO_ADD and edit.before is None
    if table == "metric" and key in ("nominal", "tuned", "actual"):
        return _covers_fault(edit.table_before, edit.table_after, key)
    if table == "threat":
        if key == "direct":
            return _covers(*(1 if each is None else each for each in (edit.before, edit.after)))
        return (key == "phase" and edit.after is None) or _covers(edit.before, edit.after)
    if table == "receiver" and key in _OF_THE_CHANNEL:
        return False
    if key in _STRICTEST:
        return str(edit.after).strip().lower() == _STRICTEST[key]
    for sign, defaults in ((1, _LOOSER_IF_LARGER), (-1, _LOOSER_IF_SMALLER)):
        if key in defaults:
            # A limit that is not given may come from the operation's preset.
            has_preset = defaults[key] == math.inf and "operation" in edit.table_before
            default = None if has_preset else defaults[key]
            before, after = _numbers(edit.before, edit.after, default=default)
            return sign * after <= sign * before
    return False


def _numbers(*values: Any, default: float | None = None) -> list[float]:
    """The values in one unit, or a ValueError."""
    given = [value for value in values if value is not None or default is None]
    written = {units.parse_quantity(value).unit for value in given}
    shared = dict.fromkeys(written, 1) if len(written) == 1 else {}
    family = next((each for each in _FAMILIES if written & {name.lower() for name in each}), shared)
    return [
        default if value is None and default is not None else float(units.convert(value, family))
        for value in values
    ]


def _ends(value: Any) -> list[Any]:
    return [value[0], value[-1]] if isinstance(value, list) and value else [value, value]


def _covers(before: Any, after: Any) -> bool:
    """Whether the new value or range holds all of the old one."""
    ends = _in_one_unit(*_ends(before), *_ends(after))
    return min(ends[2:]) <= min(ends[:2]) and max(ends[:2]) <= max(ends[2:])


def _in_one_unit(*values: Any) -> list[float]:
    """In a state or a threat, what a bare number means depends on other keys."""
    quantities = [units.parse_quantity(value) for value in values]
    if len({quantity.unit for quantity in quantities}) > 1:
        raise ValueError
    return [float(quantity.number) for quantity in quantities]


def _covers_fault(old: dict[str, Any], new: dict[str, Any], edited: str) -> bool:
    """Whether a metric must still catch the fault that it had to, or a smaller one."""
    before, after = _fault(old), _fault(new)
    nominal_before, nominal_after = _state(old, "nominal"), _state(new, "nominal")
    if edited == "nominal":
        if not _is_as_noisy(nominal_before, nominal_after, after):
            return False
        # A mean that moves away makes the fault larger.
        if nominal_before.get("mean") == nominal_after.get("mean") or "mean" not in after:
            return True
        means = nominal_before.get("mean", 0), nominal_after.get("mean", 0)
        was, now, *ends = _in_one_unit(*means, *_ends(after["mean"]))
        return all(0 < (end - now) / (end - was or math.inf) <= 1 for end in ends)
    for key in {**before, **after}:
        if before.get(key) == after.get(key) or _covers(before.get(key), after.get(key)):
            continue
        # For SAM, a smaller spread can be the easier fault.
        is_sam_spread = key in _SPREADS and str(old.get("type")).strip().lower() == "sam"
        if isinstance(before[key], list) or is_sam_spread:
            return False
        was, *ends = _in_one_unit(before[key], *_ends(after[key]))
        origin = 0.0 if key == "change" else _in_one_unit(nominal_after.get(key), before[key])[0]
        if not any(0 < (end - origin) / (was - origin or math.inf) <= 1 for end in ends):
            return False
    return True


def _is_as_noisy(before: dict[str, Any], after: dict[str, Any], fault: dict[str, Any]) -> bool:
    """Whether a nominal state claims no less spread, and none that is further from the fault's."""
    edited = [key for key in _SPREADS if before.get(key) != after.get(key)]
    if not edited or not before.keys() & _SPREADS:  # Left out, it is thermal noise: the least.
        return True
    key = edited[0]
    of_fault = _ends(fault.get(key)) if fault.keys() & _SPREADS else []
    was, now, *ends = _in_one_unit(before.get(key), after.get(key), *of_fault)
    return was <= now <= min(ends, default=now)


def _state(metric: dict[str, Any], name: str) -> dict[str, Any]:
    state = metric.get(name)
    return state if isinstance(state, dict) else {}


def _fault(metric: dict[str, Any]) -> dict[str, Any]:
    """The state that misses are computed for."""
    tuned, actual = _state(metric, "tuned"), _state(metric, "actual")
    for group in (("mean", "change"), _SPREADS):
        if actual.keys() & group:
            tuned = {key: value for key, value in tuned.items() if key not in group}
    return tuned | actual
