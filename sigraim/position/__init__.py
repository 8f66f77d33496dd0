"""Position-level RAIM: linear tests with nuisance parameters, protection levels, availability."""

from sigraim.gnss.orbits import Almanac, Orbit, Site
from sigraim.gnss.residuals import Residuals
from sigraim.position.availability import (
    SiteAvailability,
    WorldAvailability,
    site_availability,
    world_availability,
)
from sigraim.position.clock import ClockGain, ClockModel, clock_gains
from sigraim.position.dynamic import DynamicTests, dynamic_tests
from sigraim.position.geometry import GeometryResult, SatelliteResult, assess_geometry
from sigraim.position.linear import LinearTest
from sigraim.position.model import PositionSpec, Ranging, Satellite
from sigraim.position.nominal import nominal_almanac
from sigraim.position.period import Period
from sigraim.position.residuals import Alarm, ResidualResult, monitor_residuals
from sigraim.position.study import PositionReport, PositionStudy
from sigraim.position.timeline import Outage, Timeline

__all__ = [
    "Alarm",
    "Almanac",
    "ClockGain",
    "ClockModel",
    "DynamicTests",
    "GeometryResult",
    "LinearTest",
    "Orbit",
    "Outage",
    "Period",
    "PositionReport",
    "PositionSpec",
    "PositionStudy",
    "Ranging",
    "ResidualResult",
    "Residuals",
    "Satellite",
    "SatelliteResult",
    "Site",
    "SiteAvailability",
    "Timeline",
    "WorldAvailability",
    "assess_geometry",
    "clock_gains",
    "dynamic_tests",
    "monitor_residuals",
    "nominal_almanac",
    "site_availability",
    "world_availability",
]
