"""A metric's three states: units resolved, omissions inherited, and the change checked."""

import math
from collections.abc import Callable
from functools import lru_cache

from sigraim.config.document import Location
from sigraim.config.units import Quantity
from sigraim.config.validation import Fault
from sigraim.detection.change import Change, Gaussian, check_reach, differs
from sigraim.signal.file.keys import FaultState, MetricTable, State
from sigraim.signal.metrics import STDS_PER_VARIATION, Notation, WrittenSpread

SPREADS = ("std", "variance", "variation")

Faults = list[Fault]
_Values = tuple[float | None, float | None]  # A mean and a std, where they are known.

# The points of a sweep share what is equal in them, which saves much of its memory.
_shared_state = lru_cache(maxsize=4096)(Gaussian)
_shared_notation = lru_cache(Notation)


def resolve_change(metric: MetricTable, place: Location, faults: Faults) -> Change | None:
    """The change, or None after adding all that is wrong with it to `faults`."""
    if not (metric.nominal and metric.tuned):
        missing = (key for key in ("nominal", "tuned") if not getattr(metric, key))
        faults += (((*place, key), "is missing.") for key in missing)
        return None
    known = len(faults)
    origin = (None if metric.kind.changes_mean else 0.0, None)
    nominal = _resolve_state(metric, metric.nominal, (*place, "nominal"), origin, faults)
    tuned = _resolve_fault(metric, metric.tuned, (*place, "tuned"), nominal, nominal, faults)
    written = [("tuned", metric.tuned, tuned)]
    if metric.actual:
        for state in dict.fromkeys(map(metric.actual.corner, (0, 1))):
            actual = _resolve_fault(metric, state, (*place, "actual"), nominal, tuned, faults)
            written.append(("actual", state, actual))
    quiet, changed = _complete(nominal), []
    for name, state, values in written:
        if quiet and (fault := _complete(values)):
            attempt(faults, (*place, name), _check_state, metric, name, state, quiet, fault)
            changed.append(fault)
    if quiet is None or len(faults) > known:
        return None
    first, last = changed[1 if metric.actual else 0], changed[-1]
    return Change(quiet, changed[0], first, None if last == first else last)


def stated_nominal(metric: MetricTable, place: Location, faults: Faults) -> _Values:
    """For a metric whose states follow from a receiver, which may leave out either value."""
    if not (state := metric.nominal):
        return None, None
    mean, std = _resolve_state(metric, state, (*place, "nominal"), (0.0, None), faults)
    return mean if state.mean else None, std


def _complete(values: _Values) -> Gaussian | None:
    mean, std = values
    return None if mean is None or std is None else _shared_state(mean, std)


def notation_of(metric: MetricTable) -> Notation:
    """The units and key of the tuned state, or of the nominal one where that inherits."""
    states = [state for state in (metric.tuned, metric.nominal) if state]
    mean_unit = next((state.mean.unit for state in states if state.mean), "")
    key, spread = next((k, getattr(s, k)) for s in states for k in SPREADS if getattr(s, k))
    spread_unit = "m" if spread.unit.startswith("m") else "chips"
    if key == "variance":
        spread_unit += "^2"
    mean_unit = "m" if mean_unit == "m" else "chips"
    corners = map(metric.actual.corner, (0, 1)) if metric.actual else ()
    values = (value for state in (*states, *corners) for _, value in state if value)
    writes_metres = any(value.unit.startswith("m") for value in values)
    faults = {"tuned": metric.tuned, "actual": metric.actual}
    relative = tuple(name for name, state in faults.items() if state and state.change)
    units = mean_unit, key, spread_unit, metric.chips_per_metre
    return _shared_notation(*units, bool(metric.actual), writes_metres, relative)


def attempt[Result](
    faults: Faults, place: Location, step: Callable[..., Result], *arguments: object
) -> Result | None:
    """Run a step, and record its ValueError as a fault at `place`."""
    try:
        return step(*arguments)
    except ValueError as error:
        faults.append((place, str(error)))
        return None


def _resolve_fault(
    metric: MetricTable,
    state: FaultState,
    place: Location,
    nominal: _Values,
    inherited: _Values,
    faults: Faults,
) -> _Values:
    """`change` sets the mean, or the spread of a metric whose mean cannot change."""
    if state.change and (quiet := _complete(nominal)):
        kind, key = metric.kind, (*place, "change")
        rivals = [k for k in (("mean",) if kind.changes_mean else SPREADS) if getattr(state, k)]
        if rivals:
            faults.append((key, f"says the same as {rivals[0]}. Keep one of the two."))
        arguments = state.change, quiet, metric.scale, metric.chips_per_metre
        value = attempt(faults, key, kind.read_change, *arguments)
        inherited = (value, inherited[1]) if kind.changes_mean else (inherited[0], value)
    return _resolve_state(metric, state, place, inherited, faults)


def _resolve_state(
    metric: MetricTable,
    state: State,
    place: Location,
    inherited: _Values,
    faults: Faults,
) -> _Values:
    mean, std = inherited
    if state.mean is not None:
        mean = attempt(faults, (*place, "mean"), _mean, metric, state.mean)
    elif place[-1] == "nominal" and mean is None:
        faults.append(((*place, "mean"), "is missing."))
    given = [key for key in SPREADS if getattr(state, key) is not None]
    if len(given) == 1:
        return mean, attempt(faults, (*place, *given), _std, metric, state, given[0], mean)
    if given or place[-1] == "nominal":
        faults.append((place, "needs exactly one of std, variance and variation."))
        return mean, None
    return mean, std


def _mean(metric: MetricTable, quantity: Quantity) -> float:
    kind = metric.kind
    if quantity.number and not kind.changes_mean:
        raise ValueError(f'{kind.label} has mean zero. For a change in mean, use type = "sam".')
    return kind.read_mean(quantity, metric.scale, metric.chips_per_metre)


def _std(metric: MetricTable, state: State, key: str, mean: float | None) -> float | None:
    quantity: Quantity = getattr(state, key)
    if quantity.number <= 0:
        raise ValueError("must be above zero.")
    size, unit, power = float(quantity.number), quantity.unit, ""
    if key == "variance":
        size, power = math.sqrt(size), "^2"
        if unit and not unit.endswith(("2", "\u00b2")):
            raise ValueError(
                "a variance is a bare number or has a squared unit, such as chips^2. "
                f"For a spread in {unit[:20]}, use std or variation."
            )
        unit = unit[:-1].removesuffix("^")
    written = WrittenSpread(
        quantity, size, unit, power, mean, state.mean.unit if state.mean else ""
    )
    spread = metric.kind.read_spread(written, metric.scale, metric.chips_per_metre)
    return spread and spread / (STDS_PER_VARIATION if key == "variation" else 1)


def _check_state(
    metric: MetricTable, name: str, written: State, nominal: Gaussian, state: Gaussian
) -> None:
    own_spread = any(getattr(written, key) for key in SPREADS)
    if (
        not metric.kind.changes_spread
        and own_spread
        and not math.isclose(state.std, nominal.std, rel_tol=1e-12)
    ):
        raise ValueError(
            f"{metric.kind.label} changes in mean only, and this spread differs from the nominal "
            'one. Remove it, or use type = "sam" for a change in both.'
        )
    if name == "tuned" and not differs(nominal, state):
        raise ValueError("equals the nominal state. Give the smallest change that must be caught.")
    check_reach(nominal, state)
