"""The observables of an Android log.

The pseudorange is formed as in the GSA's white paper "Using GNSS Raw Measurements on Android
Devices". The state bits are those of android.location.GnssMeasurement.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sigraim.gnss import observables as obs
from sigraim.gnss.bands import band_of
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.gnss.numbering import ANDROID_SYSTEMS, nearest_carrier_hz
from sigraim.gnss.time import (
    DAY_S,
    GLONASS_AHEAD_OF_UTC_S,
    GPS_AHEAD_OF_BEIDOU_S,
    WEEK_S,
    leap_seconds_at,
)
from sigraim.readers.collector import Collector
from sigraim.readers.files.android_rows import IN_LOCK, Places, integer, series_name
from sigraim.readers.pending import Columns
from sigraim.readers.tables.cells import number_or_nan, numbers_or_nan
from sigraim.types import Flags, Floats

_NS_PER_S = 10**9
_GLONASS, _BEIDOU = 3, 5

# State: the time of week, or GLONASS's time of day, is decoded or otherwise known.
_HAS_TIME_OF_WEEK, _HAS_TIME_OF_DAY, _MILLISECOND_IS_AMBIGUOUS = 8 | 16384, 128 | 32768, 16
# AccumulatedDeltaRangeState.
_PHASE_IS_VALID, _PHASE_RESET_OR_SLIPPED = 1, 2 | 4
_MAX_UNCERTAINTY_NS = 500  # 150 m. Google's own tools draw the line here.
_MAX_CLOCK_BIAS_NS = 10**8  # A day of drift stays below this, so more is a new setting of the time.
_MOCK_CELL = 13  # Of a Fix row. It is 1 if an app made the position up.

_POSITION = (obs.LATITUDE, obs.LONGITUDE, obs.HEIGHT)
_FIELDS = (
    *("constellationtype", "state", "timeoffsetnanos", "receivedsvtimenanos"),
    *("receivedsvtimeuncertaintynanos", "pseudorangeratemeterspersecond"),
    *("accumulateddeltarangestate", "accumulateddeltarangemeters"),
    *("elevationdegrees", "azimuthdegrees"),
)
_FIELD_INDEXES = [Places._fields.index(name) for name in _FIELDS]


class Measurements:
    """Keeps the cells of a batch's samples, and turns them into columns all at once."""

    def __init__(self, collector: Collector):
        self._collector = collector
        self._clock = _HardwareClock(collector)
        self._wants_raw = collector.demand(
            *obs.OF_SIGNAL, obs.CLOCK_BIAS, obs.LEAP_SECONDS, obs.AGC
        )
        self._wants_direction = collector.demand(obs.ELEVATION, obs.AZIMUTH)
        self._wants_fix = collector.demand(*_POSITION)
        self._wants_gain = collector.demand(obs.AGC)
        self._cells: list[bytes] = []
        self._numbers: list[float] = []
        self._gain_systems: dict[str, bytes] = {}
        self._gain_times: dict[str, bytes] = {}

    def sample(self, row: int, cells: list[bytes], at: Places) -> None:
        """The Raw or Status row that gave the batch's sample of this index."""
        if not self._wants_raw():
            return
        system, carrier = cells[at.constellationtype], cells[at.carrierfrequencyhz]
        band, carrier_hz = _band_and_carrier(system, carrier)
        self._cells += [cells[at[index]] for index in _FIELD_INDEXES]
        self._numbers += (row, carrier_hz, *self._clock.read(cells, at))
        self._gain(cells[at.timenanos], cells[at.agcdb], band, system)

    def status(self, cells: list[bytes], at: Places) -> None:
        """A Status row beside the Raw rows, which have no directions."""
        if not self._wants_direction():
            return
        elevation_deg = number_or_nan(cells[at.elevationdegrees])
        azimuth_deg = number_or_nan(cells[at.azimuthdegrees])
        satellite = _satellite(cells[at.constellationtype], cells[at.svid])
        if satellite and (elevation_deg or azimuth_deg):  # Both are 0 until they are known.
            self._collector.point(satellite, elevation_deg, azimuth_deg)

    def other(self, cells: list[bytes]) -> None:
        """A Fix or Agc row. Every version of GnssLogger has these cells in the same places."""
        if cells[0] == b"Agc" and len(cells) >= 14 and self._wants_gain():
            gain, carrier, system = cells[11:14]
            self._gain(cells[2], gain, _band_and_carrier(system, carrier)[0], system)
        # The other providers blend in Wi-Fi and the phone's sensors.
        is_gnss_fix = cells[0] == b"Fix" and len(cells) > 5 and cells[1].lower() == b"gps"
        if is_gnss_fix and cells[_MOCK_CELL : _MOCK_CELL + 1] != [b"1"] and self._wants_fix():
            for each, cell in zip(_POSITION, cells[2:5], strict=True):
                self._collector.report(each, number_or_nan(cell))

    def take(self, count: int) -> Columns:
        """The columns of the batch, which has so many samples."""
        if not self._cells:
            return {}
        fields = {
            name: numbers_or_nan(self._cells[index :: len(_FIELDS)])
            for index, name in enumerate(_FIELDS)
        }
        rows, *numbers = np.reshape(self._numbers, (len(fields["state"]), -1)).T
        self._cells, self._numbers = [], []
        with np.errstate(all="ignore"):  # A damaged cell may hold any number.
            found = _columns(fields, *numbers)
        columns = {name: np.full(count, np.nan) for name in found}
        for name, values in found.items():
            columns[name][rows.astype(np.intp)] = values
        return columns

    def _gain(self, time: bytes, gain: bytes, band: str, system: bytes) -> None:
        if not (gain and band) or time == self._gain_times.get(band):
            return
        # Each constellation has a gain of its own, dB apart. The first stands for the band.
        if system.strip() == self._gain_systems.setdefault(band, system.strip()):
            self._gain_times[band] = time
            self._collector.report(obs.AGC, number_or_nan(gain), band)


