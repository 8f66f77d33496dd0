"""The locate file: a sensor, a network, and either a scenario or recorded observations."""

from collections.abc import Callable
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, StrictBool, WithJsonSchema

from sigraim.config.units import (
    DEGREES,
    HERTZ,
    METRES,
    NUMBER_OR_TEXT,
    SECONDS,
    Units,
    choice,
    choice_schema,
    count,
    within,
)
from sigraim.config.validation import Section
from sigraim.tracking.fusion.network import TOPOLOGIES
from sigraim.tracking.fusion.settings import MAX_COMPONENTS, MAX_PARTICLES, MIN_PARTICLES

MAX_VEHICLES = 100

_SPEEDS: Units = {"m/s": 1, "km/h": Fraction(1000, 3600), "kn": Fraction(1852, 3600)}


def _within(units: Units, low: float, high: float) -> PlainValidator:
    return PlainValidator(within(units, low, high))


def _count_within(low: int, high: int) -> PlainValidator:
    def parse(value: object) -> int:
        if not low <= count(value) <= high:
            raise ValueError(f"must be from {low} to {high:,}, not {value}.")
        return count(value)

    return PlainValidator(parse)


def _row(meaning: str, *parsers: Callable[[object], Any]) -> Callable[[object], tuple[Any, ...]]:
    """A parser for a list with one item for each parser. `meaning` completes "must be"."""

    def parse(value: object) -> tuple[Any, ...]:
        if not isinstance(value, list) or len(value) != len(parsers):
            raise ValueError(f"must be {meaning}.")
        return tuple(parser(item) for parser, item in zip(parsers, value, strict=True))

    return parse


def _row_schema(length: int) -> dict[str, Any]:
    items = {"type": ["number", "string"]}
    return {"type": "array", "items": items, "minItems": length, "maxItems": length}


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("must be a name in quotes, or a whole number.")
    return str(value).strip()


def _links(value: object) -> str | tuple[tuple[str, str], ...]:
    if not isinstance(value, list):
        return choice(*TOPOLOGIES)(value)
    link = _row('pairs of names, as in [["1", "2"], ["2", "3"]]', _name, _name)
    return tuple(map(link, value))


_metres = within(METRES, -1e8, 1e8)
_point = _row("[east, north, up]", _metres, _metres, _metres)
_waypoint = _row("[east, north]", _metres, _metres)
_view = _row("[width, height]", within(DEGREES, 0.1, 360), within(DEGREES, 0.1, 180))
_LINKS_SCHEMA = {
    "anyOf": [choice_schema(*TOPOLOGIES).json_schema, {"type": "array", "items": _row_schema(2)}]
}

Point = Annotated[tuple[float, ...], PlainValidator(_point), WithJsonSchema(_row_schema(3))]
Waypoint = Annotated[tuple[float, float], PlainValidator(_waypoint), WithJsonSchema(_row_schema(2))]
View = Annotated[tuple[float, float], PlainValidator(_view), WithJsonSchema(_row_schema(2))]
Links = Annotated[
    str | tuple[tuple[str, str], ...], PlainValidator(_links), WithJsonSchema(_LINKS_SCHEMA)
]
Weights = Annotated[
    Literal["chernoff", "paper"],
    PlainValidator(choice("chernoff", "paper")),
    choice_schema("chernoff", "paper"),
]
Coordinate = Annotated[float, PlainValidator(_metres), NUMBER_OR_TEXT]
Noise = Annotated[float, _within(DEGREES, 0.001, 30), NUMBER_OR_TEXT]
Chance = Annotated[float, _within({"%": Fraction(1, 100)}, 0, 1), NUMBER_OR_TEXT]
Interval = Annotated[float, _within(SECONDS, 0.001, 1e7), NUMBER_OR_TEXT]
Time = Annotated[float, _within(SECONDS, 0, 1e7), NUMBER_OR_TEXT]
Wander = Annotated[float, _within(_SPEEDS, 1e-4, 1000), NUMBER_OR_TEXT]


class SensorSection(Section):
    noise: Noise = Field(description="Standard deviation of a bearing.")
    elevation_noise: Noise | None = Field(None, description="That of an elevation, if it differs.")
    cutoff: Annotated[float, _within(METRES, 1, 1e6), NUMBER_OR_TEXT] = Field(
        description="The greatest range at which a source is seen."
    )
    elevation: StrictBool = Field(True, description="False for sensors that give a bearing alone.")


