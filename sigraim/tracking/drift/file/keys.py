"""Files with kind = "drift": which keys go together, and where a fault is reported."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, PlainValidator, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from sigraim.config.units import choice, choice_schema
from sigraim.config.validation import Section
from sigraim.errors import InputError
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.file import jobs
from sigraim.tracking.drift.file.tables import (
    Change,
    Detector,
    Model,
    Requirements,
    Simulation,
    given,
)
from sigraim.tracking.drift.scenario import Scenario

_MATRICES = ("dynamics", "process_covariance", "observation", "observation_covariance")
_RUN_TABLES = {"change", "simulation"}
_SCENARIO = {*_RUN_TABLES, "model.rate", "detector.particles", "detector.deviations"}
_EXAMPLE = {*_SCENARIO, "model.process_variance", "model.observation_variance"}
_LINEAR = {"change.direction", "model.initial_mean", *(f"model.{key}" for key in _MATRICES)}
# For each type of model, the keys that it cannot do without.
_NEEDED = {
    "clock": {"requirements.beta"},
    "linear": _RUN_TABLES | _LINEAR,
    "bearings": _RUN_TABLES,
    "nonlinear": _RUN_TABLES,
}
# The keys that only some types take. Every type takes those that are not listed.
_TAKEN = {
    "clock": {"model.fit", "model.anchor", "model.noise_floor"},
    "linear": {*_SCENARIO, *_LINEAR, "model.initial_covariance"},
    "bearings": _EXAMPLE,
    "nonlinear": _EXAMPLE,
}
# Where the file holds what the library's errors name.
_HOMES = {
    **{key: f"model.{key}" for key in (*_MATRICES, "initial_covariance")},
    **{key: f"detector.{key}" for key in ("window", "particles", "calibration_runs", "rule")},
    **{key: f"requirements.{key}" for key in ("alpha", "beta")},
    **{key: f"change.{key}" for key in ("direction", "start")},
    "tta_s": "requirements.tta",
    "m": "requirements.tta",
    "t_alpha_s": "requirements.t_alpha",
    "m_alpha": "requirements.t_alpha",
    "fit_s": "model.fit",
    "anchor_s": "model.anchor",
    "noise_floor_ns": "model.noise_floor",
    "length": "change.duration",
    "steps": "simulation.duration",
    "runs": "simulation.runs",
}

# A key of the file, with its tables, and what is wrong with it.
Fault = tuple[str, str]


class DriftFile(Section):
    """A file for `sigraim drift`."""

    kind: Annotated[str, PlainValidator(choice("drift")), choice_schema("drift")]
    name: str | None = Field(None, description="A title for reports.")
    requirements: Requirements
    model: Model
    change: Change | None = None
    simulation: Simulation | None = None
    detector: Detector = Detector.model_validate({})

    def job(self) -> Scenario | ClockSettings:
        """What the file asks for: the argument of `run_scenario` or of `monitor_clock`."""
        if self.change and self.simulation:
            return jobs.scenario(
                self.requirements, self.model, self.detector, self.change, self.simulation
            )
        return jobs.clock_settings(self.requirements, self.model, self.detector)

    @model_validator(mode="after")
    def _check(self) -> DriftFile:
        if faults := _misplaced_keys(self) or _refused_values(self):
            # Unlike a ValueError, this keeps each fault's own key, and so its line.
            details = [_detail(*fault) for fault in faults]
            raise ValidationError.from_exception_data("DriftFile", details)
        return self


def _keys_in(content: DriftFile) -> set[str]:
    keys = set()
    for name, table in content:
        if isinstance(table, Section):
            keys.add(name)
            keys.update(f"{name}.{key}" for key in given(**dict(table)))
    return keys


def _misplaced_keys(content: DriftFile) -> list[Fault]:
    kind, detector, keys = content.model.type, content.detector, _keys_in(content)
    of_other_types = set().union(*_TAKEN.values()) - _TAKEN[kind]
    faults = [(key, f'does not apply to type = "{kind}".') for key in sorted(keys & of_other_types)]
    faults += [(key, f'is needed for type = "{kind}".') for key in sorted(_NEEDED[kind] - keys)]
    if detector.rule != "chebyshev" and detector.deviations:
        faults.append(("detector.deviations", 'applies only to rule = "chebyshev".'))
    return faults


def _refused_values(content: DriftFile) -> list[Fault]:
    try:
        content.job()
    except InputError as error:
        return [(_HOMES.get(each.key or "", "model"), each.message) for each in error.problems]
    return []


def _detail(key: str, message: str) -> InitErrorDetails:
    context = {"error": ValueError(message)}
    return InitErrorDetails(type="value_error", loc=tuple(key.split(".")), input=None, ctx=context)
