"""The position file."""

from __future__ import annotations

import re
from datetime import date, datetime, timezone
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from sigraim.config.units import (
    DEGREES,
    METRES,
    NUMBER_OR_TEXT,
    Count,
    Duration,
    PositiveLength,
    Probability,
    choice,
    choice_schema,
    convert,
    within,
)
from sigraim.config.validation import Section
from sigraim.gnss.names import satellite_id
from sigraim.position import Site
from sigraim.position.availability import grid_rows
from sigraim.position.model import MASK_RANGE_DEG, SIGMA_RANGE_M
from sigraim.position.nominal import CONSTELLATIONS

_TEXT = WithJsonSchema({"type": "string"})
_LIST_OR_TEXT = WithJsonSchema({"type": ["array", "string"]})


def _share(value: object) -> float:
    number = convert(value, {"%": Fraction(1, 100)})
    if not 0 < number <= 1:
        raise ValueError(f'must be above 0 and at most 1, as in 0.999 or "99.9 %", not {value}.')
    return float(number)


def _items(value: object) -> list[object]:
    return list(value) if isinstance(value, list) else list(re.findall(r"[^\s,;]+", str(value)))


parse_mask = within(DEGREES, *MASK_RANGE_DEG, "degrees")


def parse_satellites(value: object) -> tuple[str, ...]:
    """A list of names, or text such as "G01,G07"."""
    return tuple(satellite_id(str(item)) for item in _items(value))


def parse_constellations(value: object) -> tuple[str, ...]:
    """A list of names, or text such as "gps,galileo"."""
    if not (names := _items(value)):
        raise ValueError(f"is empty. Use one or more of: {', '.join(CONSTELLATIONS)}.")
    return tuple(dict.fromkeys(map(choice(*CONSTELLATIONS), names)))


def parse_site(value: object) -> Site:
    """Latitude, longitude and, if not 0, height, as a list or as text."""
    parts = (
        value if isinstance(value, list) else str(value).split(";" if ";" in str(value) else ",")
    )
    if len(parts) not in (2, 3):
        raise ValueError(
            "must be latitude, longitude and height, in degrees and metres with decimal points, "
            "as in 48.27,4.07,120."
        )
    units = (DEGREES, DEGREES, METRES)
    return Site(*(float(convert(part, unit)) for part, unit in zip(parts, units, strict=False)))


def parse_grid(value: object) -> float:
    """The side of a cell, in degrees."""
    grid_deg = float(convert(value, DEGREES))
    grid_rows(grid_deg)
    return grid_deg


def parse_start(value: object) -> datetime:
    """A date, with or without a time, in UTC unless it says otherwise."""
    text = value.isoformat() if isinstance(value, date) else str(value).strip().upper()
    try:
        moment = datetime.fromisoformat(re.sub(r" ?(Z|UTC)$", "+00:00", text))
    except ValueError:
        raise ValueError(f'"{text[:40]}" is not a time such as 2020-01-03T12:00:00Z.') from None
    if not 1980 <= moment.year <= 2200:
        raise ValueError(f"the year must be from 1980 to 2200, not {moment.year}.")
    return moment.astimezone(timezone.utc) if moment.tzinfo else moment.replace(tzinfo=timezone.utc)


_parse_sigma = within(METRES, *SIGMA_RANGE_M)
Share = Annotated[float, PlainValidator(_share), NUMBER_OR_TEXT]
Sigma = Annotated[float, PlainValidator(_parse_sigma), NUMBER_OR_TEXT]
SigmaTerm = Annotated[float, PlainValidator(within(METRES, 0, SIGMA_RANGE_M[1])), NUMBER_OR_TEXT]


class Requirements(Section):
    alpha: Probability = Field(description="False-alarm probability per test.")
    beta: Probability = Field(description="Probability of missing a fault.")
    hal: PositiveLength | None = Field(None, description="Horizontal alert limit.")
    val: PositiveLength | None = Field(None, description="Vertical alert limit.")
    max_bias: PositiveLength | None = Field(
        None, description="The bias that a station must detect."
    )
    protection: Annotated[
        Literal["slope", "bound"],
        PlainValidator(choice("slope", "bound")),
        choice_schema("slope", "bound"),
    ] = Field(
        "slope", description="Which protection levels decide. The bound covers the noise too."
    )
    availability: Share = Field(1.0, description="Share of the period that must be available.")
    coverage: Share = Field(
        1.0, description="Share of the Earth that must reach that availability."
    )


