"""The keys of a signal-level requirement file, each checked by itself."""

from fractions import Fraction
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema

from sigraim.config import units
from sigraim.config.units import NUMBER_OR_TEXT, Duration, Quantity, Rate
from sigraim.config.validation import Section
from sigraim.detection.detectors import DETECTORS
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.signal.allocation import FaultScope
from sigraim.signal.file.calibration import CalibrationTable
from sigraim.signal.file.multipath_keys import ONE_OR_TWO, ReceiverTable, ThreatTable
from sigraim.signal.metrics import METRIC_TYPES, MetricKind, MetricType, Scale
from sigraim.signal.requirement import METHODS, MIN_ALPHA, Combine, Direction, Method

MAX_METRICS = 1000
MAX_THREATS = 100
MAX_CHANNELS = 10**6
GPS_CHIP_RATE_HZ = 1.023e6
CORRELATION_KEYS = ("correlation_time", "loop_bandwidth")
# The integrity budget and how often faults come, in the two ways that a file can give them.
PROBABILITY_KEYS = ("beta", "fault_probability")
RATE_KEYS = ("hazard_rate", "fault_rate")
_HOURS_IN = {
    **dict.fromkeys(("", "h", "hr", "hour"), Fraction(1)),
    **dict.fromkeys(("s", "second"), Fraction(1, 3600)),
    **dict.fromkeys(("min", "minute"), Fraction(1, 60)),
    **dict.fromkeys(("d", "day"), Fraction(24)),
    "year": Fraction(8760),
}
_MAX_FACTOR = 1e9  # Of a margin, and of faults per hour.
_TYPE_ALIASES = {alias: kind.name for kind in METRIC_TYPES.values() for alias in kind.aliases}


def _word(*options: str, **aliases: str) -> PlainValidator:
    return PlainValidator(units.choice(*options, **aliases))


def _refuse_rate(value: object, advice: str) -> None:
    if (unit := units.parse_quantity(value).unit).startswith(("/", "per")):
        raise ValueError(f'is a probability, not a rate with the unit "{unit[:20]}". {advice}')


def _beta(value: object) -> float:
    _refuse_rate(value, "For rates, use hazard_rate and fault_rate.")
    return units.probability(value)


def _per_hour(limit: float) -> PlainValidator:
    def parse(value: object) -> float:
        number, unit = units.parse_quantity(value)
        period = unit.removeprefix("/").removeprefix("per")
        if period not in _HOURS_IN or (unit and period in (unit, "")):
            raise ValueError(f'the unit "{unit[:20]}" does not fit. Use /h, /s, /min, /d or /year.')
        if not 0 < (rate := float(number / _HOURS_IN[period])) < limit:
            raise ValueError(f"must be above 0 and below {limit:g} /h, not {value}.")
        return rate

    return PlainValidator(parse)


def _alpha(value: object) -> float:
    if isinstance(value, float) and MIN_ALPHA <= value < 1:
        return float(value)  # Parsing would be a quarter of a long sweep's time.
    _refuse_rate(value, 'Give its period as t_alpha, such as "1 h".')
    if (alpha := units.probability(value)) < MIN_ALPHA:
        raise ValueError(f"{value} is under the limit of {MIN_ALPHA:g}.")
    return alpha


def _channels(value: object) -> int:
    if (channels := units.count(value)) > MAX_CHANNELS:
        raise ValueError(f"{value} is over the limit of {MAX_CHANNELS:,}.")
    return channels


def _share(value: object) -> Fraction:
    share = units.convert(value, {"%": Fraction(1, 100)})
    if not 1e-12 <= share <= 1:
        raise ValueError(f"must be a fraction above 0 and at most 1, not {value}.")
    return share


def _chip_rate(value: object) -> float:
    rate = units.positive(value, {**units.HERTZ, "MHz": 10**6, "Mcps": 10**6})
    if rate < 1000:
        raise ValueError(f'{value} is too low for a chip rate in Hz. Write it as "1.023 MHz".')
    return float(rate)


def _fault_probability(value: object) -> float:
    _refuse_rate(value, "For rates, use hazard_rate and fault_rate.")
    if not 0 < (probability := float(units.convert(value, {"%": Fraction(1, 100)}))) <= 1:
        raise ValueError(f"must be a probability above 0 and at most 1, not {value}.")
    return probability


def _correlation_time(value: object) -> float:
    if (seconds := units.convert(value, units.SECONDS)) < 0:
        raise ValueError(f"must be zero or more, not {value}.")
    return float(seconds)


