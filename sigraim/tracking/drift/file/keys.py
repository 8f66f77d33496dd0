"""Files with kind = "drift": their tables, which keys go together, and the job they ask for."""

import math
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from sigraim.config.units import (
    NUMBER_OR_TEXT,
    SECONDS,
    Count,
    Duration,
    Number,
    PositiveNumber,
    Probability,
    Rate,
    choice,
    choice_schema,
    in_units,
)
from sigraim.config.validation import Section
from sigraim.errors import InputError
from sigraim.readers.clock import NANOSECONDS
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.examples import bearings_example, nonlinear_example
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.scenario import Scenario
from sigraim.tracking.drift.settings import MonitorSettings

MAX_STATES = 20
MAX_SIZES = 50

_TYPES = ("clock", "linear", "bearings", "nonlinear")
_RULES = ("simulation", "bound", "chebyshev")

_NS_PER_S = 1e9
_EXAMPLES = {"bearings": bearings_example, "nonlinear": nonlinear_example}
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


Vector = Annotated[list[Number], Field(min_length=1, max_length=MAX_STATES)]


def _rectangular(rows: Any) -> Any:
    if isinstance(rows, list):
        lengths = {len(row) for row in rows if isinstance(row, list)}
        if len(lengths) > 1:
            raise ValueError("every row must have the same length.")
    return rows


Matrix = Annotated[
    list[Vector], Field(min_length=1, max_length=MAX_STATES), BeforeValidator(_rectangular)
]
ClockNoise = Annotated[
    float,
    in_units({**SECONDS, **{unit: size / 10**9 for unit, size in NANOSECONDS.items()}}),
    NUMBER_OR_TEXT,
]


class Requirements(Section):
    tta: Duration = Field(description="Time to alert.")
    t_alpha: Duration = Field(description="The period that alpha applies to.")
    alpha: Probability = Field(description="False-alarm budget per t_alpha.")
    beta: Probability | None = Field(None, description="Allowed chance of no alarm within tta.")


class Model(Section):
    type: Annotated[str, PlainValidator(choice(*_TYPES)), choice_schema(*_TYPES)] = Field(
        description="A receiver clock, a linear model of your own, or one of Vaswani's examples."
    )
    fit: Duration | None = Field(None, description="Clock: the fault-free start of the log.")
    anchor: Duration | None = Field(None, description="Clock: how often the prior is renewed.")
    noise_floor: ClockNoise | None = Field(None, description="Clock: least noise of one epoch.")
    rate: Rate | None = Field(None, description="Samples per second; 1 Hz by default.")
    process_variance: PositiveNumber | None = Field(None, description="Examples: system noise.")
    observation_variance: PositiveNumber | None = Field(None, description="Examples: sensor noise.")
    dynamics: Matrix | None = Field(None, description="Linear: F in X(t) = F X(t-1) + n.")
    process_covariance: Matrix | None = Field(None, description="Linear: covariance of n.")
    observation: Matrix | None = Field(None, description="Linear: H in Y(t) = H X(t) + w.")
    observation_covariance: Matrix | None = Field(None, description="Linear: covariance of w.")
    initial_mean: Vector | None = Field(None, description="Linear: mean of X(0).")
    initial_covariance: Matrix | None = Field(None, description="Linear: covariance of X(0).")


class Change(Section):
    start: Duration = Field(description="The time of the first changed sample.")
    duration: Duration = Field(description="How long the bias is added.")
    sizes: list[Number] = Field(min_length=1, max_length=MAX_SIZES, description="The sizes r.")
    direction: Vector | None = Field(None, description="Linear: the bias per sample at r = 1.")


class Simulation(Section):
    duration: Duration = Field(description="The length of a run.")
    runs: Count | None = Field(None, description="Fresh runs per size of change, and with none.")


class Detector(Section):
    window: Count | None = Field(None, description="The most samples that a CUSUM sums.")
    calibration_runs: Count | None = Field(None, description="Nominal runs behind the thresholds.")
    particles: Count | None = Field(None, description="Particles per run.")
    rule: Annotated[str, PlainValidator(choice(*_RULES)), choice_schema(*_RULES)] | None = Field(
        None, description="Thresholds by simulation, by a bound (clock) or by Chebyshev's rule."
    )
    deviations: PositiveNumber | None = Field(None, description="Chebyshev: standard deviations.")


def _given(**values: Any) -> dict[str, Any]:
    """The values that the file sets. The library holds the defaults of the others."""
    return {key: value for key, value in values.items() if value is not None}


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
            return _scenario(self, self.change, self.simulation)
        return _clock_settings(self.requirements, self.model, self.detector)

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
            keys.update(f"{name}.{key}" for key in _given(**dict(table)))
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


def _clock_settings(needs: Requirements, model: Model, detector: Detector) -> ClockSettings:
    """The monitor that a file of type = "clock" asks for."""
    assert needs.beta is not None
    options = _given(
        window=detector.window, calibration_runs=detector.calibration_runs, rule=detector.rule
    )
    if model.fit is not None:
        options["fit_s"] = float(model.fit)
    if model.anchor is not None:
        options["anchor_s"] = float(model.anchor)
    if model.noise_floor is not None:
        options["noise_floor_ns"] = model.noise_floor * _NS_PER_S
    return ClockSettings(float(needs.tta), float(needs.t_alpha), needs.alpha, needs.beta, **options)


def _scenario(content: DriftFile, change: Change, simulation: Simulation) -> Scenario:
    """The scenario that any other file asks for. Times become samples on the safe side."""
    needs, model, detector = content.requirements, content.model, content.detector
    rate_hz = model.rate or Fraction(1)
    parameters = _given(**{key: value for key, value in model if key not in ("type", "rate")})
    if model.type == "linear":
        system, direction = DriftModel(**parameters), np.array(change.direction)
    else:
        system, direction = _EXAMPLES[model.type](**parameters)
    if simulation.duration < needs.t_alpha:
        raise InputError("a run must be at least as long as t_alpha.", key="steps")
    settings = MonitorSettings(
        steps=math.ceil(rate_hz * simulation.duration),
        alpha=needs.alpha,
        m_alpha=math.ceil(rate_hz * needs.t_alpha),
        **_given(**dict(detector)),
    )
    return Scenario(
        system,
        settings,
        direction,
        sizes=tuple(change.sizes),
        start=math.ceil(rate_hz * change.start),
        length=math.floor(rate_hz * change.duration),
        m=math.floor(rate_hz * needs.tta),
        rate_hz=float(rate_hz),
        **_given(runs=simulation.runs),
    )
