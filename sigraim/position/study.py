"""All that a position file asks for, and its verdict."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field

from sigraim.errors import InputError
from sigraim.gnss.names import known_ids, require_distinct
from sigraim.gnss.orbits import Almanac, Site
from sigraim.gnss.residuals import Residuals
from sigraim.notices import Notice
from sigraim.position import warnings
from sigraim.position.araim.geometry import AraimResult
from sigraim.position.availability import (
    NamedSites,
    SiteAvailability,
    SiteVerdict,
    site_availability,
    site_verdict,
)
from sigraim.position.forecast import DEFAULT_MASK_DEG
from sigraim.position.methods import Spec, method_of
from sigraim.position.model import Satellite
from sigraim.position.nominal import nominal_almanac
from sigraim.position.period import Period, ScheduledOutage
from sigraim.position.raim.clock import ClockGain, ClockModel
from sigraim.position.raim.geometry import GeometryResult
from sigraim.position.residuals import ResidualResult, monitor_residuals
from sigraim.position.world import WorldAvailability, world_availability
from sigraim.progress import part_of
from sigraim.types import Flags, Progress

MAX_SITES = 1000
# Every site keeps its timeline.
MAX_SITE_EPOCHS = 5_000_000


Outcome = (
    GeometryResult
    | AraimResult
    | SiteAvailability
    | NamedSites
    | WorldAvailability
    | ResidualResult
)


@dataclass(frozen=True, kw_only=True)
class PositionStudy:
    """A test, and where to judge it: at `site` or `sites`, on a grid, or else on `satellites`.

    A site, or a cell, must be available for the share `availability` of the period, and have no
    outage that may last longer than `max_outage_s`. The share `coverage` of the Earth must be so.
    With no `mask_deg`, the mask is 5 degrees for an almanac, the horizon for `satellites`, and
    none for residuals. `shared_clocks` is for residuals, as in `monitor_residuals`.
    `operation` names the preset behind `spec`, and `warnings` on the input
    go into every report.
    """

    spec: Spec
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
    sites: tuple[Site, ...] = ()
    outages: tuple[ScheduledOutage, ...] = ()
    max_outage_s: float | None = None
    shared_clocks: tuple[str, ...] | None = None
    operation: str | None = None
    warnings: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        if not (0 < self.availability <= 1 and 0 < self.coverage <= 1):
            raise InputError("availability and coverage must be above 0 and at most 1.")
        if self.site is not None and self.grid_deg is not None:
            raise InputError("give a site or a grid, not both.")
        if self.sites and (self.site is not None or self.grid_deg is not None):
            raise InputError("give named sites, one site or a grid, but only one of these.")
        if len(self.sites) > MAX_SITES:
            raise InputError(f"{len(self.sites):,} sites are over the limit of {MAX_SITES:,}.")
        if len(self.sites) * self.period.epochs > MAX_SITE_EPOCHS:
            raise InputError(
                f"sites times epochs are over the limit of {MAX_SITE_EPOCHS:,}. "
                "Use a longer step or a shorter duration."
            )
        if self.clock and not method_of(self.spec).clock_gains:
            raise InputError("a clock model does not go with ARAIM.")

    @property
    def is_forecast(self) -> bool:
        """Whether the geometry comes from orbits, over the period."""
        return self.site is not None or self.grid_deg is not None or bool(self.sites)

    def run(
        self, progress: Progress | None = None, executor: Executor | None = None
    ) -> PositionReport:
        """Judges the geometry, the sites or the world.

        Sites and grids run on `executor`. Without one, a grid runs on all cores.
        """
        if not self.is_forecast:
            return self._one_geometry()
        if self.max_outage_s is not None and not self.period.step_s <= self.max_outage_s:
            raise InputError(
                f"a step of {self.period.step_s:g} s can pass over an outage longer than "
                f"max_outage, {self.max_outage_s:g} s. Use a shorter step."
            )
        almanac = self.almanac.without(self.exclude)
        mask_deg = DEFAULT_MASK_DEG if self.mask_deg is None else self.mask_deg
        found = [
            *self._unused(),
            *warnings.of_forecast(almanac, self.period, self.outages),
            *warnings.of_mask(mask_deg, self._all_sites),
            *warnings.of_shares(availability=self.availability, coverage=self.coverage),
        ]
        outcome: Outcome
        if self.grid_deg is not None:
            outcome = world_availability(
                self.spec,
                almanac,
                self.grid_deg,
                self.period,
                mask_deg=mask_deg,
                progress=progress,
                outages=self.outages,
                executor=executor,
            )
            available = self.coverage_of(outcome) >= self.coverage
            proven = self.coverage_of(outcome, proven=True) >= self.coverage
            if self.max_outage_s is not None:
                assert outcome.cut_off is not None
                certain = outcome.area_share(self.covered_cells(outcome) & ~outcome.cut_off)
                if available and certain < self.coverage:
                    found.append(warnings.CUT_OFF_CELLS)
        else:
            verdicts = tuple(self._site_verdicts(almanac, mask_deg, progress, executor))
            outcome = NamedSites(verdicts) if self.sites else verdicts[0].result
            available = all(each.available for each in verdicts)
            proven = all(each.proven for each in verdicts)
            if self.max_outage_s is not None:
                for each in verdicts:
                    if each.available and not each.result.timeline.available[[0, -1]].all():
                        found.append(warnings.cut_off_outage(each.site))
        left_out = tuple(orbit.id for orbit in almanac.orbits if not orbit.healthy)
        return self._report(outcome, available, proven, mask_deg, left_out, found)

    def monitor(self, residuals: Residuals, progress: Progress | None = None) -> PositionReport:
        """Runs the test on measured residuals, which bring their own geometry."""
        outcome = monitor_residuals(
            self.spec,
            residuals,
            mask_deg=self.mask_deg,
            exclude=self.exclude,
            shared_clocks=self.shared_clocks,
            progress=progress,
        )
        found = [*self._unused(), *outcome.warnings]
        left_out = tuple(known_ids(self.exclude, residuals.ids))
        return self._report(
            outcome, outcome.available, outcome.proven, self.mask_deg, left_out, found
        )

    def coverage_of(self, world: WorldAvailability, *, proven: bool = False) -> float:
        """The share of the Earth that meets `availability` and `max_outage_s`."""
        return world.coverage(self.availability, proven=proven, max_outage_s=self.max_outage_s)

    def covered_cells(self, world: WorldAvailability) -> Flags:
        """The cells that meet `availability` and `max_outage_s`."""
        return world.covered(self.availability, max_outage_s=self.max_outage_s)

    @property
    def _all_sites(self) -> tuple[Site, ...]:
        return self.sites if self.site is None else (self.site,)

    def _site_verdicts(
        self,
        almanac: Almanac,
        mask_deg: float,
        progress: Progress | None,
        executor: Executor | None,
    ) -> Iterator[SiteVerdict]:
        sites = self._all_sites
        for number, site in enumerate(sites):
            result = site_availability(
                self.spec,
                almanac,
                site,
                self.period,
                mask_deg=mask_deg,
                progress=part_of(progress, number / len(sites), (number + 1) / len(sites)),
                outages=self.outages,
                executor=executor,
            )
            yield site_verdict(site, result, self.period, self.availability, self.max_outage_s)

    def _one_geometry(self) -> PositionReport:
        ids = [each.id for each in self.satellites]
        require_distinct(ids)
        mask_deg = self.mask_deg or 0.0
        low = [each.id for each in self.satellites if not each.elevation_deg >= mask_deg]
        left_out = tuple(sorted({*low, *known_ids(self.exclude, ids)}))
        used = [each for each in self.satellites if each.id not in left_out]
        letters = [each.id[0] for each in used]
        lone = [each.id for each in used if letters.count(each.id[0]) == 1]
        found = list(warnings.of_lone_satellites(lone, self.spec.receiver))
        if low and self.mask_deg is None:
            found.append(warnings.below_horizon(low))
        method = method_of(self.spec)
        outcome = method.assess(self.spec, used)
        gains: tuple[ClockGain, ...] = ()
        if self.clock and method.clock_gains:
            gains = method.clock_gains(self.spec, used, self.clock)
        return self._report(
            outcome, outcome.available, outcome.proven, mask_deg, left_out, found, gains
        )

    def _unused(self) -> Iterator[Notice]:
        if self.clock:
            yield warnings.UNUSED_CLOCK_MODEL
        if any(each.sigma_m for each in self.satellites):
            yield warnings.UNUSED_SIGMAS

    def _report(
        self,
        outcome: Outcome,
        available: bool,
        proven: bool,
        mask_deg: float | None,
        left_out: tuple[str, ...],
        found: Iterable[Notice],
        gains: tuple[ClockGain, ...] = (),
    ) -> PositionReport:
        of_spec = method_of(self.spec).spec_warnings(self.spec, available and not proven)
        if self.shared_clocks and not isinstance(outcome, ResidualResult):
            found = [*found, warnings.UNUSED_SHARED_CLOCKS]
        everything = (*self.warnings, *found, *of_spec)
        return PositionReport(
            self, outcome, available, proven, mask_deg, left_out, gains, everything
        )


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
    warnings: tuple[Notice, ...]
