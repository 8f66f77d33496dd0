"""Slow and drastic changes in a tracked state: ELL, OL and the modified CUSUM."""

from sigraim.tracking.drift.clock.monitor import ClockMonitor, monitor_clock
from sigraim.tracking.drift.clock.result import ClockResult
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.examples import bearings_example, nonlinear_example
from sigraim.tracking.drift.kalman import kalman_statistics
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.monitor import DriftMonitor
from sigraim.tracking.drift.particle import particle_statistics
from sigraim.tracking.drift.scenario import Scenario, ScenarioResult, run_scenario
from sigraim.tracking.drift.settings import MonitorSettings
from sigraim.tracking.drift.statistics import Statistics, modified_cusum

__all__ = [
    "ClockMonitor",
    "ClockResult",
    "ClockSettings",
    "DriftModel",
    "DriftMonitor",
    "MonitorSettings",
    "Scenario",
    "ScenarioResult",
    "Statistics",
    "bearings_example",
    "kalman_statistics",
    "modified_cusum",
    "monitor_clock",
    "nonlinear_example",
    "particle_statistics",
    "run_scenario",
]