def _switch(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise ValueError("must be true or false.")
    return word == "true"


def _ends(value: object) -> tuple[Quantity, Quantity]:
    """The two ends of a range. A single value is both."""
    ends = value if isinstance(value, list) else [value, value]
    if len(ends) != 2:
        raise ValueError("a range has two values, such as [0.2, 0.4].")
    return units.parse_quantity(ends[0]), units.parse_quantity(ends[1])


def _as_list(noun: str, limit: int) -> BeforeValidator:
    def listed(value: object) -> object:
        if isinstance(value, list) and len(value) > limit:
            raise ValueError(
                f"there are {len(value):,} {noun}, over the limit of {limit:,}. Split the file."
            )
        return [value] if isinstance(value, dict) else value

    return BeforeValidator(listed)


Value = Annotated[Quantity | None, PlainValidator(units.parse_quantity), NUMBER_OR_TEXT]
Ends = Annotated[tuple[Quantity, Quantity] | None, PlainValidator(_ends), ONE_OR_TWO]


class Requirements(Section):
    """The budgets."""

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": ["beta"]}, {"required": [*RATE_KEYS]}]}
    )

    tta: Duration = Field(description='Time to alert, such as "6 s".')
    t_alpha: Duration = Field(description='The period that alpha applies to, such as "1 min".')
    alpha: Annotated[float, PlainValidator(_alpha), NUMBER_OR_TEXT] = Field(
        description="False-alarm budget of the whole receiver, per t_alpha."
    )
    beta: Annotated[float | None, PlainValidator(_beta), NUMBER_OR_TEXT] = Field(
        None, description="Integrity risk: a fault, and no alarm within tta."
    )
    fault_probability: Annotated[float, PlainValidator(_fault_probability), NUMBER_OR_TEXT] = Field(
        1.0, description="The chance of a fault. Times the miss probability, it must meet beta."
    )
    channels: Annotated[int, PlainValidator(_channels), NUMBER_OR_TEXT] = Field(
        1, description="Signals monitored at once."
    )
    hazard_rate: Annotated[float | None, _per_hour(1), NUMBER_OR_TEXT] = Field(
        None, description='In place of beta: the tolerable rate of missed faults, as "1e-9 /h".'
    )
    fault_rate: Annotated[float | None, _per_hour(_MAX_FACTOR), NUMBER_OR_TEXT] = Field(
        None, description='In place of fault_probability: how often faults begin, as "10 /h".'
    )
    fault_scope: Annotated[
        FaultScope, _word("receiver", "channel"), units.choice_schema("receiver", "channel")
    ] = Field("receiver", description="Whether faults come that often on each channel, or in all.")
    combine: Annotated[Combine, _word("each", "any"), units.choice_schema("each", "any")] = Field(
        "each", description="Must each metric catch the fault, or any one, as with a [[threat]]?"
    )
    margin: Annotated[float, PlainValidator(units.within({}, 1, _MAX_FACTOR)), NUMBER_OR_TEXT] = (
        Field(1.0, description="The risk must be this many times under the budget.")
    )
    tolerable_error: Annotated[
        float | None, units.in_units(units.METRES, above_zero=True), NUMBER_OR_TEXT
    ] = Field(None, description='With a [[threat]]: the range error to be warned of, as "25 m".')


class State(Section):
    """A Gaussian: a mean, and one of std, variance and variation."""

    mean: Value = Field(None, description='Such as "44 dB-Hz" or "0.1 chips".')
    std: Value = Field(None, description="Standard deviation.")
    variance: Value = Field(None, description="Square of the standard deviation.")
    variation: Value = Field(None, description="Three standard deviations.")


class FaultState(State):
    """A state, which may be given as a change from the nominal one."""

    change: Value = Field(None, description='From nominal, such as "-6 dB".')


class ActualState(Section):
    """A state, in which each value may be a range such as [0.2, 0.4]. The worst fault decides."""

    mean: Ends = Field(None, description='Such as "34 dB-Hz" or ["30 dB-Hz", "37 dB-Hz"].')
    std: Ends = Field(None, description="Standard deviation.")
    variance: Ends = Field(None, description="Square of the standard deviation.")
    variation: Ends = Field(None, description="Three standard deviations.")
    change: Ends = Field(None, description='From nominal, such as ["-20 dB", "-6 dB"].')

    def corner(self, end: int) -> FaultState:
        """The state of the first values (`end` 0) or of the second (1)."""
        return FaultState.model_construct(**{key: ends[end] for key, ends in self if ends})


