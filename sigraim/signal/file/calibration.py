"""The table [metric.calibration]: its keys and its checks."""

from __future__ import annotations

import itertools
from typing import Annotated

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from sigraim.config import units
from sigraim.config.units import NUMBER_OR_TEXT, Count, Duration, Number
from sigraim.config.validation import Section
from sigraim.signal.calibrated.noise import (
    MAX_SPAN_SAMPLES,
    MIN_SPREAD_WINDOW,
    Calibration,
    SignalNoise,
)

FORMAT_VERSION = 1
MAX_SIGNALS = 1000
_STATISTICS = ("mean", "spread")
_DIRECTIONS = ("down", "up", "both")


def _version(value: object) -> int:
    if units.count(value) > FORMAT_VERSION:
        raise ValueError(f"version {value} was written by a later sigraim. Upgrade to read it.")
    return FORMAT_VERSION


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


Level = Annotated[float | None, PlainValidator(_level), NUMBER_OR_TEXT]
Tail = Annotated[list[Number], Field(min_length=1, max_length=20), AfterValidator(_rising)]


class SignalTable(Section):
    """The fitted noise of one signal."""

    name: str = Field(max_length=200, description='System and signal, such as "G 1C", or "other".')
    typical: Level = Field(None, description="The C/N0 at which check judges this signal.")
    lowest: Level = Field(None, description="The lowest baseline C/N0 in the logs.")
    highest: Level = Field(None, description="The highest baseline C/N0 in the logs.")
    std: Annotated[float, PlainValidator(_std), NUMBER_OR_TEXT] = Field(
        description="Of the statistic, at the typical C/N0."
    )
    alarm_tail: Tail = Field(description="Factors on std that cover the tail towards an alarm.")
    miss_tail: Tail = Field(description="The same for the tail away from an alarm.")

    @model_validator(mode="after")
    def _levels_in_order(self) -> SignalTable:
        levels = [x for x in (self.lowest, self.typical, self.highest) if x is not None]
        if levels and (len(levels) < 3 or levels != sorted(levels)):
            raise ValueError("needs all of lowest, typical and highest, in that order of size.")
        return self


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

    def calibration(self) -> Calibration:
        signals = tuple(
            SignalNoise(
                s.name,
                s.std,
                tuple(s.alarm_tail),
                tuple(s.miss_tail),
                s.typical,
                s.lowest,
                s.highest,
            )
            for s in self.signal
        )
        return Calibration(
            self.window,
            self.baseline,
            self.hold,
            self.slope,
            self.samples,
            signals,
            self.direction == "both",
        )
