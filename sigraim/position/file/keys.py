"""The position file."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, StrictBool, WithJsonSchema
from pydantic.json_schema import SkipJsonSchema

from sigraim.config.units import (
    DEGREES,
    METRES,
    NUMBER_OR_TEXT,
    SECONDS,
    Count,
    Degrees,
    Duration,
    Length,
    PositiveLength,
    Probability,
    choice,
    choice_schema,
    within,
)
from sigraim.config.validation import Section
from sigraim.gnss.names import CONSTELLATION_LETTERS
from sigraim.position import Site
from sigraim.position.araim import model as araim_model
from sigraim.position.file import values
from sigraim.position.model import SIGMA_RANGE_M
from sigraim.position.operations import OPERATIONS

_TEXT = WithJsonSchema({"type": "string"})
_LIST_OR_TEXT = WithJsonSchema({"type": ["array", "string"]})

_parse_sigma = within(METRES, *SIGMA_RANGE_M)
Share = Annotated[float, PlainValidator(values.parse_share), NUMBER_OR_TEXT]
Sigma = Annotated[float, PlainValidator(_parse_sigma), NUMBER_OR_TEXT]
SigmaTerm = Annotated[float, PlainValidator(within(METRES, 0, SIGMA_RANGE_M[1])), NUMBER_OR_TEXT]
SatelliteName = Annotated[str, PlainValidator(values.parse_satellite), _TEXT]
Moment = Annotated[datetime | float, PlainValidator(values.parse_moment), NUMBER_OR_TEXT]
RangeError = Annotated[
    float, PlainValidator(within(METRES, 0, araim_model.MAX_RANGE_ERROR_M)), NUMBER_OR_TEXT
]
Prior = Annotated[
    float, PlainValidator(within({}, 0, araim_model.MAX_FAULT_PROBABILITY)), NUMBER_OR_TEXT
]
Budget = Annotated[float, PlainValidator(within({}, 0, araim_model.MAX_BUDGET)), NUMBER_OR_TEXT]
Samples = Annotated[
    float, PlainValidator(within({}, 1, araim_model.MAX_SAMPLES_IN_EXPOSURE)), NUMBER_OR_TEXT
]
Exposure = Annotated[
    float, PlainValidator(within(SECONDS, 0, araim_model.FAULT_DURATION_RANGE_S[1])), NUMBER_OR_TEXT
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


def _refuse_margin(_: object) -> None:
    raise ValueError(
        "is for signal files. For room in a position file, state lower alert limits or a smaller "
        "integrity budget."
    )


class Requirements(Section):
    operation: (
        Annotated[str, PlainValidator(values.parse_operation), choice_schema(*OPERATIONS)] | None
    ) = Field(None, description="A preset of limits. Keys beside it override it.")
    alpha: Probability | None = Field(None, description="False alarm per test; not for ARAIM.")
    beta: Probability | None = Field(None, description="Missed detection; not for ARAIM.")
    hal: PositiveLength | None = Field(None, description="Horizontal alert limit.")
    val: PositiveLength | None = Field(None, description="Vertical alert limit.")
    max_emt: PositiveLength | None = Field(
        None, description="ARAIM: limit of the effective monitor threshold."
    )
    max_sigma_acc: PositiveLength | None = Field(
        None, description="ARAIM: limit of the vertical accuracy, as one sigma."
    )
    max_bias: PositiveLength | None = Field(
        None, description="The bias that a station must detect."
    )
    protection: Annotated[
        Literal["slope", "bound"],
        PlainValidator(choice("slope", "bound")),
        choice_schema("slope", "bound"),
    ] = Field(
        "bound", description="Which protection levels decide. The bound covers the noise too."
    )
    exclusion: StrictBool = Field(False, description="The limits must hold after an exclusion too.")
    max_outage: Duration | None = Field(None, description="The longest outage that is allowed.")
    availability: Share = Field(1.0, description="Share of the period that must be available.")
    coverage: Share = Field(
        1.0, description="Share of the Earth that must reach that availability."
    )
    margin: SkipJsonSchema[Annotated[None, PlainValidator(_refuse_margin)]] = None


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
    mask: Annotated[float, PlainValidator(values.parse_mask), NUMBER_OR_TEXT] | None = Field(
        None, description="Lowest elevation in use; 5 degrees for an almanac by default."
    )
    shared_clocks: Annotated[tuple[str, ...], PlainValidator(values.parse_clocks), _TEXT] | None = (
        Field(None, description='Residuals: constellations on one clock, as in "GJS", or "none".')
    )


class Clock(Section):
    epochs: Count = Field(description="Epochs over which the clock follows the model.")
    model: Annotated[
        Literal["constant", "drift"],
        PlainValidator(choice("constant", "drift")),
        choice_schema("constant", "drift"),
    ] = Field("drift", description="An unknown offset, or an unknown offset and rate.")
    fault_epochs: Count = Field(1, description="The bias is present in so many last epochs.")


def _refuse_p_const(_: object) -> None:
    raise ValueError("belongs to the whole constellation: give it in a table such as [araim.G].")


class SatelliteSection(SatelliteSupport):
    id: SatelliteName = Field(description="Name as in RINEX 3, such as G07.")
    azimuth: Annotated[
        float, PlainValidator(within(DEGREES, -360, 360, "degrees")), NUMBER_OR_TEXT
    ] = Field(description="Degrees clockwise from north.")
    elevation: Annotated[
        float, PlainValidator(within(DEGREES, -90, 90, "degrees")), NUMBER_OR_TEXT
    ] = Field(description="Degrees above the horizon.")
    sigma: Sigma | None = Field(None, description="Takes the place of the ranging model.")
    p_const: SkipJsonSchema[Annotated[None, PlainValidator(_refuse_p_const)]] = None


class SiteSection(Section):
    name: str = Field(description="What reports call the site.")
    latitude: Degrees = Field(description="Degrees north.")
    longitude: Degrees = Field(description="Degrees east.")
    height: Length = Field(0.0, description="Above the WGS 84 ellipsoid.")


class OutageSection(Section):
    satellite: SatelliteName = Field(description="Name as in RINEX 3, such as G07.")
    begins: Moment = Field(alias="from", description="UTC, or a time after the period's start.")
    ends: Moment = Field(alias="to", description="UTC, or a time after the period's start.")


class Scenario(Section):
    site: Annotated[Site, PlainValidator(values.parse_site), _LIST_OR_TEXT] | None = Field(
        None, description="Latitude, longitude and height."
    )
    grid: Annotated[float, PlainValidator(values.parse_grid), NUMBER_OR_TEXT] | None = Field(
        None, description="Cover the world with cells of so many degrees."
    )
    almanac: (
        Annotated[tuple[str, ...], PlainValidator(values.parse_paths), _LIST_OR_TEXT] | None
    ) = Field(None, description="One or more almanac files, from this file's folder.")
    constellations: (
        Annotated[tuple[str, ...], PlainValidator(values.parse_constellations), _LIST_OR_TEXT]
        | None
    ) = Field(
        None,
        description="Nominal orbits of gps, galileo, glonass or beidou, where no almanac has them.",
    )
    exclude: (
        Annotated[tuple[str, ...], PlainValidator(values.parse_satellites), _LIST_OR_TEXT] | None
    ) = Field(None, description="Satellites to take out.")
    start: Annotated[datetime, PlainValidator(values.parse_start), _TEXT] | None = Field(
        None, description="UTC; the almanac's time of applicability by default."
    )
    duration: Duration | None = Field(None, description="Length of the period; 24 h by default.")
    step: Duration | None = Field(None, description="By default 1 min at a site, 5 min on a grid.")


class PositionFile(Section):
    """Requirements for position-level RAIM."""

    kind: Annotated[str, PlainValidator(choice("position")), choice_schema("position")]
    name: str | None = Field(None, description="A title for reports.")
    requirements: Requirements
    ranging: RangingSection | None = Field(None, description="Range noise; not for ARAIM.")
    araim: AraimSection | None = Field(None, description="Selects Advanced RAIM.")
    receiver: Receiver = Field(default_factory=lambda: Receiver.model_validate({}))
    clock: Clock | None = Field(None, description="Show what a clock model would add.")
    satellite: list[SatelliteSection] = Field(default_factory=list, description="One geometry.")
    scenario: Scenario | None = Field(None, description="Geometry from orbits, over a period.")
    site: list[SiteSection] = Field(default_factory=list, description="Named sites.")
    outage: list[OutageSection] = Field(default_factory=list, description="Scheduled outages.")
