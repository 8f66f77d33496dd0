"""Calibrating on a log that may hold attacks, by finding its quiet parts first.

An attack that was fitted as normal would hide itself. So what is quiet is narrowed twice: by
limits that rest on the calmest quarter of the log, and then by a trial run of the monitor.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sigraim.errors import InputError
from sigraim.monitoring import policy, warnings
from sigraim.monitoring.band_limits import natural_drift_db
from sigraim.monitoring.fitting.bands import stretches
from sigraim.monitoring.fitting.calibrate import (
    CalibrationSettings,
    calibrate_recordings,
    timing_of,
)
from sigraim.monitoring.fitting.observe import GroupSample, observe
from sigraim.monitoring.fitting.recording import Recording
from sigraim.monitoring.fitting.usual import fit_usual
from sigraim.monitoring.levels import Timing
from sigraim.monitoring.pipeline import Monitor
from sigraim.monitoring.records import Event
from sigraim.signal.assess import assess
from sigraim.signal.calibrated.bands import MIN_BAND_THRESHOLD_DB, MIN_CONSTELLATION_THRESHOLD_DB
from sigraim.signal.calibrated.noise import Group
from sigraim.signal.calibrated.usual import Usual
from sigraim.signal.metrics import METRIC_TYPES
from sigraim.signal.requirement import Requirement
from sigraim.types import Flags, Floats

Span = tuple[float, float]

_QUARTILE_IN_STD = 0.3186  # A quarter of a Gaussian's values are smaller than this.


class NoQuietPart(Exception):
    """Its text says why."""


class QuietFit(NamedTuple):
    """The `requirement` was fitted on the `quiet` spans. In the `unsteady` ones a band moved."""

    requirement: Requirement
    quiet: Sequence[Span]
    unsteady: Sequence[Span]

    def unsteady_outside(self, events: Sequence[Event]) -> list[Span]:
        """An event may begin up to a window later, and its end moves the band too."""
        near_s = 2 * float(self.requirement.tta_s)
        return [
            (start_s, end_s)
            for start_s, end_s in self.unsteady
            if not any(e.start_s - near_s <= end_s and start_s <= e.end_s + near_s for e in events)
        ]

    @property
    def doubt(self) -> str:
        """Why the log may be under attack even if the monitor finds no event; else empty."""
        calibration = self.requirement.metrics[0].calibration
        assert calibration
        quiet_s = sum(end_s - start_s for start_s, end_s in self.quiet)
        best_dbhz = max(band.typical_dbhz for band in calibration.bands)
        if moves := [(a, b) for a, b in self.unsteady if b - a >= self.requirement.tta_s]:
            why = f"a band moves {warnings.times(moves)}, which the tests cannot tell from noise"
        elif best_dbhz < policy.MIN_QUIET_DBHZ:
            why = f"even its strong signals have only {best_dbhz:g} dB-Hz, as under a jammer"
        elif quiet_s < policy.MIN_QUIET_S:
            why = f"{quiet_s:.0f} s are too short to tell, and it takes {policy.MIN_QUIET_S:g} s"
        else:
            return ""
        return f"no quiet part: {why}."


def fit_quiet_parts(recording: Recording, settings: CalibrationSettings) -> QuietFit:
    timing = timing_of([recording], METRIC_TYPES["cn0"], settings)
    observed = observe(recording, timing, None)
    unsteady = _joined(
        span
        for group, sample in observed.groups.items()
        for span in stretches(sample.time_s[_is_unsteady(group, sample, settings)], timing)
    )
    losses = [(loss.start_s, loss.end_s) for loss in observed.losses.values()]
    parts = _parts_without([*unsteady, *losses], recording, timing)
    # A takeover may leave C/N0 as it was. So the other checks start from the first part alone.
    first_s = float(parts[0].samples.time_s[0])
    seed = _part(parts[0], first_s, first_s + policy.MIN_QUIET_SPANS * timing.span_s)
    trial = _fitted(parts, settings, fit_usual([seed], timing, None))
    events = [(event.start_s, event.end_s) for event in _events(trial, recording)]
    parts = _parts_without([*unsteady, *losses, *events], recording, timing)
    quiet = [(float(part.samples.time_s[0]), float(part.samples.time_s[-1])) for part in parts]
    return QuietFit(_fitted(parts, settings, None), quiet, unsteady)


def _is_unsteady(group: Group, sample: GroupSample, settings: CalibrationSettings) -> Flags:
    """By row: whether the group steps, fades, or is far from its level early in the log."""
    floor_db = MIN_CONSTELLATION_THRESHOLD_DB if group.system else MIN_BAND_THRESHOLD_DB
    step_db = max(_noise_limit_db(sample.step), floor_db)
    fade_db = max(_noise_limit_db(sample.fade), 2 * floor_db)
    off_level = np.zeros(len(sample.step), bool)
    if not group.system:
        # Interference throughout would pass for noise, so there is a limit to that.
        step_db = min(step_db, max(settings.step.size / 2, floor_db))
        early_dbhz = np.nanmedian(sample.level[: len(sample.level) // 4 + 1])
        drift_db = np.hypot(policy.ANOTHER_DAY_DB, natural_drift_db(sample.weight))
        off_level = np.abs(sample.level - early_dbhz) > drift_db
    return off_level | (np.abs(sample.step) > step_db) | (np.abs(sample.fade) > fade_db)


def _noise_limit_db(values: Floats) -> float:
    """From the smallest quarter of the values, so that an attack on most of them hardly shows."""
    sizes = np.abs(values[~np.isnan(values)])
    std = float(np.quantile(sizes, 0.25)) / _QUARTILE_IN_STD if len(sizes) else 0.0
    return policy.DISTURBANCE_IN_STD * std


def _joined(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1]:
            start_s, end_s = joined[-1][0], max(joined.pop()[1], end_s)
        joined.append((start_s, end_s))
    return joined


def _parts_without(spans: Iterable[Span], recording: Recording, timing: Timing) -> list[Recording]:
    """What is left when these spans are cut out, with a margin for a soft beginning and end."""
    margin_s = policy.QUIET_MARGIN_IN_WINDOWS * timing.lengths.window * timing.period_s
    cuts = _joined((start_s - margin_s, end_s + margin_s) for start_s, end_s in spans)
    edges_s = [-np.inf, *(time_s for cut in cuts for time_s in cut), np.inf]
    parts = (_part(recording, *span) for span in zip(edges_s[::2], edges_s[1::2], strict=True))
    shortest_s = policy.MIN_QUIET_SPANS * timing.span_s
    if kept := [p for p in parts if len(p.samples.value) and np.ptp(p.samples.time_s) > shortest_s]:
        return kept
    raise NoQuietPart(f"its bands are never steady and free of events for {shortest_s:.0f} s")


def _part(recording: Recording, start_s: float, end_s: float) -> Recording:
    first, stop = recording.samples.time_s.searchsorted([start_s, end_s]).tolist()
    return recording._replace(samples=recording.samples.part(slice(first, stop)))


def _fitted(
    parts: Sequence[Recording], settings: CalibrationSettings, usual: Usual | None
) -> Requirement:
    try:
        requirement = calibrate_recordings(parts, METRIC_TYPES["cn0"], settings, None).requirement
    except InputError as error:
        raise NoQuietPart(f"the steady parts cannot be fitted: {str(error).rstrip('.')}") from None
    (metric,) = requirement.metrics
    calibration = metric.calibration
    assert calibration
    if not calibration.bands:
        raise NoQuietPart("no band has four satellites for long enough to tell")
    # Only a user can vouch for a sky that looks like a spoofer's.
    usual = replace(usual or calibration.usual, flat_sky_dbhz=None)
    metric = replace(metric, calibration=replace(calibration, usual=usual))
    return replace(requirement, metrics=(metric,))


def _events(requirement: Requirement, recording: Recording) -> list[Event]:
    start_s, end_s = recording.samples.time_s[[0, -1]].tolist()
    monitor = Monitor(requirement, assess(requirement).metrics, start_s=start_s)
    monitor.feed(recording.samples, recording.names, end_s)
    return [each for each in monitor.finish(end_s) if isinstance(each, Event)]
