"""The [araim] table of a position file."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, PlainValidator, StrictBool

from sigraim.config.units import (
    METRES,
    NUMBER_OR_TEXT,
    SECONDS,
    Duration,
    choice,
    choice_schema,
    within,
)
from sigraim.config.validation import Section
from sigraim.gnss.names import CONSTELLATION_LETTERS
from sigraim.position.araim import model

RangeError = Annotated[
    float, PlainValidator(within(METRES, 0, model.MAX_RANGE_ERROR_M)), NUMBER_OR_TEXT
]
Prior = Annotated[float, PlainValidator(within({}, 0, model.MAX_FAULT_PROBABILITY)), NUMBER_OR_TEXT]
Budget = Annotated[float, PlainValidator(within({}, 0, model.MAX_BUDGET)), NUMBER_OR_TEXT]
Samples = Annotated[
    float, PlainValidator(within({}, 1, model.MAX_SAMPLES_IN_EXPOSURE)), NUMBER_OR_TEXT
]
Exposure = Annotated[
    float, PlainValidator(within(SECONDS, 0, model.FAULT_DURATION_RANGE_S[1])), NUMBER_OR_TEXT
]


class SatelliteSupport(Section):
    sigma_ura: RangeError | None = Field(None, description="Orbit and clock error, for integrity.")
    sigma_ure: RangeError | None = Field(None, description="Orbit and clock error, for accuracy.")
    b_nom: RangeError | None = Field(None, description="The largest bias with no fault.")
    p_sat: Prior | None = Field(None, description="Probability that a satellite is faulty.")
    mfd_sat: Duration | None = Field(None, description="Mean duration of a satellite's fault.")


class ConstellationSupport(SatelliteSupport):
    p_const: Prior | None = Field(None, description="Probability of a constellation-wide fault.")
    mfd_const: Duration | None = Field(None, description="Mean duration of such a fault.")


def _with_capital_letters(schema: dict[str, Any]) -> None:
    """Keys are read in lower case, but people write [araim.G]."""
    properties = schema["properties"]
    properties.update({letter: properties[letter.lower()] for letter in CONSTELLATION_LETTERS})


class AraimSection(Section):
    model_config = ConfigDict(json_schema_extra=_with_capital_letters)

    phmi_vert: Budget | None = Field(None, description="Vertical integrity risk.")
    phmi_hor: Budget | None = Field(None, description="Horizontal integrity risk.")
    pfa_vert: Budget | None = Field(None, description="Vertical false alarm.")
    pfa_hor: Budget | None = Field(None, description="Horizontal false alarm.")
    p_thres: Budget | None = Field(None, description="The most that may stay unlisted.")
    p_emt: Budget | None = Field(None, description="The EMT covers modes at least this likely.")
    n_es: Samples | None = Field(None, description="Independent tests that share the budgets.")
    exposure: Exposure | None = Field(None, description="The time that the budgets are for.")
    exclusion: StrictBool = Field(False, description="The limits must hold after an exclusion too.")
    constellation_exclusion: StrictBool = Field(
        False, description="A whole constellation may be excluded too."
    )
    fault_modes: Annotated[
        Literal["likeliest", "orders"],
        PlainValidator(choice("likeliest", "orders")),
        choice_schema("likeliest", "orders"),
    ] = Field("likeliest", description="A short list, or whole orders as published.")
    airborne: Annotated[
        Literal["aad-a", "add-3.1"],
        PlainValidator(choice("aad-a", "add-3.1")),
        choice_schema("aad-a", "add-3.1"),
    ] = Field("aad-a", description="The model of the receiver's noise.")
    g: ConstellationSupport | None = Field(None, description="GPS.")
    e: ConstellationSupport | None = Field(None, description="Galileo.")
    r: ConstellationSupport | None = Field(None, description="GLONASS.")
    c: ConstellationSupport | None = Field(None, description="BeiDou.")
    j: ConstellationSupport | None = Field(None, description="QZSS.")
    i: ConstellationSupport | None = Field(None, description="NavIC.")
    s: ConstellationSupport | None = Field(None, description="SBAS.")
