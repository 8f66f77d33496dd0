"""A receiver that is declared static reports that it is somewhere else."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from sigraim.gnss.geodesy import EQUATOR_M
from sigraim.gnss.observables import HEIGHT, LATITUDE, LONGITUDE
from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Sign, View
from sigraim.monitoring.history import Latest, RunningTotal, Since
from sigraim.monitoring.rows import any_in_row
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES
from sigraim.signal.calibrated.usual import Site
from sigraim.types import Floats

COORDINATES = (LATITUDE, LONGITUDE, HEIGHT)


def distance_m(site: Site, latitude_deg: Floats, longitude_deg: Floats, height_m: Floats) -> Floats:
    """Along a great circle. Height counts for less, as a fix is less exact in it."""
    here, there = np.radians(site.latitude_deg), np.radians(latitude_deg)
    east = np.radians(longitude_deg - site.longitude_deg)
    haversine = (
        np.sin((there - here) / 2) ** 2 + np.cos(here) * np.cos(there) * np.sin(east / 2) ** 2
    )
    level_m = 2 * EQUATOR_M * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    up_m = 0.0 if site.height_m is None else np.nan_to_num(height_m - site.height_m)
    distance: Floats = np.hypot(level_m, policy.HEIGHT_WEIGHT * up_m)
    return distance


def fixes(view: View) -> list[Floats]:
    receiver: Mapping[tuple[str, str], Floats] = view.block.receiver
    return [receiver.get((each.name, ""), view.unknown) for each in COORDINATES]


@dataclass
class PositionCheck:
    needs = COORDINATES
    count: RunningTotal = field(default_factory=RunningTotal)
    since_near: Since = field(default_factory=Since)
    since_weak: Since = field(default_factory=Since)
    latest: Latest = field(default_factory=Latest)

    def examine(self, view: View) -> Iterator[Sign]:
        score, wants = view.unknown, "a receiver that is declared static: calibrate with --static"
        if site := view.setup.usual.site:
            score = self._score(view, site)
            wants = "the receiver's fixes (GGA, NAV-PVT, PVTGeodetic or TPV)"
        yield Sign("position", "inconsistency", view.on_bands(score), of_spoofing=True, wants=wants)

    def _score(self, view: View, site: Site) -> Floats:
        (timing, limits, *_), block, _, found = view
        # Jamming makes a fix wander, and a receiver's filter takes a while to forget that.
        weak = (found.level < limits.lowest_dbhz - limits.threshold_db) | found.mostly_lost
        weak |= found.in_view < MIN_BAND_SATELLITES * limits.groups.is_sky
        since_weak = self.since_weak.of(any_in_row(weak)[:, None], block.number[:, None])[:, 0]
        wander = np.where(since_weak < timing.lengths.memory, policy.JAMMED_WANDER, 1)
        score = distance_m(site, *fixes(view)) / (wander * site.tolerance_m)
        # One stray fix is no move, and a header's position, which comes once, is no fix.
        count = self.count.of(~np.isnan(score[:, None]))
        far_fixes = self.since_near.of(score[:, None] < 1, count)[:, 0]
        score[(score >= 1) & (far_fixes < policy.MIN_FIXES)] = 0
        score[count[:, 0] < policy.MIN_FIXES] = np.nan
        return self.latest.of(score, block.number, timing.lengths.span)


CHECK = PositionCheck
