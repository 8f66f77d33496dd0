"""The table [metric.calibration]: its keys and its checks."""

import itertools
from typing import Annotated

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from sigraim.config import units
from sigraim.config.units import NUMBER_OR_TEXT, Count, Duration, Number
from sigraim.config.validation import Section
from sigraim.gnss.bands import BANDS
from sigraim.gnss.observables import AGC, AGC_COUNT, POWER
from sigraim.signal.calibrated.noise import (
    FORMAT_VERSION,
    MAX_SPAN_SAMPLES,
    MIN_SPREAD_WINDOW,
    BandNoise,
    Calibration,
    Group,
    Scatter,
    SignalNoise,
)
from sigraim.signal.calibrated.usual import Range, Site, Usual

MAX_SIGNALS = 1000
MAX_BANDS = 250
_STATISTICS = ("mean", "spread")
_DIRECTIONS = ("down", "up", "both")
_FRONT_END = (POWER.name, AGC.name, AGC_COUNT.name)


def _version(value: object) -> int:
    if (version := units.count(value)) > FORMAT_VERSION:
        raise ValueError(f"version {value} was written by a later sigraim. Upgrade to read it.")
    return version


def _level(value: object) -> float:
    if not 0 <= (level := float(units.convert(value, {"dB-Hz": 1}))) <= 100:
        raise ValueError("must be from 0 to 100 dB-Hz.")
    return level


def _std(value: object) -> float:
    if not 1e-15 <= (std := float(units.positive(value, {"dB": 1, "chips": 1}))) <= 1e15:
        raise ValueError("must be from 1e-15 to 1e15.")
    return std


def _rising(factors: list[float]) -> list[float]:
    if factors[-1] > 1e9 or any(b < a for a, b in itertools.pairwise([1.0, *factors])):
        raise ValueError("the factors must start at 1 or more, never fall, and stay under 1e9.")
    return factors


def _band(value: object) -> str:
    by_lower_case = {band.lower(): band for band in BANDS}
    return by_lower_case[units.choice(*by_lower_case)(value)]


def _between(low: float, high: float, unit: str) -> PlainValidator:
    return PlainValidator(units.within({unit: 1}, low, high))


Level = Annotated[float, PlainValidator(_level), NUMBER_OR_TEXT]
Std = Annotated[float, PlainValidator(_std), NUMBER_OR_TEXT]
OptionalLevel = Annotated[float | None, PlainValidator(_level), NUMBER_OR_TEXT]
OptionalStd = Annotated[float | None, PlainValidator(_std), NUMBER_OR_TEXT]
Tail = Annotated[list[Number], Field(min_length=1, max_length=20), AfterValidator(_rising)]


class SignalTable(Section):
    """The fitted noise of one signal."""

    name: str = Field(max_length=200, description='System and signal, such as "G 1C", or "other".')
    typical: OptionalLevel = Field(None, description="The C/N0 at which check judges this signal.")
    lowest: OptionalLevel = Field(None, description="The lowest baseline C/N0 in the logs.")
    highest: OptionalLevel = Field(None, description="The highest baseline C/N0 in the logs.")
    std: Std = Field(description="Of the statistic, at the typical C/N0.")
    alarm_tail: Tail = Field(description="Factors on std that cover the tail towards an alarm.")
    miss_tail: Tail = Field(description="The same for the tail away from an alarm.")
    fade_std: OptionalStd = Field(None, description="Of the fade statistic.")
    fade_tail: Tail = Field([1.0], description="Factors on fade_std that cover its tail.")

    @model_validator(mode="after")
    def _levels_in_order(self) -> SignalTable:
        levels = [x for x in (self.lowest, self.typical, self.highest) if x is not None]
        if levels and (len(levels) < 3 or levels != sorted(levels)):
            raise ValueError("needs all of lowest, typical and highest, in that order of size.")
        return self

    def noise(self) -> SignalNoise:
        tails = tuple(self.alarm_tail), tuple(self.miss_tail)
        fade = None if self.fade_std is None else Scatter(self.fade_std, tuple(self.fade_tail))
        levels = self.typical, self.lowest, self.highest
        return SignalNoise(self.name, self.std, *tails, *levels, fade)


class BandTable(Section):
    """The fitted noise of the median over a band's signals, or over one constellation's."""

    name: Annotated[str, AfterValidator(_band)] = Field(description=f"One of {', '.join(BANDS)}.")
    system: str = Field("", pattern="^[A-Z]?$", description="A constellation's letter.")
    signals: Count = Field(description="The usual number of signals. With fewer, std is raised.")
    typical: Level = Field(description="The usual mean C/N0 of the stronger half of the signals.")
    lowest: Level = Field(description="The lowest such C/N0 in the logs.")
    highest: Level = Field(description="The highest such C/N0 in the logs.")
    std: Std = Field(description="Of the step statistic.")
    tail: Tail = Field(description="Factors on std that cover both tails.")
    fade_std: Std = Field(description="Of the fade statistic.")
    fade_tail: Tail = Field(description="Factors on fade_std that cover both tails.")

    @model_validator(mode="after")
    def _levels_in_order(self) -> BandTable:
        if not self.lowest <= self.typical <= self.highest:
            raise ValueError("needs lowest, typical and highest in that order of size.")
        return self

    def noise(self) -> BandNoise:
        return BandNoise(
            Group(self.name, self.system),
            self.signals,
            Scatter(self.std, tuple(self.tail)),
            Scatter(self.fade_std, tuple(self.fade_tail)),
            self.typical,
            self.lowest,
            self.highest,
        )