class _HardwareClock:
    """The clock that the carrier phase is counted on.

    The phone estimates its bias anew at each epoch. The pseudorange keeps to the first estimate
    since the clock last restarted, so that it drifts with the phase, as in RINEX.
    """

    def __init__(self, collector: Collector):
        self._collector = collector
        self._cells: tuple[bytes, ...] = ()
        self._restarts = b""
        self._first_bias: tuple[int, float] | None = None
        self._reading = math.nan, math.nan, False

    def read(self, cells: list[bytes], at: Places) -> tuple[float, float, bool]:
        """Nanoseconds of the GPS week, the leap seconds, and whether the clock has restarted."""
        time, full_bias = cells[at.timenanos], cells[at.fullbiasnanos]
        if (time, full_bias) != self._cells:
            self._cells = time, full_bias
            try:
                self._reading = self._epoch(integer(time), integer(full_bias), cells, at)
            except ValueError, ArithmeticError:
                self._reading = math.nan, math.nan, False
        return self._reading

    def _epoch(
        self, time_ns: int, full_bias_ns: int, cells: Sequence[bytes], at: Places
    ) -> tuple[float, float, bool]:
        if not full_bias_ns:  # The phone does not know the time yet.
            raise ValueError
        bias = full_bias_ns, float(cells[at.biasnanos] or 0)
        restarts, first = cells[at.hardwareclockdiscontinuitycount], self._first_bias or bias
        restarted = self._first_bias is not None and (
            restarts != self._restarts or abs(full_bias_ns - first[0]) > _MAX_CLOCK_BIAS_NS
        )
        self._restarts = restarts
        self._first_bias = first = bias if restarted else first
        self._collector.report(obs.CLOCK_BIAS, (bias[0] - first[0] + bias[1] - first[1]) / 1e9)
        leap_s = number_or_nan(cells[at.leapsecond])
        self._collector.report(obs.LEAP_SECONDS, leap_s)
        gps_ns = time_ns - first[0]
        if math.isnan(leap_s):
            leap_s = leap_seconds_at(gps_ns / 1e9)
        # A double holds a week to an eighth of a nanosecond, which is 4 cm.
        return gps_ns % (WEEK_S * _NS_PER_S) - first[1], leap_s, restarted


