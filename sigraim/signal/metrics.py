"""The types of metric, and all that they differ in: their units, checks, and what can change."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from sigraim.config.units import Quantity
from sigraim.detection.change import Gaussian
from sigraim.signal.multipath.model import Peaks, Response, cn0_response, dll_response, sam_response
from sigraim.signal.multipath.receiver import Receiver
from sigraim.types import Floats

MetricType = Literal["cn0", "dll", "sam"]
Scale = Literal["linear", "db"]

STDS_PER_VARIATION = 3
MAX_SPREAD_DB = 100
TRACKED_DBHZ = (15, 65)  # Below it receivers lose a signal, and no satellite gives more.
_MIN_BARE_MEAN_HZ = 100  # A bare C/N0 under this is surely meant as dB-Hz.
_MIN_BARE_SPREAD_PER_MEAN = 2e-3  # And a bare spread under this part of its mean as dB.
# Metres that are read as chips make a fault 293 times too large, and so pass any budget.
_MAX_LIKELY_STDS = 250
_MAX_LIKELY_CHIPS = 0.25


@dataclass(frozen=True)
class Notation:
    """How the user writes a DLL or SAM state, so that answers can be written alike."""

    mean_unit: str = "chips"
    spread_key: str = "std"
    spread_unit: str = "chips"
    chips_per_metre: float = 1.0
    writes_actual: bool = False
    writes_metres: bool = False
    relative: tuple[str, ...] = ()
    """Of "tuned" and "actual", those that are written as a `change`."""

    def chips_per(self, unit: str) -> float:
        return self.chips_per_metre if unit.startswith("m") else 1.0

    def spread_of(self, std: float) -> float:
        """A standard deviation in chips, as the user's key and unit would give it."""
        size = std / self.chips_per(self.spread_unit)
        if self.spread_key == "variance":
            return size**2
        return STDS_PER_VARIATION * size if self.spread_key == "variation" else size

    def std_of(self, spread: float) -> float:
        """The inverse of `spread_of`."""
        size = math.sqrt(spread) if self.spread_key == "variance" else spread
        chips = size * self.chips_per(self.spread_unit)
        return chips / STDS_PER_VARIATION if self.spread_key == "variation" else chips


class WrittenSpread(NamedTuple):
    """A spread in a file. Of a variance, `size` and `unit` are the root, and `power` is "^2"."""

    quantity: Quantity
    size: float
    unit: str
    power: str
    mean: float | None
    """That of its state, on the metric's scale, if it is known."""
    mean_unit: str
    """Empty if the state's mean is bare or inherited."""


@dataclass(frozen=True)
class MetricKind(ABC):
    """A type of metric. A subclass holds what follows from its unit."""

    name: MetricType
    label: str
    changes_mean: bool
    """Whether a fault can move the mean. If not, the mean is zero."""
    changes_spread: bool
    response: Callable[[Peaks, int], Response]
    """From a receiver and rays to its states, where so many integrations make a sample."""
    correlators: Callable[[Receiver], tuple[float, ...]]
    """The offsets of those that it is made of."""
    either_way: bool = False
    """Whether a fault is as likely to raise the mean as to lower it."""
    aliases: tuple[str, ...] = ()
    is_length: bool = False
    """Whether a value in metres means anything."""

    unit: ClassVar[str]
    """Of a sample in a log."""
    difference_unit: ClassVar[str]
    """Of the difference between two such samples, and so of their spread."""
    logged_scale: ClassVar[Scale] = "linear"
    """The scale on which a sample is in `unit`. "linear" is open to every metric."""
    limits: ClassVar[tuple[float, float] | None] = None
    """Of a mean, in `unit`."""
    is_strength: ClassVar[bool] = False
    """Whether it is the signal's strength: its noise depends on its level, and jamming lowers it
    on a whole band."""

    def unit_on(self, scale: Scale) -> str:
        return self.unit

    def on_scale[Values: (float, Floats)](self, logged: Values, scale: Scale) -> Values:
        """From `unit` to the scale on which the metric is Gaussian."""
        return logged

    def as_logged(self, value: float, scale: Scale) -> float:
        """The inverse of `on_scale`."""
        return value

    def written_unit(self, notation: Notation) -> tuple[str, float]:
        """The unit in which to write a mean for this user, and its size in `unit`."""
        return self.unit, 1.0

    def looks_like_metres(self, fault_size: float, nominal_std: float) -> bool:
        """Whether a fault's shift or std is so large that it was surely meant in metres."""
        return False

    @abstractmethod
    def read_mean(self, mean: Quantity, scale: Scale, chips_per_metre: float) -> float:
        """A file's mean on the metric's scale. A ValueError says what is wrong with it."""

    @abstractmethod
    def read_change(
        self, change: Quantity, nominal: Gaussian, scale: Scale, chips_per_metre: float
    ) -> float:
        """The same for the mean after a change from nominal; if it cannot change, the std."""

    @abstractmethod
    def read_spread(
        self, spread: WrittenSpread, scale: Scale, chips_per_metre: float
    ) -> float | None:
        """The same for a spread. None if it depends on a mean that is not known."""