class CodeCarrierTable(Section):
    """The rate at which the code of most satellites left their carrier, over a window."""

    typical: Annotated[float, _between(-1e9, 1e9, "m/s"), NUMBER_OR_TEXT]
    deviation: Annotated[float, _between(0, 1e9, "m/s"), NUMBER_OR_TEXT] = Field(
        description="The furthest from typical in the logs."
    )


class FrontEndTable(Section):
    """The mean over a window of a band's power or AGC, in the unit that its name says."""

    name: Annotated[
        str, PlainValidator(units.choice(*_FRONT_END)), units.choice_schema(*_FRONT_END)
    ]
    band: str = Field("", max_length=200, description="As the log names it.")
    typical: Number
    deviation: Number = Field(description="The furthest from typical in the logs.")

    @model_validator(mode="after")
    def _deviation_is_a_size(self) -> FrontEndTable:
        if self.deviation < 0:
            raise ValueError("deviation cannot be negative.")
        return self


class StaticTable(Section):
    """Declares that the receiver does not move, and where it stands."""

    latitude: Annotated[float, _between(-90, 90, "deg"), NUMBER_OR_TEXT]
    longitude: Annotated[float, _between(-180, 180, "deg"), NUMBER_OR_TEXT]
    height: Annotated[float | None, _between(-1e4, 1e5, "m"), NUMBER_OR_TEXT] = Field(
        None, description="Above the ellipsoid. Without it, height is not tested."
    )
    tolerance: Annotated[float, _between(1e-3, 1e6, "m"), NUMBER_OR_TEXT] = Field(
        description="How far away a fix may be. Height counts half."
    )

    def site(self) -> Site:
        return Site(self.latitude, self.longitude, self.height, self.tolerance)


class CalibrationTable(Section):
    """Noise fitted to a receiver's logs by sigraim calibrate."""

    version: Annotated[int, PlainValidator(_version), NUMBER_OR_TEXT]
    window: Count = Field(description="The samples per window that the noise was fitted for.")
    baseline: Count = Field(description="Samples in the baseline.")
    period: Duration = Field(description="The time between the samples that were fitted.")
    hold: Duration = Field(description="An alarm this long ends, and the level is learned anew.")
    slope: Number = Field(description="Decades by which std grows as C/N0 falls by 10 dB.")
    samples: Count = Field(description="How many values of the statistic were fitted.")
    statistic: Annotated[
        str, PlainValidator(units.choice(*_STATISTICS)), units.choice_schema(*_STATISTICS)
    ] = Field(description="What a fault moves.")
    direction: Annotated[
        str, PlainValidator(units.choice(*_DIRECTIONS)), units.choice_schema(*_DIRECTIONS)
    ] = Field(description="And which way.")
    signal: list[SignalTable] = Field(min_length=1, max_length=MAX_SIGNALS)
    band: list[BandTable] = Field([], max_length=MAX_BANDS)
    flat_sky: OptionalLevel = Field(
        None, description="The C/N0 up to which the GPS satellites were all alike, if they were."
    )
    code_carrier: CodeCarrierTable | None = None
    front_end: list[FrontEndTable] = Field([], max_length=MAX_BANDS)
    static: StaticTable | None = None

    @model_validator(mode="after")
    def _within_limits(self) -> CalibrationTable:
        if self.window + self.baseline > MAX_SPAN_SAMPLES:
            raise ValueError(
                f"window and baseline are over the limit of {MAX_SPAN_SAMPLES:,} samples."
            )
        if self.baseline < 2 or (self.statistic == "spread" and self.window < MIN_SPREAD_WINDOW):
            raise ValueError("the window or the baseline is too short.")
        if not 0 <= self.slope <= 2:
            raise ValueError("slope must be from 0 to 2.")
        if len({signal.name.upper() for signal in self.signal}) < len(self.signal):
            raise ValueError("two signals have the same name.")
        return self

    @model_validator(mode="after")
    def _fits_its_version(self) -> CalibrationTable:
        with_fade = [signal.fade_std is not None for signal in self.signal]
        if self.version == 1 and (self.band or any(with_fade)):
            raise ValueError("bands and fade_std need version = 2.")
        if self.version > 1 and not all(with_fade):
            raise ValueError("each signal needs a fade_std from version 2 on.")
        if self.version < 3 and self._usual() != Usual():
            raise ValueError("flat_sky, code_carrier, front_end and static need version = 3.")
        return self

    @model_validator(mode="after")
    def _bands_make_sense(self) -> CalibrationTable:
        if len({(band.name, band.system) for band in self.band}) < len(self.band):
            raise ValueError("two bands have the same name and system.")
        if self.band and (self.statistic != "mean" or self.signal[0].typical is None):
            raise ValueError("bands are for the mean of C/N0 only.")
        return self

    def calibration(self) -> Calibration:
        return Calibration(
            window=self.window,
            baseline=self.baseline,
            hold_s=self.hold,
            slope=self.slope,
            samples=self.samples,
            signals=tuple(signal.noise() for signal in self.signal),
            two_sided=self.direction == "both",
            bands=tuple(band.noise() for band in self.band),
            version=self.version,
            usual=self._usual(),
        )

    def _usual(self) -> Usual:
        rate = self.code_carrier
        return Usual(
            Range(rate.typical, rate.deviation) if rate else None,
            {(x.name, x.band): Range(x.typical, x.deviation) for x in self.front_end},
            self.flat_sky,
            self.static.site() if self.static else None,
        )