class SourcesSection(Section):
    positions: list[Point] = Field([], description="True positions: [east, north, up] each.")
    speed: Wander = Field(0.02, description="Standard deviation of velocity, east and north.")
    vertical_speed: Wander = Field(0.02, description="Standard deviation of vertical velocity.")
    correlation_time: Interval = Field(5.0, description="How long a velocity lasts.")
    height: Coordinate = Field(0.0, description="Their up coordinate, where no elevation is given.")
    height_std: Annotated[float, _within(METRES, 0.01, 1e5), NUMBER_OR_TEXT] = Field(
        10.0, description="The standard deviation of that height."
    )


class FilterSection(Section):
    particles: Annotated[int, _count_within(MIN_PARTICLES, MAX_PARTICLES), NUMBER_OR_TEXT] = Field(
        1000, description="Particles in each track."
    )
    components: Annotated[int, _count_within(1, MAX_COMPONENTS), NUMBER_OR_TEXT] = Field(
        4, description="The most Gaussians in a track's mixture."
    )
    weights: Weights = Field("chernoff", description="The weights of covariance intersection.")
    confirm: Annotated[int, _count_within(1, 10_000), NUMBER_OR_TEXT] = Field(
        3, description="Observations after which a track counts as a source."
    )
    confirm_ray: Annotated[int, _count_within(1, 10_000), NUMBER_OR_TEXT] = Field(
        30, description="The same for a track of unknown range, where there are other tracks."
    )
    drop_after: Interval = Field(60.0, description="How long an unconfirmed track waits for more.")


class NetworkSection(Section):
    links: Links = Field("full", description="full, ring, line, star, or pairs of vehicle names.")
    period: Interval = Field(1.0, description="Time between exchanges.")
    loss: Chance = Field(0.0, description="The chance that a message is lost.")
    repeat: Chance = Field(0.0, description="The chance that a message arrives twice.")
    delay: Time = Field(0.0, description="The longest time that a message takes.")


class SimulationSection(Section):
    duration: Interval = Field(description="How long the vehicles travel.")
    rate: Annotated[float, _within(HERTZ, 1e-4, 1000), NUMBER_OR_TEXT] = Field(
        description="Frames a second, on each vehicle."
    )
    field_of_view: View = Field((360.0, 180.0), description="Whole [width, height], in degrees.")
    detection: Chance = Field(1.0, description="The chance that a source in view is observed.")
    moving_sources: StrictBool = Field(False, description="Sources wander as [sources] says.")


class VehicleSection(Section):
    name: Annotated[str, PlainValidator(_name), NUMBER_OR_TEXT] | None = Field(
        None, description="By default its number, from 1."
    )
    waypoints: list[Waypoint] = Field([], description="A closed route: [east, north] each.")
    height: Coordinate = Field(0.0, description="The sensor's up coordinate.")
    speed: Annotated[float, _within(_SPEEDS, 0, 10_000), NUMBER_OR_TEXT] = Field(
        0.0, description="Speed along the route."
    )
    pitch: Annotated[float, _within(DEGREES, -90, 90), NUMBER_OR_TEXT] = Field(
        0.0, description="The sensor's tilt: -90 looks straight down."
    )
    fails_at: Time | None = Field(None, description="When it stops observing and talking.")


class LocateFile(Section):
    """Bearing-only location of sources by several vehicles."""

    kind: Annotated[str, PlainValidator(choice("locate")), choice_schema("locate")]
    name: str | None = Field(None, description="A title for the results.")
    observations: str | None = Field(None, description="A CSV file, relative to this file.")
    sensor: SensorSection
    sources: SourcesSection = SourcesSection()
    filter: FilterSection = FilterSection()
    network: NetworkSection = NetworkSection()
    simulation: SimulationSection | None = None
    vehicle: list[VehicleSection] = Field([], description="In the order of the topology.")

    @property
    def vehicle_names(self) -> list[str]:
        return [vehicle.name or str(number) for number, vehicle in enumerate(self.vehicle, start=1)]