class _CarrierToNoise(MetricKind):
    """Logged in dB-Hz, and Gaussian either in that or in Hz."""

    unit = "dB-Hz"
    difference_unit = "dB"
    logged_scale = "db"
    limits: ClassVar[tuple[float, float]] = (-20, 100)
    is_strength = True

    def unit_on(self, scale: Scale) -> str:
        return "dB-Hz" if scale == "db" else "Hz"

    def on_scale[Values: (float, Floats)](self, logged: Values, scale: Scale) -> Values:
        return logged if scale == "db" else 10 ** (logged / 10)

    def as_logged(self, value: float, scale: Scale) -> float:
        return value if scale == "db" else 10 * math.log10(value)

    def read_mean(self, mean: Quantity, scale: Scale, chips_per_metre: float) -> float:
        number, unit = float(mean.number), mean.unit
        if unit == "db-hz" or (not unit and scale == "db"):
            if not self.limits[0] <= number <= self.limits[1]:
                raise ValueError(
                    f"{number:g} dB-Hz is no C/N0: it must be from -20 to 100 dB-Hz. "
                    + (drop_advice(number) if number < 0 else "")
                )
            return self.on_scale(number, scale)
        if unit in ("", "db") and number < TRACKED_DBHZ[0]:
            raise ValueError(f"{number:g} is too low for a C/N0. {drop_advice(number)}")
        if unit == "db":
            raise ValueError(
                f'a mean is a level, such as "{number:g} dB-Hz". {drop_advice(number)}'
            )
        if unit not in ("", "hz", "khz"):
            raise wrong_unit(unit, ["dB-Hz", "Hz"])
        if not unit and number < _MIN_BARE_MEAN_HZ:
            raise ValueError(
                f"{number:g} is too low for a linear C/N0. "
                f'Write "{number:g} dB-Hz", or set scale = "db".'
            )
        if number <= 0:
            raise ValueError("a linear C/N0 must be above zero.")
        hertz = number * (1000 if unit == "khz" else 1)
        return 10 * math.log10(hertz) if scale == "db" else hertz

    def read_change(
        self, change: Quantity, nominal: Gaussian, scale: Scale, chips_per_metre: float
    ) -> float:
        if change.unit != "db" and (change.unit or scale != "db"):
            raise ValueError('is in dB, such as "-6 dB". For a level in dB-Hz, use mean.')
        level = self.as_logged(nominal.mean, scale) + float(change.number)
        if not self.limits[0] <= level <= self.limits[1]:
            raise ValueError(f"gives {level:g} dB-Hz, and a C/N0 must be from -20 to 100 dB-Hz.")
        return self.on_scale(level, scale) if change.number else nominal.mean

    def read_spread(
        self, spread: WrittenSpread, scale: Scale, chips_per_metre: float
    ) -> float | None:
        quantity, size, unit, power, mean, mean_unit = spread
        if scale == "db":
            if unit not in ("", "db", "db-hz"):
                raise wrong_unit(quantity.unit, [f"dB{power}"])
            return size
        if unit == "db" and not power:
            if size > MAX_SPREAD_DB:
                raise ValueError(f"{size:g} dB is over the limit of 100 dB.")
            return mean and mean * math.expm1(size / 10 * math.log(10))
        if unit not in ("", "hz", "khz"):
            raise wrong_unit(quantity.unit, ["Hz^2"] if power else ["dB", "Hz"])
        # Read as Hz, a spread meant as dB would be far too small, and pass any budget.
        tiny = mean is not None and size < _MIN_BARE_SPREAD_PER_MEAN * mean
        if not unit and size <= MAX_SPREAD_DB and (mean_unit == "db-hz" or tiny):
            written = f"{float(quantity.number):g}"
            in_db = 'set scale = "db"' if power else f'write "{written} dB"'
            raise ValueError(
                f"{written} is too small for a linear C/N0. If it is in dB, {in_db}; "
                f'if not, write "{written} Hz{power}".'
            )
        return size * (1000 if unit == "khz" else 1)


