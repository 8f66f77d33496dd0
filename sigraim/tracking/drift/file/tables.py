"""The tables of a drift file, each checked on its own."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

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
from sigraim.readers.clock import NANOSECONDS

MAX_STATES = 20
MAX_SIZES = 50

_TYPES = ("clock", "linear", "bearings", "nonlinear")
_RULES = ("simulation", "bound", "chebyshev")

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


def given(**values: Any) -> dict[str, Any]:
    """The values that the file sets. The library holds the defaults of the others."""
    return {key: value for key, value in values.items() if value is not None}
