"""An operator's word that the levels which an event stands on are the new normal."""

from dataclasses import replace

import numpy as np

from sigraim.monitoring.checks.power import PowerCheck
from sigraim.monitoring.decide.events import EventTracker
from sigraim.monitoring.history import widened
from sigraim.monitoring.levels import LevelMeter
from sigraim.monitoring.pipeline import Lane, Monitor
from sigraim.monitoring.records import Alarm
from sigraim.types import Flags


def accept_levels(monitor: Monitor, time_s: float) -> bool:
    """End what stands, and warm up again at the present levels. False if no event stands.

    The checks for spoofing keep all that they know. So one that still fires begins a new event.
    """
    state = monitor.state
    if not (standing := state.events.outer.standing):
        return False
    for lane in monitor.lanes:
        _take_levels(lane, lane.setup.limits.groups.whole_bands(standing.hit), monitor)
        lane.state.meter, lane.state.series = LevelMeter(), lane.test.new_state()
    for each in [each for each in state.findings.values() if each.ended == "open"]:
        if isinstance(each, Alarm):
            monitor.record(replace(each, ended="relearned"))
        else:
            monitor.record(replace(each, ended="accepted"))
    state.events = EventTracker()
    state.accepted_s.append(time_s)
    monitor.adopt_levels()
    return True


def _take_levels(lane: Lane, hit: Flags, monitor: Monitor) -> None:
    """Those of the last window, for the groups that were hit and for the front end."""
    limits, accepted, names = lane.setup.limits, lane.state.accepted, monitor.state.names
    limits.groups.enrol(names)
    window = widened(lane.state.meter.values.rows, len(names), np.nan)
    count = (~np.isnan(window)).sum(axis=0)
    means = np.nansum(window, axis=0) / np.where(count, count, np.nan)
    levels_dbhz = limits.groups.stronger_half(means[None], hit & limits.calibrated)[0]
    for group, level_dbhz in zip(limits.groups.names, levels_dbhz.tolist(), strict=True):
        if not np.isnan(level_dbhz):
            accepted.typical_dbhz[group] = level_dbhz
    for check in lane.state.checks:
        if isinstance(check, PowerCheck):
            for gauge in check.gauges:
                accepted.front_end[gauge.name, gauge.band] = float(gauge.latest.known.last[0])
