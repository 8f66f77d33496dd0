"""The tables of a drift file in the library's terms: samples, seconds and nanoseconds."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from sigraim.errors import InputError
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.examples import bearings_example, nonlinear_example
from sigraim.tracking.drift.file.tables import (
    Change,
    Detector,
    Model,
    Requirements,
    Simulation,
    given,
)
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.scenario import Scenario
from sigraim.tracking.drift.settings import MonitorSettings

_NS_PER_S = 1e9
_EXAMPLES = {"bearings": bearings_example, "nonlinear": nonlinear_example}


def clock_settings(needs: Requirements, model: Model, detector: Detector) -> ClockSettings:
    """The monitor that a file of type = "clock" asks for."""
    assert needs.beta is not None
    options = given(
        window=detector.window, calibration_runs=detector.calibration_runs, rule=detector.rule
    )
    if model.fit is not None:
        options["fit_s"] = float(model.fit)
    if model.anchor is not None:
        options["anchor_s"] = float(model.anchor)
    if model.noise_floor is not None:
        options["noise_floor_ns"] = model.noise_floor * _NS_PER_S
    return ClockSettings(float(needs.tta), float(needs.t_alpha), needs.alpha, needs.beta, **options)


def scenario(
    needs: Requirements, model: Model, detector: Detector, change: Change, simulation: Simulation
) -> Scenario:
    """The scenario that any other file asks for. Times become samples on the safe side."""
    rate_hz = model.rate or Fraction(1)
    parameters = given(**{key: value for key, value in model if key not in ("type", "rate")})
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
        **given(**dict(detector)),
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
        **given(runs=simulation.runs),
    )
