"""GNSS integrity calculator. The names here are the public API; see docs/python.md."""

from sigraim._version import __version__
lazy from sigraim.detection.change import Change, Gaussian
lazy from sigraim.detection.task import Figures
lazy from sigraim.errors import InputError
lazy from sigraim.gate.sweep import sweep
lazy from sigraim.monitoring.api.auto import monitor_auto
lazy from sigraim.monitoring.api.calibrate import Calibrated, calibrate
lazy from sigraim.monitoring.api.monitor import monitor
lazy from sigraim.monitoring.records import MonitorReport
lazy from sigraim.position.api import read_position
lazy from sigraim.position.api import read_position as load_position
lazy from sigraim.position.sweep import PositionSweep
lazy from sigraim.readers import LogOptions, inspect_log, open_log, open_logs, read_log
lazy from sigraim.screening.api import screen
lazy from sigraim.screening.report import ScreenReport
lazy from sigraim.screening.verdicts import Verdicts
lazy from sigraim.signal.api import check, load, loads, simulate, solve, true_errors
lazy from sigraim.signal.api import load as load_signal
lazy from sigraim.signal.assess import Assessment, MetricResult
lazy from sigraim.signal.metres.results import ThreatAssessment, ThreatResult
lazy from sigraim.signal.requirement import Metric, Requirement
lazy from sigraim.signal.simulate import Simulation
lazy from sigraim.signal.solve import Answer
lazy from sigraim.signal.sweep import Sweep
lazy from sigraim.tracking.drift.api import read_drift_file
lazy from sigraim.tracking.drift.api import read_drift_file as load_drift
lazy from sigraim.tracking.fusion.api import load_locate

__all__ = [
    "Answer",
    "Assessment",
    "Calibrated",
    "Change",
    "Figures",
    "Gaussian",
    "InputError",
    "LogOptions",
    "Metric",
    "MetricResult",
    "MonitorReport",
    "PositionSweep",
    "Requirement",
    "ScreenReport",
    "Simulation",
    "Sweep",
    "ThreatAssessment",
    "ThreatResult",
    "Verdicts",
    "__version__",
    "calibrate",
    "check",
    "inspect_log",
    "load",
    "load_drift",
    "load_locate",
    "load_position",
    "load_signal",
    "loads",
    "monitor",
    "monitor_auto",
    "open_log",
    "open_logs",
    "read_drift_file",
    "read_log",
    "read_position",
    "screen",
    "simulate",
    "solve",
    "sweep",
    "true_errors",
]