class _InChips(MetricKind):
    """In chips of the code. A file may give metres."""

    unit = difference_unit = "chips"

    def written_unit(self, notation: Notation) -> tuple[str, float]:
        return notation.mean_unit, notation.chips_per(notation.mean_unit)

    def looks_like_metres(self, fault_size: float, nominal_std: float) -> bool:
        return fault_size > max(_MAX_LIKELY_STDS * nominal_std, _MAX_LIKELY_CHIPS)

    def read_mean(self, mean: Quantity, scale: Scale, chips_per_metre: float) -> float:
        return float(mean.number) * self._chips_per(mean.unit, "", chips_per_metre)

    def read_change(
        self, change: Quantity, nominal: Gaussian, scale: Scale, chips_per_metre: float
    ) -> float:
        if self.changes_mean:
            return nominal.mean + self.read_mean(change, scale, chips_per_metre)
        if change.unit != "db" or abs(change.number) > MAX_SPREAD_DB:
            raise ValueError('is of the variance, within 100 dB: "6 dB" about doubles the std.')
        return nominal.std * math.pow(10, change.number / 20)

    def read_spread(self, spread: WrittenSpread, scale: Scale, chips_per_metre: float) -> float:
        return spread.size * self._chips_per(spread.unit, spread.power, chips_per_metre)

    def _chips_per(self, unit: str, power: str, chips_per_metre: float) -> float:
        if unit in ("", "chips", "chip", "m"):
            return chips_per_metre if unit == "m" else 1.0
        if not self.is_length:
            raise ValueError(f'the unit "{unit[:20]}" does not fit here: {self.label} has none.')
        raise wrong_unit(unit + power, [f"chips{power}", f"m{power}"])


def wrong_unit(unit: str, allowed: list[str]) -> ValueError:
    """It never offers a bare number, which would keep the digits and change their meaning."""
    return ValueError(f'the unit "{unit[:20]}" does not fit here. Use {" or ".join(allowed)}.')


def drop_advice(size_db: float) -> str:
    return f'For a fault that lowers it by that much, write change = "{-abs(size_db):g} dB".'


METRIC_TYPES: dict[str, MetricKind] = {
    kind.name: kind
    for kind in (
        _CarrierToNoise(
            "cn0",
            "C/N0",
            changes_mean=True,
            changes_spread=False,
            response=cn0_response,
            correlators=Receiver.prompt,
            aliases=("c/n0",),
        ),
        _InChips(
            "dll",
            "the DLL output",
            changes_mean=False,
            changes_spread=True,
            response=dll_response,
            correlators=Receiver.early_and_late,
            aliases=("dllout",),
            is_length=True,
        ),
        _InChips(
            "sam",
            "the slope asymmetry",
            changes_mean=True,
            changes_spread=True,
            response=sam_response,
            correlators=Receiver.flank_and_prompt,
            either_way=True,
        ),
    )
}