def _columns(
    fields: dict[str, Floats],
    carrier_hz: Floats,
    week_ns: Floats,
    leap_s: Floats,
    restarted: Floats,
) -> dict[str, Floats]:
    wavelength_m = LIGHT_M_PER_S / carrier_hz
    phase_state = fields["accumulateddeltarangestate"]
    has_phase = _has(phase_state, _PHASE_IS_VALID)
    lock = np.where(has_phase, 1 - restarted, np.nan)
    lock[_has(phase_state, _PHASE_RESET_OR_SLIPPED)] = 0
    phase_m = np.where(has_phase, fields["accumulateddeltarangemeters"], np.nan)
    elevation_deg, azimuth_deg = fields["elevationdegrees"], fields["azimuthdegrees"]
    has_direction = (elevation_deg != 0) | (azimuth_deg != 0)
    return {
        obs.PSEUDORANGE.name: _pseudorange_m(fields, week_ns, leap_s),
        obs.CARRIER.name: phase_m / wavelength_m,
        obs.CARRIER_LOCK.name: lock,
        obs.DOPPLER.name: -fields["pseudorangeratemeterspersecond"] / wavelength_m,
        obs.FREQUENCY.name: carrier_hz,
        obs.ELEVATION.name: np.where(has_direction, elevation_deg, np.nan),
        obs.AZIMUTH.name: np.where(has_direction, azimuth_deg, np.nan),
    }


def _pseudorange_m(fields: dict[str, Floats], week_ns: Floats, leap_s: Floats) -> Floats:
    """The time of reception less that of sending, which is in the constellation's own time."""
    system, state = fields["constellationtype"], fields["state"]
    is_glonass = system == _GLONASS
    ahead_s = np.select(
        [is_glonass, system == _BEIDOU], [GLONASS_AHEAD_OF_UTC_S - leap_s, -GPS_AHEAD_OF_BEIDOU_S]
    )
    period_ns = 1e9 * np.where(is_glonass, DAY_S, WEEK_S)
    travel_ns = week_ns - fields["receivedsvtimenanos"] + 1e9 * ahead_s
    travel_ns -= period_ns * np.round(travel_ns / period_ns)
    travel_ns += np.nan_to_num(fields["timeoffsetnanos"])
    is_whole = (
        np.where(is_glonass, _has(state, _HAS_TIME_OF_DAY), _has(state, _HAS_TIME_OF_WEEK))
        & _has(state, IN_LOCK)
        & ~_has(state, _MILLISECOND_IS_AMBIGUOUS)
        & ~(fields["receivedsvtimeuncertaintynanos"] > _MAX_UNCERTAINTY_NS)
    )
    range_m: Floats = np.where(is_whole, travel_ns * LIGHT_M_PER_S / 1e9, np.nan)
    return range_m


def _has(state: Floats, bits: int) -> Flags:
    has: Flags = np.nan_to_num(state).astype(np.int64) & bits != 0
    return has


@lru_cache(maxsize=1024)
def _band_and_carrier(constellation: bytes, carrier: bytes) -> tuple[str, float]:
    """Phones round the carrier, or add the Doppler to it, so the nominal one is taken."""
    try:
        number, given_hz = int(float(constellation)), float(carrier.strip() or 0)
        # Any satellite of the constellation will do. Those of SBAS begin at 120.
        name = series_name(number, 120 if ANDROID_SYSTEMS.get(number) == "S" else 1, given_hz, "")
        return (band_of(*name), nearest_carrier_hz(*name, given_hz)) if name else ("", math.nan)
    except ValueError, ArithmeticError:
        return "", math.nan


@lru_cache(maxsize=1024)
def _satellite(constellation: bytes, svid: bytes) -> str | None:
    try:
        name = series_name(int(float(constellation)), int(float(svid)), 0, "")
    except ValueError, ArithmeticError:
        return None
    return name[0] if name else None
