"""Files with kind = "drift": a scenario to simulate, or a clock monitor for a log."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from sigraim.config.document import Location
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
from sigraim.tracking.drift import (
    ClockSettings,
    DriftModel,
    MonitorSettings,
    Scenario,
    bearings_example,
    nonlinear_example,
)

MAX_STATES = 20
MAX_SIZES = 50

_TYPES = ("clock", "linear", "bearings", "nonlinear")
_RULES = ("simulation", "chebyshev")
_MATRICES = ("dynamics", "process_covariance", "observation", "observation_covariance")
_EXAMPLES = {"bearings": bearings_example, "nonlinear": nonlinear_example}
_SCENARIO = {"change", "simulation", "model.rate", "detector.particles", "detector.deviations"}
_EXAMPLE = {*_SCENARIO, "model.process_variance", "model.observation_variance"}
_LINEAR = {"change.direction", "model.initial_mean", *(f"model.{key}" for key in _MATRICES)}
# For each type of model, the keys that it needs, and which of the type-bound keys it takes.
_NEEDED = {
    "clock": {"requirements.beta"},
    "linear": {"change", "simulation", *_LINEAR},
    **{name: {"change", "simulation"} for name in _EXAMPLES},
}
_TAKEN = {
    "clock": {"model.fit", "model.anchor", "model.noise_floor"},
    "linear": {*_SCENARIO, *_LINEAR, "model.initial_covariance"},
    **dict.fromkeys(_EXAMPLES, _EXAMPLE),
}
# Where the file holds what the library's errors name.
_HOMES = {
    **{key: f"model.{key}" for key in (*_MATRICES, "initial_covariance")},
    **{key: f"detector.{key}" for key in ("window", "particles", "calibration_runs")},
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

Vector = Annotated[list[Number], Field(min_length=1, max_length=MAX_STATES)]


def _rectangular(rows: Any) -> Any:
    if isinstance(rows, list) and len({len(r) for r in rows if isinstance(r, list)}) > 1:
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
        description="A receiver clock, a linear model of your own, or one of the paper's examples."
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
        None, description="Thresholds from the budget, or from the paper's Chebyshev rule."
    )
    deviations: PositiveNumber | None = Field(None, description="Chebyshev: standard deviations.")


class DriftFile(Section):
    """A file for `sigraim drift`."""

    kind: Annotated[str, PlainValidator(choice("drift")), choice_schema("drift")]
    name: str | None = Field(None, description="A title for reports.")
    requirements: Requirements
    model: Model
    change: Change | None = None
    simulation: Simulation | None = None
    detector: Detector = Detector.model_validate({})

    @model_validator(mode="after")
    def _check(self) -> DriftFile:
        faults = self._misplaced()
        if not faults:
            try:
                self.job()
            except InputError as error:
                faults = [(_HOMES.get(p.key or "", "model"), p.message) for p in error.problems]
        if faults:
            # Unlike a ValueError, this keeps each fault's own key, and so its line.
            details = [_detail(tuple(key.split(".")), message) for key, message in faults]
            raise ValidationError.from_exception_data("DriftFile", details)
        return self

    def _misplaced(self) -> list[tuple[str, str]]:
        kind = self.model.type
        tables = {name: table for name, table in self if isinstance(table, Section)}
        given = {*tables, *(f"{n}.{key}" for n, t in tables.items() for key in _given(**dict(t)))}
        foreign = (given - _TAKEN[kind]) & set().union(*_TAKEN.values())
        faults = [(key, f'does not apply to type = "{kind}".') for key in sorted(foreign)]
        faults += [
            (key, f'is needed for type = "{kind}".') for key in sorted(_NEEDED[kind] - given)
        ]
        if self.detector.rule != "chebyshev":
            if self.detector.deviations:
                faults.append(("detector.deviations", 'applies only to rule = "chebyshev".'))
        elif kind == "clock":
            faults.append(("detector.rule", "a clock's thresholds always come from simulation."))
        return faults

    def job(self) -> Scenario | ClockSettings:
        """What the file asks for, in the library's terms."""
        if self.change and self.simulation:
            return self._scenario(self.change, self.simulation)
        needs, model = self.requirements, self.model
        assert needs.beta is not None
        return ClockSettings(
            float(needs.tta),
            float(needs.t_alpha),
            needs.alpha,
            needs.beta,
            **_given(
                fit_s=model.fit and float(model.fit),
                anchor_s=model.anchor and float(model.anchor),
                noise_floor_ns=model.noise_floor and model.noise_floor * 1e9,
                window=self.detector.window,
                calibration_runs=self.detector.calibration_runs,
            ),
        )

    def _scenario(self, change: Change, simulation: Simulation) -> Scenario:
        needs, rate = self.requirements, self.model.rate or Fraction(1)
        keys = _given(**{k: v for k, v in self.model if k not in ("type", "rate")})
        if self.model.type == "linear":
            model, direction = DriftModel(**keys), np.array(change.direction)
        else:
            model, direction = _EXAMPLES[self.model.type](**keys)
        if simulation.duration < needs.t_alpha:
            raise InputError("a run must be at least as long as t_alpha.", key="steps")
        settings = MonitorSettings(
            steps=math.ceil(rate * simulation.duration),
            alpha=needs.alpha,
            m_alpha=math.ceil(rate * needs.t_alpha),
            **_given(**dict(self.detector)),
        )
        return Scenario(
            model,
            settings,
            direction,
            sizes=tuple(change.sizes),
            start=math.ceil(rate * change.start),
            length=math.floor(rate * change.duration),
            m=math.floor(rate * needs.tta),
            rate_hz=float(rate),
            **_given(runs=simulation.runs),
        )


def _given(**values: Any) -> dict[str, Any]:
    """The values that the file sets. The library holds the defaults of the others."""
    return {key: value for key, value in values.items() if value is not None}


def _detail(location: Location, message: str) -> InitErrorDetails:
    context = {"error": ValueError(message)}
    return InitErrorDetails(type="value_error", loc=location, input=None, ctx=context)
