"""A simulation of the tracking loop, as tables and as data."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from sigraim.detection.change import Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text, separated
from sigraim.signal.loop.results import LoopSimulation, Moments, RayRun, Tracking
from sigraim.signal.observed import Quantity, Simulation
from sigraim.signal.show import simulate
from sigraim.signal.show.metres import ray_text

_RATE_HEADERS = ["Metric", "Detector", "Bound", "Observed", "From", "To"]


def loop_blocks(result: LoopSimulation) -> Iterator[Block]:
    """The verdict, the loop under each ray, the false alarms, and each threat's misses."""
    threats = (_threat_blocks(run) for run in result.threats)
    sections = [[_headline(result)], _tracking_blocks(result), _false_alarm_blocks(result)]
    return separated([*sections, *threats, [simulate.LEGEND]])


def _headline(result: LoopSimulation) -> Text:
    if wrong := result.contradictions:
        return Text(f"CONTRADICTED: the loop exceeds the model in {'; '.join(wrong)}.", "bad")
    if result.warnings:
        return Text("NOT CONTRADICTED, but not everything was tested.", "warning")
    return Text("CONFIRMED: the loop exceeds no figure of the model, beyond chance.", "good")


def _tracking_blocks(result: LoopSimulation) -> Iterator[Block]:
    def row(name: str, model_m: float | None, loop: Tracking) -> list[str]:
        model = "-" if model_m is None else numbers.fixed(model_m, 2)
        figures = (loop.error_m, loop.error_std_m, loop.prompt_power_db)
        cells = (numbers.fixed(each, 2) for each in figures)
        return [name, model, *cells, numbers.significant(loop.dll_std_chips, 3)]

    rows = [row("no ray", 0, result.no_ray)]
    rows += (row(run.threat.name, run.model_error_m, run.tracking) for run in result.threats)
    yield Text("The settled loop", "strong")
    headers = ["Ray of", "Model, m", "Error, m", "Std, m", "Prompt, dB", "DLL std, chips"]
    yield Table(headers, rows, "lrrrrr")


def _false_alarm_blocks(result: LoopSimulation) -> Iterator[Block]:
    if not (runs := result.false_alarm_runs):
        yield Text(
            "False alarms were not counted: t_alpha is too long. Shorten it, or give --runs."
        )
        return
    yield Text(f"False alarm in t_alpha, on one channel ({numbers.plural(runs, 'run')})", "strong")
    yield Table(_RATE_HEADERS, _rate_rows(result, "pfa"), "llrrrr", keys=2)


def _threat_blocks(run: RayRun) -> Iterator[Block]:
    ray = ray_text(run.ray)
    if run.threat.fading_hz:
        ray = re.sub(r"phase \S+ deg", f"turning at {run.threat.fading_hz:g} Hz", ray)
    yield Text(f"{run.threat.name}: {ray}", "strong")
    rows = []
    for each, seen in zip(run.metrics, run.tracking.samples, strict=True):
        nominal, model = each.metric.change.nominal, each.metric.change.actual
        modelled = ["-", "-"] if run.threat.fading_hz else _state_cells(model, nominal)
        rows.append([each.metric.name, *modelled, *_state_cells(seen, nominal)])
    yield Table(["Metric", "Model's shift", "Std", "Loop's shift", "Std"], rows, "lrrrr")

    yield from (Text(), Text(f"Miss of that ray ({numbers.plural(run.tracking.runs, 'run')})"))
    rows = _rate_rows(run.metrics, "pmd")
    for name, rate in run.missed_by_all.items() if len(run.metrics) > 1 else ():
        least = min(each.detectors[name]["bound"].computed.log_pmd for each in run.metrics)
        bound = numbers.from_log(least, digits=3)
        rows.append(["all at once", DETECTORS[name].label, bound, *simulate.observed_cells(rate)])
    yield Table(_RATE_HEADERS, rows, "llrrrr", keys=2)


def _state_cells(state: Gaussian | Moments, nominal: Gaussian) -> list[str]:
    """Both to the third digit of the nominal spread."""
    decimals = max(0, 2 - math.floor(math.log10(nominal.std)))
    return [numbers.fixed(each, decimals) for each in (state.mean - nominal.mean, state.std)]


def _rate_rows(simulations: Sequence[Simulation], quantity: Quantity) -> list[list[str]]:
    return [
        [
            each.metric.name,
            DETECTORS[name].label,
            simulate.computed_cells(methods["bound"].computed, quantity)[0],
            *simulate.observed_cells(getattr(methods["bound"].observed, quantity)),
        ]
        for each in simulations
        for name, methods in each.detectors.items()
    ]


def loop_fields(result: LoopSimulation) -> dict[str, Any]:
    """The JSON. `metrics` is that of the worst threat."""
    return {
        "contradicted": bool(result.contradictions),
        "contradictions": result.contradictions,
        "no_ray": _tracking_fields(result.no_ray),
        "threats": list(map(_threat_fields, result.threats)),
        "metrics": list(map(simulate.simulation_fields, result)),
    }


def _tracking_fields(loop: Tracking) -> dict[str, Any]:
    return {name: value for name, value in loop._asdict().items() if name != "samples"}


def _threat_fields(run: RayRun) -> dict[str, Any]:
    return {
        "name": run.threat.name,
        "ray": run.ray._asdict(),
        "fading_hz": run.threat.fading_hz,
        "model_error_m": run.model_error_m,
        **_tracking_fields(run.tracking),
        "missed_by_all": {k: simulate.rate_fields(rate) for k, rate in run.missed_by_all.items()},
        "metrics": [
            {**simulate.simulation_fields(each), "samples": {"mean": seen.mean, "std": seen.std}}
            for each, seen in zip(run.metrics, run.tracking.samples, strict=True)
        ],
    }


def loop_rows(result: LoopSimulation) -> Iterator[dict[str, Any]]:
    """The CSV: each rate that was counted, with the loop under its threat's ray."""
    for run in result.threats:
        loop = _tracking_fields(run.tracking)
        del loop["runs"]
        for each in run.metrics:
            rows = (row for row in simulate.simulation_rows(each) if row["runs"])
            yield from ({"threat": run.threat.name, **row, **loop} for row in rows)