class MetricTable(Section):
    """One monitored quantity."""

    name: str | None = Field(None, max_length=200, description="Its name in results.")
    type: Annotated[
        MetricType,
        _word(*METRIC_TYPES, **_TYPE_ALIASES),
        units.choice_schema(*sorted(filter(str.isalnum, [*METRIC_TYPES, *_TYPE_ALIASES]))),
    ] = Field(description="cn0 changes in mean, dll in variance, sam in either or both.")
    rate: Rate = Field(description='Samples per second, such as "1 Hz".')
    scale: Annotated[Scale, _word("linear", "db"), units.choice_schema("linear", "db")] = Field(
        "linear", description="The scale on which C/N0 is Gaussian."
    )
    chip_rate: Annotated[float, PlainValidator(_chip_rate), NUMBER_OR_TEXT] = Field(
        GPS_CHIP_RATE_HZ, description="Turns metres into chips."
    )
    share: Annotated[Fraction | None, PlainValidator(_share), NUMBER_OR_TEXT] = Field(
        None, description="Its part of alpha. By default all metrics get equal parts."
    )
    correlation_time: Annotated[float | None, PlainValidator(_correlation_time), NUMBER_OR_TEXT] = (
        Field(None, description='Such as "0.25 s". Without it, samples are independent.')
    )
    loop_bandwidth: Annotated[
        float | None, units.in_units(units.HERTZ, above_zero=True), NUMBER_OR_TEXT
    ] = Field(None, description="Of a first-order loop, whose correlation time is 1 / (4 B).")
    whiten: Annotated[bool, PlainValidator(_switch), WithJsonSchema({"type": "boolean"})] = Field(
        False, description="Run the detectors on x(k) - rho x(k-1)."
    )
    fault_correlation_time: Annotated[
        float | None, PlainValidator(_correlation_time), NUMBER_OR_TEXT
    ] = Field(None, description="Of the spread that a fault adds. By default, that of the noise.")
    direction: Annotated[
        Direction, _word("tuned", "both"), units.choice_schema("tuned", "both")
    ] = Field("tuned", description="both: a test each way, with half of the metric's alpha each.")
    nominal: State | None = Field(None, description="The state without a fault.")
    tuned: FaultState | None = Field(None, description="The smallest change that must be caught.")
    actual: ActualState | None = Field(
        None, description="The faults that happen; by default, tuned."
    )
    calibration: CalibrationTable | None = None

    @property
    def kind(self) -> MetricKind:
        return METRIC_TYPES[self.type]

    @property
    def chips_per_metre(self) -> float:
        return self.chip_rate / LIGHT_M_PER_S


class DetectorTable(Section):
    """How the verdict is reached."""

    type: Annotated[str, _word(*DETECTORS), units.choice_schema(*DETECTORS)] = Field(
        "fma", description="The detector whose verdict counts."
    )
    method: Annotated[Method, _word(*METHODS), units.choice_schema(*METHODS)] = Field(
        "bound", description="How its figures are computed."
    )


def _one_or_many(schema: dict[str, Any]) -> None:
    many = {key: schema.pop(key) for key in ("type", "items", "minItems", "maxItems")}
    schema["anyOf"] = [many["items"], many]


_STATES: dict[str, Any] = {"required": ["nominal", "tuned"]}
_STATES_UNLESS_THREAT: dict[str, Any] = {
    "if": {"required": ["threat"]},
    "then": {"required": ["receiver"]},
    "else": {"properties": {"metric": {**_STATES, "items": _STATES}}},
}


class SignalFile(Section):
    """A signal-level requirement file of sigraim."""

    model_config = ConfigDict(json_schema_extra=_STATES_UNLESS_THREAT)

    kind: Annotated[str, _word("signal"), units.choice_schema("signal")] = "signal"
    name: str | None = Field(None, max_length=200, description="The file's name in results.")
    requirements: Requirements
    metric: Annotated[
        list[MetricTable],
        Field(min_length=1, max_length=MAX_METRICS, json_schema_extra=_one_or_many),
        _as_list("metrics", MAX_METRICS),
    ]
    receiver: ReceiverTable | None = None
    threat: Annotated[
        list[ThreatTable],
        Field(min_length=1, max_length=MAX_THREATS, json_schema_extra=_one_or_many),
        _as_list("threats", MAX_THREATS),
    ] = Field(default_factory=list)
    detector: DetectorTable = DetectorTable()
