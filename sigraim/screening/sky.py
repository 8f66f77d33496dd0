"""Where the satellites stand, for a log that does not say."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sigraim.gnss import observables as obs
from sigraim.gnss.geodesy import LIGHT_M_PER_S, geodetic
from sigraim.gnss.numbering import carrier_frequency_hz
from sigraim.gnss.orbits import Almanac, Orbit, Site, local_frames, orbit_positions_m
from sigraim.gnss.time import DAY_S, utc_from_gps
from sigraim.readers.navigation import Navigation
from sigraim.screening.epochs import Epochs, Groups
from sigraim.types import Floats

MAX_ORBIT_AGE_DAYS = 30

# 100 km change an elevation by 1°, and the allowance by 0.2 dB at most.
_MAX_FIX_ERROR_M = 100e3
_RENEW_S, _RETRY_S = 300.0, 5.0
_TICK_S = 10.0  # A satellite moves under 0.1° in this time.
_MIN_FIX_SATELLITES = 5  # One more than the unknowns, to show a wrong range.
_FIX_STEPS = 8


class Sky:
    """Fills in directions, and GLONASS's frequencies, from navigation files.

    Attributes:
        place_from: "given", "log" or "rough fix", for the latest position. None without one.
        is_dated: Whether the log has given a date.
        has_orbits: Whether any orbit has been near enough to that date.
    """

    def __init__(self, files: Sequence[Navigation], site: Site | None):
        self._orbits: defaultdict[str, list[Orbit]] = defaultdict(list)
        self._channels: dict[str, int] = {}
        for file in files:
            self._channels |= file.channels
            for orbit in file.orbits:
                self._orbits[orbit.id].append(orbit)
        self._site = site
        self.place_from = "given" if site else None
        self.is_dated = self.has_orbits = False
        self._place_deg = (site.latitude_deg, site.longitude_deg) if site else None
        self._logged_deg: tuple[float, float] | None = None
        self._due_s = 0.0
        # The orbits in use, each with its age at the log's first epoch.
        self._current: dict[str, tuple[Orbit, float]] = {}

    def filled(self, block: Epochs) -> Epochs:
        """The same samples. What the log itself gives is left as it is."""
        directions = np.full((2, len(block.series)), np.nan)
        satellites = Groups(name.satellite for name in block.names)
        first = 0
        while first < len(block.times_s):
            if block.times_s[first] >= self._due_s:
                self._note_position(block.part(first, first + 1))
                self._renew(block.part(first, first + 1))
            stop = max(first + 1, int(block.times_s.searchsorted(self._due_s)))
            part = block.part(first, stop)
            self._note_position(part)
            directions[:, block.rows(first, stop)] = self._directions(part, satellites)
            first = stop
        frequencies_hz = np.array(
            [
                carrier_frequency_hz(*name, self._channels.get(name.satellite))
                for name in block.names
            ]
        )
        columns = dict(block.columns)
        for each, values in (
            (obs.ELEVATION, directions[0]),
            (obs.AZIMUTH, directions[1]),
            (obs.FREQUENCY, frequencies_hz[block.series]),
        ):
            columns[each.name] = np.where(np.isnan(columns[each.name]), values, columns[each.name])
        return replace(block, columns=columns)

    def _note_position(self, part: Epochs) -> None:
        latitude_deg, longitude_deg = (part.receiver[e.name] for e in (obs.LATITUDE, obs.LONGITUDE))
        if len(known := np.flatnonzero(~np.isnan(latitude_deg + longitude_deg))):
            self._logged_deg = float(latitude_deg[known[-1]]), float(longitude_deg[known[-1]])

    def _renew(self, epoch: Epochs) -> None:
        """Choose the orbits and the position that serve from this epoch on."""
        time_s, gps_s = float(epoch.times_s[0]), float(epoch.receiver[obs.REPORTED_TIME.name][0])
        if math.isnan(gps_s):
            self._due_s = time_s + _RETRY_S
            return
        self.is_dated = True
        nearest = (_nearest(orbits, gps_s) for orbits in self._orbits.values())
        almanac = Almanac(tuple(nearest))
        ages_s = almanac.ages_s(utc_from_gps(gps_s)).tolist()
        self._current = {
            orbit.id: (orbit, age_s - time_s)
            for orbit, age_s in zip(almanac.orbits, ages_s, strict=True)
            if abs(age_s) <= MAX_ORBIT_AGE_DAYS * DAY_S
        }
        self.has_orbits |= bool(self._current)
        # The fix comes first, since a header's position may be that of another day's site.
        if self._site is None and (fix_deg := self._fix(epoch)):
            self._place_deg, self.place_from = fix_deg, "rough fix"
        elif self._site is None and self._logged_deg and self.place_from != "rough fix":
            self._place_deg, self.place_from = self._logged_deg, "log"
        self._due_s = time_s + (_RETRY_S if self._current and not self._place_deg else _RENEW_S)

    def _fix(self, epoch: Epochs) -> tuple[float, float] | None:
        samples = zip(epoch.series, epoch.columns[obs.PSEUDORANGE.name], strict=True)
        ranges_m = {
            satellite: range_m
            for series, range_m in sorted(samples)
            if (satellite := epoch.names[series].satellite) in self._current
            and self._current[satellite][0].healthy
            and not math.isnan(range_m)
        }
        if len(ranges_m) < _MIN_FIX_SATELLITES:
            return None
        clocks_s = np.array([self._current[name][0].clock_s for name in ranges_m])
        corrected_m = np.array(list(ranges_m.values())) + LIGHT_M_PER_S * clocks_s
        return rough_fix(self._positions_m(list(ranges_m), epoch.times_s)[:, 0], corrected_m)

    def _positions_m(self, satellites: Sequence[str], times_s: Floats) -> Floats:
        orbits, ages_s = zip(*(self._current[name] for name in satellites), strict=True)
        return orbit_positions_m(orbits, np.array(ages_s)[:, None] + times_s)

    def _directions(self, part: Epochs, satellites: Groups) -> Floats | float:
        """A row of elevations and one of azimuths, for the samples."""
        known = [name in self._current for name in satellites.names]
        if not self._place_deg or not any(known):
            return math.nan
        ticks, tick_of_epoch = np.unique(np.round(part.times_s / _TICK_S), return_inverse=True)
        names = [name for name in satellites.names if name in self._current]
        latitude_deg, longitude_deg = np.array(self._place_deg)[:, None]
        frame = local_frames(latitude_deg, longitude_deg, 0.0)[:, :, 0]
        local_m = self._positions_m(names, ticks * _TICK_S) @ frame[:, :3].T + frame[:, 3]
        east_m, north_m, up_m = np.moveaxis(local_m, -1, 0)
        table = np.full((2, len(known), len(ticks)), np.nan)
        elevation_rad = np.arctan2(up_m, np.hypot(east_m, north_m))
        table[0, known] = np.degrees(elevation_rad)
        table[1, known] = np.degrees(np.arctan2(east_m, north_m)) % 360
        return table.round(2)[:, satellites.of_series[part.series], tick_of_epoch[part.epoch]]


def _nearest(orbits: Sequence[Orbit], gps_s: float) -> Orbit:
    return min(orbits, key=lambda orbit: abs(orbit.applicable_s - gps_s))


def rough_fix(positions_m: Floats, ranges_m: Floats) -> tuple[float, float] | None:
    """Latitude and longitude by least squares, or None if the ranges fit no place on the ground."""
    place_m, clock_m = np.zeros(3), 0.0
    for _ in range(_FIX_STEPS):
        lines_m = place_m - positions_m
        distances_m = np.linalg.norm(lines_m, axis=1)
        residuals_m = ranges_m - distances_m - clock_m
        slopes = np.column_stack([lines_m / distances_m[:, None], np.ones(len(ranges_m))])
        step_m = np.linalg.lstsq(slopes, residuals_m, rcond=None)[0]
        place_m, clock_m = place_m + step_m[:3], clock_m + step_m[3]
    latitude_deg, longitude_deg, height_m = geodetic(*place_m)
    fits = max(abs(height_m), np.abs(residuals_m).max()) < _MAX_FIX_ERROR_M
    return (latitude_deg, longitude_deg) if fits else None