class SigmaModel(Section):
    constant: SigmaTerm = Field(0.0, description="The part that does not depend on elevation.")
    zenith: SigmaTerm = Field(0.0, description="The part that is divided by sin(elevation).")


def _as_sigma_model(value: object) -> object:
    return value if isinstance(value, dict) else {"constant": _parse_sigma(value)}


def _number_or_table(schema: dict[str, Any]) -> None:
    table = {key: schema.pop(key) for key in ("$ref", "allOf") if key in schema}
    schema["anyOf"] = [{"type": ["number", "string"]}, table]


class RangingSection(Section):
    sigma: Annotated[SigmaModel, BeforeValidator(_as_sigma_model)] = Field(
        description="Standard deviation of a range: a length, or constant and zenith parts.",
        json_schema_extra=_number_or_table,
    )


class Receiver(Section):
    type: Annotated[
        Literal["autonomous", "station"],
        PlainValidator(choice("autonomous", "station")),
        choice_schema("autonomous", "station"),
    ] = Field("autonomous", description="A station knows its position.")
    mask: Annotated[float, PlainValidator(parse_mask), NUMBER_OR_TEXT] | None = Field(
        None, description="Lowest elevation in use; 5 degrees for an almanac by default."
    )


class Clock(Section):
    epochs: Count = Field(description="Epochs over which the clock follows the model.")
    model: Annotated[
        Literal["constant", "drift"],
        PlainValidator(choice("constant", "drift")),
        choice_schema("constant", "drift"),
    ] = Field("drift", description="An unknown offset, or an unknown offset and rate.")
    fault_epochs: Count = Field(1, description="The bias is present in so many last epochs.")


class SatelliteSection(Section):
    id: Annotated[str, PlainValidator(lambda value: satellite_id(str(value))), _TEXT] = Field(
        description="Name as in RINEX 3, such as G07."
    )
    azimuth: Annotated[
        float, PlainValidator(within(DEGREES, -360, 360, "degrees")), NUMBER_OR_TEXT
    ] = Field(description="Degrees clockwise from north.")
    elevation: Annotated[
        float, PlainValidator(within(DEGREES, -90, 90, "degrees")), NUMBER_OR_TEXT
    ] = Field(description="Degrees above the horizon.")
    sigma: Sigma | None = Field(None, description="Takes the place of the ranging model.")


class Scenario(Section):
    site: Annotated[Site, PlainValidator(parse_site), _LIST_OR_TEXT] | None = Field(
        None, description="Latitude, longitude and height."
    )
    grid: Annotated[float, PlainValidator(parse_grid), NUMBER_OR_TEXT] | None = Field(
        None, description="Cover the world with cells of so many degrees."
    )
    almanac: str | None = Field(None, description="A YUMA or SEM file, from this file's folder.")
    constellations: (
        Annotated[tuple[str, ...], PlainValidator(parse_constellations), _LIST_OR_TEXT] | None
    ) = Field(
        None, description="Nominal constellations: gps, galileo. An almanac takes the place of gps."
    )
    exclude: Annotated[tuple[str, ...], PlainValidator(parse_satellites), _LIST_OR_TEXT] | None = (
        Field(None, description="Satellites to take out.")
    )
    start: Annotated[datetime, PlainValidator(parse_start), _TEXT] | None = Field(
        None, description="UTC; the almanac's time of applicability by default."
    )
    duration: Duration | None = Field(None, description="Length of the period; 24 h by default.")
    step: Duration | None = Field(None, description="By default 1 min at a site, 5 min on a grid.")


class PositionFile(Section):
    """Requirements for position-level RAIM."""

    kind: Annotated[str, PlainValidator(choice("position")), choice_schema("position")]
    name: str | None = Field(None, description="A title for reports.")
    requirements: Requirements
    ranging: RangingSection
    receiver: Receiver = Field(default_factory=lambda: Receiver.model_validate({}))
    clock: Clock | None = Field(None, description="Show what a clock model would add.")
    satellite: list[SatelliteSection] = Field(default_factory=list, description="One geometry.")
    scenario: Scenario | None = Field(None, description="Geometry from orbits, over a period.")
