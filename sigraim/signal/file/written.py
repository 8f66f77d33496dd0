"""A `Requirement` as the file that states it, so that a sweep can set that file's keys."""

from contextlib import suppress
from typing import Any

from sigraim.config.document import Document
from sigraim.detection.change import Gaussian
from sigraim.errors import InputError
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.signal.file.keys import PROBABILITY_KEYS, RATE_KEYS
from sigraim.signal.file.load import requirement_of
from sigraim.signal.metres.design import designed
from sigraim.signal.metrics import Notation
from sigraim.signal.multipath.threat import Multipath
from sigraim.signal.requirement import Metric, Requirement

Table = dict[str, Any]


def document_of(requirement: Requirement) -> Document:
    """It is read back, so that a sweep never varies a file that says something else."""
    document = Document("<requirement>", b"", "", _data(requirement))
    with suppress(InputError):
        if requirement_of(document) == (
            designed(requirement) if requirement.multipath else requirement
        ):
            return document
    raise InputError(
        "this Requirement is calibrated, or has a value that no file could hold. So only its "
        "budgets and times can be swept. For other keys, sweep a file."
    )


def _data(requirement: Requirement) -> Table:
    budget, faults = RATE_KEYS if requirement.per_hour else PROBABILITY_KEYS
    as_they_are = ("alpha", "channels", "combine", "fault_scope", "margin")
    data: Table = {
        "name": requirement.name,
        "requirements": {
            "tta": str(requirement.tta_s),
            "t_alpha": str(requirement.t_alpha_s),
            budget: requirement.beta,
            faults: requirement.fault_probability,
            **{key: getattr(requirement, key) for key in as_they_are},
        },
        "detector": {"type": requirement.detector, "method": requirement.method},
        "metric": list(map(_metric, requirement.metrics)),
    }
    if requirement.multipath:
        _add_multipath(data, requirement.multipath)
    else:
        for table, metric in zip(data["metric"], requirement.metrics, strict=True):
            table |= _states(metric)
    return data


def _metric(metric: Metric) -> Table:
    table = {
        "name": metric.name,
        "type": metric.type,
        "rate": str(metric.rate_hz),
        "scale": metric.scale,
        "share": metric.share,
        "correlation_time": metric.correlation_time_s,
        "fault_correlation_time": metric.fault_correlation_time_s,
        "whiten": metric.whiten or None,
        "direction": metric.direction,
    }
    if metric.notation != Notation():
        table["chip_rate"] = metric.notation.chips_per_metre * LIGHT_M_PER_S
    return {key: value for key, value in table.items() if value is not None}


def _states(metric: Metric) -> Table:
    """A fault leaves out what it shares with nominal, and so follows a sweep of that."""
    change = metric.change

    def written(state: Gaussian) -> dict[str, str]:
        return {key: f"{float(value)!r} {metric.unit}" for key, value in vars(state).items()}

    nominal, tuned = written(change.nominal), written(change.tuned)
    first, last = written(change.actual), written(change.actual_to or change.actual)
    keys = [
        key for key in nominal if len({each[key] for each in (nominal, tuned, first, last)}) > 1
    ]
    states: Table = {"nominal": nominal, "tuned": {key: tuned[key] for key in keys}}
    if metric.states_actual:
        states["actual"] = {key: [first[key], last[key]] for key in keys}
    return states


def _add_multipath(data: Table, multipath: Multipath) -> None:
    receiver = multipath.receiver
    data["requirements"]["tolerable_error"] = multipath.tolerable_error_m
    data["receiver"] = {
        "signal": receiver.signal,
        "bandwidth": receiver.bandwidth_hz,
        "spacing": receiver.spacing_chips,
        "integration": receiver.integration_s,
        "loop_bandwidth": receiver.loop_bandwidth_hz,
        "cn0": receiver.cn0_dbhz,
        "flank": list(receiver.flank_chips),
    }
    data["threat"] = [
        {
            "name": threat.name,
            "amplitude": list(threat.amplitude),
            "delay": [f"{float(end)!r} m" for end in threat.delay_m],
            "phase": list(threat.phase_deg),
            "direct": list(threat.direct),
            "fading": threat.fading_hz,
        }
        for threat in multipath.threats
    ]
    for table, std in zip(data["metric"], multipath.stated_stds, strict=True):
        if std is not None:
            table["nominal"] = {"std": std}
