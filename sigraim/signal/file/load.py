"""A signal-level file as a `Requirement`: the checks that span several keys."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from pydantic import ValidationError

from sigraim.config.document import Document, Location
from sigraim.config.validation import explain, reject, valid_part
from sigraim.signal.calibrated.noise import step_of
from sigraim.signal.file.keys import (
    CORRELATION_KEYS,
    MAX_METRICS,
    PROBABILITY_KEYS,
    RATE_KEYS,
    MetricTable,
    Requirements,
    SignalFile,
)
from sigraim.signal.file.metres import is_in_metres, read_in_metres
from sigraim.signal.file.states import Faults, attempt, notation_of, resolve_change
from sigraim.signal.metres.design import designed
from sigraim.signal.requirement import (
    Metric,
    Requirement,
    check_window,
    period_samples,
    takes_calibration,
    window_samples,
)

# A fault in one of these leaves the states of a metric without meaning.
_STATE_KEYS = ("type", "scale", "chip_rate", "nominal", "tuned", "actual")


def requirement_of(document: Document, data: Mapping[str, Any] | None = None) -> Requirement:
    """The requirement in a document, or in `data`, an edited copy of its contents."""
    document.require_kind("signal")
    data = document.data if data is None else data
    try:
        file = SignalFile.model_validate(data)
    except ValidationError as error:
        faults = explain(error, SignalFile)
        faults += _faults_in_valid_parts(data, [detail["loc"] for detail in error.errors()])
        raise reject(document, faults) from None
    faults = _budget_faults(data["requirements"])
    names, multipath = _names(file.metric, faults), None
    if is_in_metres(data):
        multipath, metrics = read_in_metres(file, names, faults)
    else:
        metrics = _metrics(file.metric, names, faults)
    _check_shares(file.metric, faults)
    _check_counts(file.requirements, [table.rate for table in file.metric], faults)
    if not faults:
        metrics = tuple(_completed(file, *pair, faults) for pair in enumerate(metrics))
    if faults:
        raise reject(document, faults)
    budgets = file.requirements
    beta = budgets.beta or budgets.hazard_rate
    assert beta
    by_default = multipath and "combine" not in budgets.model_fields_set
    requirement = Requirement(
        tta_s=budgets.tta,
        t_alpha_s=budgets.t_alpha,
        alpha=budgets.alpha,
        beta=beta,
        metrics=metrics,
        channels=budgets.channels,
        detector=file.detector.type,
        method=file.detector.method,
        name=file.name,
        fault_probability=budgets.fault_rate or budgets.fault_probability,
        combine="any" if by_default else budgets.combine,
        fault_scope=budgets.fault_scope,
        margin=budgets.margin,
        per_hour=budgets.hazard_rate is not None,
        multipath=multipath,
    )
    return designed(requirement) if multipath else requirement


def _budget_faults(table: Mapping[str, Any]) -> Faults:
    """The integrity budget is in probabilities or in rates, and never in a mix of the two."""
    if not any(key in table for key in RATE_KEYS):
        return [] if "beta" in table else [(("requirements", "beta"), "is missing.")]
    mixed = (
        "does not go with rates. Give beta and fault_probability, or hazard_rate and fault_rate."
    )
    if faults := [(("requirements", key), mixed) for key in PROBABILITY_KEYS if key in table]:
        return list(faults)
    missing = "is missing: hazard_rate and fault_rate go together."
    return [(("requirements", key), missing) for key in RATE_KEYS if key not in table]


def _check_counts(budgets: Requirements, rates: Sequence[Fraction], faults: Faults) -> None:
    """Check the counts of samples. Keys that were not valid are passed over."""
    for key, samples in (("tta", window_samples), ("t_alpha", period_samples)):
        for rate in rates if hasattr(budgets, key) else ():
            attempt(faults, ("requirements", key), samples, rate, getattr(budgets, key))


def _metrics(tables: Sequence[MetricTable], names: list[str], faults: Faults) -> tuple[Metric, ...]:
    metrics = []
    for index, (table, name) in enumerate(zip(tables, names, strict=True)):
        if table.scale not in ("linear", table.kind.logged_scale):
            faults.append((("metric", index, "scale"), '"db" is for C/N0 only. Remove it.'))
        if change := resolve_change(table, ("metric", index), faults):
            share = None if table.share is None else float(table.share)
            metrics.append(
                Metric(name, table.type, table.rate, change, table.scale, share, notation_of(table))
            )
    return tuple(metrics)


def _check_shares(tables: Sequence[MetricTable], faults: Faults) -> None:
    shared = [index for index, table in enumerate(tables) if table.share]
    total = shared and sum(table.share or Fraction(1, len(tables)) for table in tables)
    if total and total > 1 + 1e-15:
        unshared = f", counting 1/{len(tables)} for each metric without one"
        faults.append(
            (
                ("metric", shared[-1], "share"),
                f"the shares add up to {float(total):.12g}"
                f"{unshared if len(shared) < len(tables) else ''}. They may not exceed 1.",
            )
        )


def _completed(file: SignalFile, index: int, metric: Metric, faults: Faults) -> Metric:
    """The metric with its calibration, correlations and direction."""
    table = file.metric[index]
    if table.calibration:
        metric = _calibrated(file, index, metric, faults)
    given = [key for key in CORRELATION_KEYS if getattr(table, key) is not None]
    if given or table.whiten:
        place = ("metric", index, given[-1] if given else "whiten")
        metric = attempt(faults, place, _correlated, table, metric) or metric
    options: dict[str, dict[str, Any]] = {
        "direction": {"direction": table.direction},
        "fault_correlation_time": {"fault_correlation_time_s": table.fault_correlation_time},
    }
    for key, fields in options.items():
        if key in table.model_fields_set:
            edit = partial(replace, metric, **fields)
            metric = attempt(faults, ("metric", index, key), edit) or metric
    if metric.added_spread and file.detector.method != "bound":
        faults.append((("detector", "method"), 'must be "bound" with a fault_correlation_time.'))
    m = window_samples(table.rate, file.requirements.tta)
    attempt(faults, ("requirements", "tta"), check_window, metric, m)
    return metric


def _correlated(table: MetricTable, metric: Metric) -> Metric:
    time_s = table.correlation_time
    if table.loop_bandwidth:
        if time_s is not None:
            raise ValueError("says the same as correlation_time. Keep one of the two.")
        time_s = 1 / (4 * table.loop_bandwidth)  # Of a first-order loop with this noise bandwidth.
    return replace(metric, correlation_time_s=time_s, whiten=table.whiten)


def _calibrated(file: SignalFile, index: int, metric: Metric, faults: Faults) -> Metric:
    """The metric with its calibration, from under which nothing may have been edited."""
    table = file.metric[index]
    assert table.calibration
    metric = replace(metric, calibration=table.calibration.calibration())
    kind = table.kind
    statistic, step = step_of(metric.change)
    signals = table.calibration.signal
    misfits = {
        "rate": (
            table.rate * table.calibration.period != 1,
            "is not the rate that was calibrated. Run sigraim calibrate again.",
        ),
        "scale": (
            table.scale != kind.logged_scale,
            f'a calibrated {kind.label} needs scale = "{kind.logged_scale}".',
        ),
        "actual": (table.actual is not None, "a calibration has the tuned change only. Remove it."),
        "tuned": (
            statistic == "mean" and metric.change.tuned.std != metric.change.nominal.std,
            "a calibration is for a change in mean or in spread, not both.",
        ),
        "calibration": (
            any((signal.typical is None) == kind.is_strength for signal in signals),
            "signals have typical, lowest and highest for C/N0, and only for C/N0.",
        ),
    }
    faults += ((("metric", index, key), text) for key, (wrong, text) in misfits.items() if wrong)
    if table.calibration.direction not in ("both", "up" if step > 0 else "down") or (
        statistic != table.calibration.statistic
    ):
        message = "is another kind or direction of change than was calibrated."
        faults.append((("metric", index, "tuned"), f"{message} Run sigraim calibrate again."))
    if not takes_calibration(file.detector.type, file.detector.method):
        faults.append((("detector",), "a calibration is for the FMA alone, by its own method."))
    return metric


def _names(tables: Sequence[MetricTable], faults: Faults) -> list[str]:
    """Unnamed metrics go by their type: cn0, then cn0-2 and so on."""
    given = Counter(table.name for table in tables if table.name)
    names: dict[str, None] = {}
    for index, table in enumerate(tables):
        if table.name in names:
            faults.append((("metric", index, "name"), f'"{table.name}" names two metrics.'))
        name, number = table.name or table.type, 1
        while name in names or (name in given and not table.name):
            number += 1
            name = f"{table.name or table.type}-{number}"
        names[name] = None
    return list(names)


def _faults_in_valid_parts(data: Mapping[str, Any], broken: list[Location]) -> Faults:
    """The checks across keys that can still be made, so that one run shows every problem."""
    faults: Faults = []
    budgets = data.get("requirements")
    # An unknown key may be the missing one, misspelt.
    if isinstance(budgets, dict) and set(budgets) <= set(Requirements.model_fields):
        faults += _budget_faults(budgets)
    tables = data.get("metric")
    rates = []
    for index, table in enumerate(tables[:MAX_METRICS] if isinstance(tables, list) else [tables]):
        metric = valid_part(MetricTable, table)
        if hasattr(metric, "rate"):
            rates.append(metric.rate)
        keys = [place[2] for place in broken if place[:2] == ("metric", index) and place[2:]]
        # A state that is not there may be the unknown key, misspelt.
        may_be_misspelt = set(keys) - set(MetricTable.model_fields) and not (
            metric.nominal and metric.tuned
        )
        can_be_read = hasattr(metric, "type") and not set(keys) & set(_STATE_KEYS)
        if can_be_read and not (may_be_misspelt or is_in_metres(data)):
            resolve_change(metric, ("metric", index), faults)
    _check_counts(valid_part(Requirements, budgets), rates, faults)
    return faults
