"""GNSS integrity calculator. The names here are the public API; see docs/python.md."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from sigraim._version import __version__ as __version__

if TYPE_CHECKING:
    from sigraim.detection.change import Change as Change
    from sigraim.detection.change import Gaussian as Gaussian
    from sigraim.detection.task import Figures as Figures
    from sigraim.errors import InputError as InputError
    from sigraim.gate.sweep import sweep as sweep
    from sigraim.monitoring.api.auto import monitor_auto as monitor_auto
    from sigraim.monitoring.api.calibrate import Calibrated as Calibrated
    from sigraim.monitoring.api.calibrate import calibrate as calibrate
    from sigraim.monitoring.api.monitor import monitor as monitor
    from sigraim.monitoring.records import MonitorReport as MonitorReport
    from sigraim.position.api import read_position as read_position
    from sigraim.position.sweep import PositionSweep as PositionSweep
    from sigraim.readers import LogOptions as LogOptions
    from sigraim.readers import inspect_log as inspect_log
    from sigraim.readers import open_log as open_log
    from sigraim.readers import open_logs as open_logs
    from sigraim.readers import read_log as read_log
    from sigraim.screening.api import screen as screen
    from sigraim.screening.report import ScreenReport as ScreenReport
    from sigraim.screening.verdicts import Verdicts as Verdicts
    from sigraim.signal.api import check as check
    from sigraim.signal.api import load as load
    from sigraim.signal.api import loads as loads
    from sigraim.signal.api import simulate as simulate
    from sigraim.signal.api import solve as solve
    from sigraim.signal.api import true_errors as true_errors
    from sigraim.signal.assess import Assessment as Assessment
    from sigraim.signal.assess import MetricResult as MetricResult
    from sigraim.signal.metres.results import ThreatAssessment as ThreatAssessment
    from sigraim.signal.metres.results import ThreatResult as ThreatResult
    from sigraim.signal.requirement import Metric as Metric
    from sigraim.signal.requirement import Requirement as Requirement
    from sigraim.signal.simulate import Simulation as Simulation
    from sigraim.signal.solve import Answer as Answer
    from sigraim.signal.sweep import Sweep as Sweep
    from sigraim.tracking.drift.api import read_drift_file as read_drift_file
    from sigraim.tracking.fusion.api import load_locate as load_locate

    load_signal = load
    load_position = read_position
    load_drift = read_drift_file

# Names load on first use, so that a command imports only what it needs.
_EXPORTS = {
    "signal.api": ("check", "load", "loads", "simulate", "solve", "true_errors"),
    "gate.sweep": ("sweep",),
    "position.sweep": ("PositionSweep",),
    "tracking.drift.api": ("read_drift_file",),
    "tracking.fusion.api": ("load_locate",),
    "position.api": ("read_position",),
    "detection.change": ("Change", "Gaussian"),
    "detection.task": ("Figures",),
    "errors": ("InputError",),
    "monitoring.api.auto": ("monitor_auto",),
    "monitoring.api.calibrate": ("Calibrated", "calibrate"),
    "monitoring.api.monitor": ("monitor",),
    "readers": ("LogOptions", "inspect_log", "open_log", "open_logs", "read_log"),
    "monitoring.records": ("MonitorReport",),
    "screening.api": ("screen",),
    "screening.report": ("ScreenReport",),
    "screening.verdicts": ("Verdicts",),
    "signal.assess": ("Assessment", "MetricResult"),
    "signal.metres.results": ("ThreatAssessment", "ThreatResult"),
    "signal.requirement": ("Metric", "Requirement"),
    "signal.simulate": ("Simulation",),
    "signal.solve": ("Answer",),
    "signal.sweep": ("Sweep",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
# With `load_locate`, each kind of file has a loader named after it.
_ALIASES = {
    "load_signal": "load",
    "load_position": "read_position",
    "load_drift": "read_drift_file",
}

if not TYPE_CHECKING:  # Type checkers must still notice a name that does not exist.
    __all__ = ["__version__", *_HOMES, *_ALIASES]

    def __getattr__(name: str) -> Any:
        name = _ALIASES.get(name, name)
        if name not in _HOMES:
            raise AttributeError(f"module 'sigraim' has no attribute {name!r}")
        return getattr(importlib.import_module(f"sigraim.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
