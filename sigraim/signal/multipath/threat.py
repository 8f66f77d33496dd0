"""A reflected ray, a threat of all the rays within some ranges, and a receiver under threats."""

from dataclasses import dataclass
from typing import NamedTuple

from sigraim.errors import InputError
from sigraim.signal.multipath.receiver import Receiver

MAX_AMPLITUDE = 10.0
MAX_DELAY_M = 30e3

Range = tuple[float, float]


class Ray(NamedTuple):
    """One reflection. `amplitude` and `direct` are relative to the unobstructed signal."""

    amplitude: float
    delay_m: float
    phase_deg: float
    direct: float = 1.0
    """What is left of the direct path: 0 if it is blocked."""


@dataclass(frozen=True)
class Threat:
    """The lowest and highest value of each field of a `Ray`. An error's key is that of the file."""

    name: str
    amplitude: Range
    delay_m: Range
    phase_deg: Range = (0.0, 180.0)
    """A phase and its negative act alike, so the default stands for all phases."""
    direct: Range = (1.0, 1.0)
    fading_hz: float = 0.0
    """How fast the phase turns in a simulation. The verdict is for steady rays."""

    def __post_init__(self) -> None:
        limits = {
            "amplitude": (self.amplitude, 0, MAX_AMPLITUDE, " times the direct signal's"),
            "delay": (self.delay_m, 0, MAX_DELAY_M, " m"),
            "phase": (self.phase_deg, -360, 360, " degrees"),
            "direct": (self.direct, 0, 1, ""),
        }
        for key, ((low, high), least, most, unit) in limits.items():
            if not least <= low <= high <= most:
                raise InputError(f"must be from {least:g} to {most:g}{unit}, low to high.", key=key)
        if not self.amplitude[1]:
            raise InputError("is zero, so there is no ray.", key="amplitude")

    @property
    def has_any_phase(self) -> bool:
        start, end = self.phase_deg
        return end - start >= 360 or (end - start >= 180 and start % 180 == 0)

    @property
    def searched_phases(self) -> Range:
        """Half a turn stands for a whole one."""
        start, end = self.phase_deg
        return (0, 180) if start <= 0 and end >= 180 else (start, min(end, start + 360))

    @property
    def ranges(self) -> tuple[Range, Range, Range, Range]:
        """In the order of a ray's fields."""
        return self.amplitude, self.delay_m, self.phase_deg, self.direct


@dataclass(frozen=True)
class Multipath:
    """What a requirement gives in place of its metrics' states."""

    receiver: Receiver
    threats: tuple[Threat, ...]
    tolerable_error_m: float
    stated_stds: tuple[float | None, ...]
    """For each metric, the whole std of a nominal sample. None is the thermal noise alone."""

    def __post_init__(self) -> None:
        if not (self.threats and self.tolerable_error_m > 0):
            raise ValueError("multipath needs a threat, and a tolerable error above zero.")
