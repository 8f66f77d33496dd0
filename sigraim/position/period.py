"""The stretch of time that a prediction covers, and the satellites that are out during it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from fractions import Fraction

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.names import satellite_id
from sigraim.gnss.orbits import Almanac
from sigraim.gnss.time import ROLLOVER_WEEKS, WEEK_S, gps_seconds
from sigraim.types import Flags, Floats

MAX_PERIOD_EPOCHS = 1_000_000
MAX_ALMANAC_AGE_DAYS = 180


@dataclass(frozen=True)
class Period:
    """Epochs `step_s` apart, from the start until just before `duration_s` has passed.

    `start` is in UTC unless it has a time zone. Without it, the period starts at the almanac's
    time of applicability.
    """

    duration_s: float = 86_400.0
    step_s: float = 300.0
    start: datetime | None = None

    def __post_init__(self) -> None:
        require_within("the duration", self.duration_s, 1e-3, 366 * 86_400, "s")
        require_within("the step", self.step_s, 1e-3, 366 * 86_400, "s")
        if self.step_s > self.duration_s:
            raise InputError(
                f"the duration, {self.duration_s:g} s, is shorter than one step of "
                f"{self.step_s:g} s. A bare number is in seconds: write 24h for a day."
            )
        if self.epochs > MAX_PERIOD_EPOCHS:
            raise InputError(
                f"{self.epochs:,} epochs are over the limit of {MAX_PERIOD_EPOCHS:,}. "
                "Use a longer step or a shorter duration."
            )

    @property
    def epochs(self) -> int:
        return math.ceil(Fraction(str(self.duration_s)) / Fraction(str(self.step_s)))

    @property
    def times_s(self) -> Floats:
        times_s: Floats = np.arange(self.epochs, dtype=float) * self.step_s
        return times_s


@dataclass(frozen=True)
class ScheduledOutage:
    """A satellite is out from one time to another, in seconds from the start of the period."""

    satellite: str
    start_s: float
    end_s: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "satellite", satellite_id(self.satellite))
        if not self.start_s < self.end_s:
            raise InputError(f"the outage of {self.satellite} must end after it begins.")

    def covers(self, times_s: Floats, step_s: float) -> Flags:
        """Widened to the epochs on either side, so that it cannot fall between two."""
        return (times_s > self.start_s - step_s) & (times_s < self.end_s + step_s)


def outage_bound_s(sampled_s: Floats | float, step_s: float) -> Floats | float:
    """The longest that an outage can be, if its epochs count for `sampled_s`, a step each."""
    # The rounding undoes that of binary fractions, as in three steps of 0.1 s.
    return np.round(sampled_s + step_s, 9)


def almanac_age_days(almanac: Almanac, period: Period) -> float:
    """The furthest that the period takes a dated, healthy orbit from its time of applicability."""
    ages_s = almanac.ages_s(period.start)[
        [o.healthy and o.week is not None for o in almanac.orbits]
    ]
    return float(np.abs([ages_s, ages_s + period.duration_s]).max(initial=0) / 86_400)


def applicable_gps_s(almanac: Almanac, period: Period) -> float | None:
    """The almanac's latest time of applicability in GPS time, or None if no orbit has a date.

    A week that may have rolled over is the one nearest the start. With no start it is the latest
    that does not lie far in the future; that dates the result, and changes no figure.
    """
    dated = [o for o in almanac.orbits if o.week is not None]
    if not dated:
        return None
    if period.start:
        return gps_seconds(period.start) - float(Almanac(tuple(dated)).ages_s(period.start).min())
    latest = dated[int(Almanac(tuple(dated)).ages_s().argmin())]
    stated_s = (latest.week or 0) * WEEK_S + latest.toa_s
    if stated_s >= ROLLOVER_WEEKS * WEEK_S:
        return stated_s
    limit_s = gps_seconds(datetime.now(UTC)) + MAX_ALMANAC_AGE_DAYS * 86_400
    era_s = ROLLOVER_WEEKS * WEEK_S
    return stated_s + (limit_s - stated_s) // era_s * era_s


def combine_almanacs(almanacs: Sequence[Almanac], period: Period) -> Almanac:
    """One almanac with the orbits of all.

    A design almanac, whose planes do not drift, has an arbitrary date. If that is too far from
    the period or from the other almanacs, it is dropped: its orbits then start with the period.
    """
    combined = Almanac(tuple(orbit for almanac in almanacs for orbit in almanac.orbits))
    if almanac_age_days(combined, period) <= MAX_ALMANAC_AGE_DAYS:
        return combined
    orbits = []
    for almanac in almanacs:
        is_design = not any(orbit.node_rate_rad_s for orbit in almanac.orbits)
        orbits += [replace(orbit, week=None) if is_design else orbit for orbit in almanac.orbits]
    return Almanac(tuple(orbits))
