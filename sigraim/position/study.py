"""All that a position file asks for, and its verdict."""

from dataclasses import dataclass, field

from sigraim.errors import InputError
from sigraim.gnss.names import known_ids, require_distinct
from sigraim.gnss.orbits import Almanac, Site
from sigraim.gnss.residuals import Residuals
from sigraim.position.availability import (
    SiteAvailability,
    WorldAvailability,
    site_availability,
    world_availability,
)
from sigraim.position.clock import ClockGain, ClockModel, clock_gains
from sigraim.position.geometry import GeometryResult, assess_geometry
from sigraim.position.model import PositionSpec, Satellite, lone_satellite_warnings
from sigraim.position.nominal import nominal_almanac
from sigraim.position.period import DEFAULT_MASK_DEG, Period, almanac_age_days
from sigraim.position.residuals import ResidualResult, monitor_residuals
from sigraim.types import Progress

STALE_ALMANAC_DAYS = 14
COARSE_STEP_S = 600

Outcome = GeometryResult | SiteAvailability | WorldAvailability | ResidualResult


@dataclass(frozen=True, kw_only=True)
class PositionStudy:
    """A test, and where to judge it: at `site`, on a grid, or else on `satellites`.

    A site, or a cell, must be available for the share `availability` of the period, and the share
    `coverage` of the Earth must be so. With no `mask_deg`, the mask is 5 degrees for an almanac,
    the horizon for `satellites`, and none for residuals.
    """

    spec: PositionSpec
    name: str | None = None
    mask_deg: float | None = None
    exclude: tuple[str, ...] = ()
    satellites: tuple[Satellite, ...] = ()
    clock: ClockModel | None = None
    almanac: Almanac = field(default_factory=nominal_almanac)
    site: Site | None = None
    grid_deg: float | None = None
    period: Period = field(default_factory=Period)
    availability: float = 1.0
    coverage: float = 1.0

    def __post_init__(self) -> None:
        if not (0 < self.availability <= 1 and 0 < self.coverage <= 1):
            raise InputError("availability and coverage must be above 0 and at most 1.")
        if self.site is not None and self.grid_deg is not None:
            raise InputError("give a site or a grid, not both.")

    def run(self, progress: Progress | None = None) -> "PositionReport":
        """Judges the geometry, the site or the world."""
        if self.site is None and self.grid_deg is None:
            return self._one_geometry()
        almanac = self.almanac.without(self.exclude)
        mask_deg = DEFAULT_MASK_DEG if self.mask_deg is None else self.mask_deg
        outcome: Outcome
        if self.site is not None:
            outcome = site_availability(
                self.spec, almanac, self.site, self.period, mask_deg=mask_deg, progress=progress
            )
            available = outcome.availability >= self.availability
            proven = bool(outcome.timeline.proven.mean() >= self.availability)
        elif self.grid_deg is not None:
            outcome = world_availability(
                self.spec, almanac, self.grid_deg, self.period, mask_deg=mask_deg, progress=progress
            )
            available = outcome.coverage(self.availability) >= self.coverage
            proven = outcome.coverage(self.availability, proven=True) >= self.coverage
        warnings = self._unused()
        if (age_days := almanac_age_days(almanac, self.period)) > STALE_ALMANAC_DAYS:
            warnings.append(
                f"The period lies up to {age_days:.0f} days from the almanac's time of "
                "applicability: orbits and health may have changed."
            )
        if self.period.step_s > COARSE_STEP_S:
            warnings.append(
                f"A step of {self.period.step_s:g} s passes over outages, which last minutes."
            )
        left_out = tuple(orbit.id for orbit in almanac.orbits if not orbit.healthy)
        return PositionReport(
            self, outcome, available, proven, mask_deg, left_out, (), tuple(warnings)
        )

    def monitor(self, residuals: Residuals) -> "PositionReport":
        """Runs the test on measured residuals, which bring their own geometry."""
        outcome = monitor_residuals(
            self.spec, residuals, mask_deg=self.mask_deg, exclude=self.exclude
        )
        warnings = (*self._unused(), *outcome.warnings)
        left_out = tuple(known_ids(self.exclude, residuals.ids))
        return PositionReport(
            self, outcome, outcome.available, outcome.proven, self.mask_deg, left_out, (), warnings
        )

    def _one_geometry(self) -> "PositionReport":
        ids = [each.id for each in self.satellites]
        require_distinct(ids)
        mask_deg = self.mask_deg or 0.0
        low = [each.id for each in self.satellites if not each.elevation_deg >= mask_deg]
        left_out = tuple(sorted({*low, *known_ids(self.exclude, ids)}))
        used = [each for each in self.satellites if each.id not in left_out]
        outcome = assess_geometry(self.spec, used)
        letters = [each.id[0] for each in used]
        lone = tuple(each.id for each in used if letters.count(each.id[0]) == 1)
        warnings = lone_satellite_warnings(lone, self.spec)
        if low and self.mask_deg is None:
            warnings.append(f"Left out, as below the horizon: {', '.join(low)}.")
        gains = clock_gains(self.spec, used, self.clock) if self.clock else ()
        return PositionReport(
            self,
            outcome,
            outcome.available,
            outcome.proven,
            mask_deg,
            left_out,
            gains,
            tuple(warnings),
        )

    def _unused(self) -> list[str]:
        warnings = []
        if self.clock:
            warnings.append("The clock model applies to listed satellites only, and is not used.")
        if any(each.sigma_m for each in self.satellites):
            warnings.append("The sigmas of listed satellites are not used: the ranging model is.")
        return warnings


@dataclass(frozen=True)
class PositionReport:
    """The verdict. `proven` says that it is available by the bounds on the protection levels too.

    `left_out` are the satellites that are unhealthy, taken out, or listed below the mask.
    """

    study: PositionStudy
    outcome: Outcome
    available: bool
    proven: bool
    mask_deg: float | None
    left_out: tuple[str, ...]
    clock_gains: tuple[ClockGain, ...]
    warnings: tuple[str, ...]
