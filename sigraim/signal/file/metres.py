"""A file in metres: its receiver and threats, and the metrics that follow from them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sigraim.config.document import Location
from sigraim.detection.change import Change, Gaussian
from sigraim.errors import InputError
from sigraim.signal.file.keys import CORRELATION_KEYS, MetricTable, SignalFile
from sigraim.signal.file.states import Faults, stated_nominal
from sigraim.signal.metres.design import sensor
from sigraim.signal.multipath.receiver import Receiver
from sigraim.signal.multipath.threat import Multipath, Threat
from sigraim.signal.requirement import Direction, Metric

_NOT_WITH_THREATS = {
    "tuned": "is chosen from the budgets, in a file with a [[threat]]. Remove it.",
    "actual": "follows from the rays, in a file with a [[threat]]. Remove it.",
    "chip_rate": "follows from receiver.signal. Remove it.",
    "calibration": "does not go with a [[threat]]. Give its spread as nominal.",
    "fault_correlation_time": "does not go with a [[threat]], whose rays are steady. Remove it.",
    "whiten": "does not go with a [[threat]]. Remove it.",
}


def is_in_metres(data: Mapping[str, Any]) -> bool:
    budgets = data.get("requirements")
    has_error = isinstance(budgets, dict) and "tolerable_error" in budgets
    return has_error or "receiver" in data or "threat" in data


def read_in_metres(
    file: SignalFile, names: Sequence[str], faults: Faults
) -> tuple[Multipath | None, tuple[Metric, ...]]:
    """The metrics' tuned states are stand-ins, until the budgets are known. See `designed`."""
    known = len(faults)
    parts = {
        ("receiver",): file.receiver,
        ("threat",): file.threat,
        ("requirements", "tolerable_error"): file.requirements.tolerable_error,
    }
    missing = "is missing. A verdict in metres needs [receiver], [[threat]] and tolerable_error."
    faults += ((place, missing) for place, part in parts.items() if not part)
    if file.detector.method != "bound":
        faults.append((("detector", "method"), 'must be "bound" in a file with a [[threat]].'))
    threats: list[Threat] = []
    for index, table in enumerate(file.threat or ()):
        name = table.name or ("threat" if index == 0 else f"threat-{index + 1}")
        if any(name == earlier.name for earlier in threats):
            faults.append((("threat", index, "name"), f'"{name}" names two threats.'))
        if threat := _keyed(faults, ("threat", index), table.threat, name):
            threats.append(threat)
    receiver = file.receiver and _keyed(faults, ("receiver",), file.receiver.receiver)
    if not (receiver and file.threat):
        return None, ()
    read = [
        _metric(table, name, receiver, ("metric", index), faults)
        for index, (table, name) in enumerate(zip(file.metric, names, strict=True))
    ]
    if len(faults) > known or not file.requirements.tolerable_error:
        return None, ()
    metrics, stds = zip(*filter(None, read), strict=True)
    return Multipath(receiver, tuple(threats), file.requirements.tolerable_error, stds), metrics


def _keyed[Result](
    faults: Faults, table: Location, step: Callable[..., Result], *arguments: object
) -> Result | None:
    """Run a step whose errors name a key of this table."""
    try:
        return step(*arguments)
    except InputError as error:
        faults += (((*table, str(each.key)), each.message) for each in error.problems)
        return None


def _metric(
    table: MetricTable, name: str, receiver: Receiver, place: Location, faults: Faults
) -> tuple[Metric, float | None] | None:
    """The metric, and its stated std."""
    kind, known = table.kind, len(faults)
    direction: Direction = "both" if kind.changes_mean else "tuned"
    misfits = dict(_NOT_WITH_THREATS)
    if table.scale != kind.logged_scale:
        misfits["scale"] = f'must be "{kind.logged_scale}" for {kind.label} under a [[threat]].'
    if table.direction != direction:
        ways = "a ray moves its mean either way" if kind.changes_mean else "its mean stays zero"
        misfits["direction"] = f"is set by the [[threat]]: {ways}. Remove it."
    if not kind.is_strength:
        white = "does not go with a [[threat]]: the samples are those before the loop's filter."
        misfits.update(dict.fromkeys(CORRELATION_KEYS, f"{white} Remove it."))
    faults += (((*place, k), text) for k, text in misfits.items() if k in table.model_fields_set)

    scaled = {"scale": kind.logged_scale, "chip_rate": receiver.modulation.chip_rate_hz}
    mean, std = stated_nominal(table.model_copy(update=scaled), place, faults)
    if len(faults) > known:
        return None
    if not (own := _keyed(faults, place, sensor, receiver, table.type, float(table.rate), std)):
        return None
    if mean not in (None, own.nominal.mean):
        faults.append(((*place, "nominal", "mean"), "follows from [receiver]. Remove it."))
    stand_in = Gaussian(own.nominal.mean + own.nominal.std, own.nominal.std)
    change = Change(own.nominal, stand_in, stand_in)
    share = None if table.share is None else float(table.share)
    scale = kind.logged_scale
    return Metric(name, table.type, table.rate, change, scale, share, direction=direction), std
