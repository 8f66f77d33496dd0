"""Position-level RAIM: linear tests with nuisance parameters, protection levels, availability."""

from sigraim.gnss.orbits import Almanac, Orbit, Site
from sigraim.gnss.residuals import Residuals
from sigraim.position.absences import Dropout
from sigraim.position.araim.geometry import (
    AraimResult,
    ExclusionResult,
    FaultMode,
    RangeResult,
    assess_araim,
)
from sigraim.position.araim.model import AraimSpec, Budgets, Support
from sigraim.position.availability import (
    NamedSites,
    SiteAvailability,
    SiteVerdict,
    site_availability,
)
from sigraim.position.model import Satellite
from sigraim.position.nominal import nominal_almanac
from sigraim.position.period import Period, ScheduledOutage, combine_almanacs
from sigraim.position.raim.clock import ClockGain, ClockModel, clock_gains
from sigraim.position.raim.dynamic import DynamicTests, dynamic_tests
from sigraim.position.raim.geometry import GeometryResult, SatelliteResult, assess_geometry
from sigraim.position.raim.linear import LinearTest
from sigraim.position.raim.model import PositionSpec, Ranging
from sigraim.position.residuals import Alarm, ResidualResult, monitor_residuals
from sigraim.position.study import PositionReport, PositionStudy
from sigraim.position.timeline import Outage, Timeline
from sigraim.position.world import WorldAvailability, world_availability

__all__ = [
    "Alarm",
    "Almanac",
    "AraimResult",
    "AraimSpec",
    "Budgets",
    "ClockGain",
    "ClockModel",
    "Dropout",
    "DynamicTests",
    "ExclusionResult",
    "FaultMode",
    "GeometryResult",
    "LinearTest",
    "NamedSites",
    "Orbit",
    "Outage",
    "Period",
    "PositionReport",
    "PositionSpec",
    "PositionStudy",
    "RangeResult",
    "Ranging",
    "ResidualResult",
    "Residuals",
    "Satellite",
    "SatelliteResult",
    "ScheduledOutage",
    "Site",
    "SiteAvailability",
    "SiteVerdict",
    "Support",
    "Timeline",
    "WorldAvailability",
    "assess_araim",
    "assess_geometry",
    "clock_gains",
    "combine_almanacs",
    "dynamic_tests",
    "monitor_residuals",
    "nominal_almanac",
    "site_availability",
    "world_availability",
]
