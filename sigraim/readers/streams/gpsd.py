"""gpsd's JSON, as `gpspipe -w` prints it: signals from SKY objects, and the receiver from TPV."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from sigraim.gnss import observables as obs
from sigraim.gnss.numbering import (
    SHARED_NMEA_NUMBERS,
    UBLOX_SYSTEMS,
    satellite_in_ranges,
    satellite_name,
    ublox_signal,
)
from sigraim.gnss.time import DAY_S, WEEK_S, gps_from_unix
from sigraim.readers.collector import Collector
from sigraim.readers.pending import Sample
from sigraim.readers.source import Source, decode
from sigraim.readers.streams.records import Decoded, Undecoded, directions
from sigraim.readers.streams.report import (
    DIRECTION,
    POSITION,
    AnyReport,
    Direction,
    Feed,
    MessageType,
    Rank,
    ReceiverReport,
    Report,
    Sampler,
    position,
)
from sigraim.readers.streams.ubx import CODE_LOCKED
from sigraim.readers.tables.dates import parse_timestamp
from sigraim.readers.timing.stamps import BLANK, Stamp

OBJECT_START = b'{"class":'

_JSON = json.JSONDecoder()
_MIN_FIX_MODE, _3D_MODE = 2, 3
_MAX_UNIX_S = 1e10

_Key = tuple[int | None, int, int]  # gnssid, svid or PRN, and sigid.


@dataclass
class _Device:
    stamp: Stamp = BLANK
    has_fixed: bool = False
    has_tpv: bool = False
    sky_has_time: bool = False
    reported: set[Sample] = field(default_factory=set)  # In the current epoch.

    def move_to(self, stamp: Stamp) -> None:
        if not stamp.same_time(self.stamp):
            self.reported.clear()
        self.stamp = stamp

    def unreported(self, samples: list[Sample]) -> list[Sample]:
        """gpsd sends a SKY for each of the receiver's messages, so an epoch may have several."""
        seen = {series for series, _, _ in self.reported}
        changed = sum(sample[0] in seen and sample not in self.reported for sample in samples)
        has_no_epochs = self.stamp.is_blank and not self.has_tpv
        if changed > len(samples) / 2 or has_no_epochs:  # A new measurement, under no new time.
            self.reported = set(samples)
            return samples
        new = [sample for sample in samples if sample[0] not in seen]
        self.reported.update(new)
        return new


class GpsdDecoder:
    """Turns lines into reports."""

    def __init__(self, source: Source, collector: Collector):
        self._skipped = source.skipped
        self._signals = Sampler(source, collector, _name)
        self._devices: defaultdict[str, _Device] = defaultdict(_Device)
        self._wants_directions = collector.demand(*DIRECTION)
        self._wants_fix = collector.demand(*POSITION, obs.LEAP_SECONDS, obs.CLOCK_BIAS)

    def reports(self, line: bytes) -> Iterator[AnyReport]:
        try:
            # gpspipe may put its own time before each line.
            found, _ = _JSON.raw_decode(decode(line[line.index(OBJECT_START) :]))
            if found["class"] == "TPV":
                yield from self._tpv(found)
                if self._wants_fix():
                    yield _fix(found)
            elif found["class"] == "SKY" and "satellites" in found:  # Some hold only the DOPs.
                yield self._sky(found)
        except (ValueError, TypeError, KeyError, AttributeError, ArithmeticError, RecursionError):
            self._skipped["damaged line"] += 1

    def _tpv(self, found: dict[str, Any]) -> Iterator[Report]:
        name = str(found.get("device", ""))
        device = self._devices[name]
        device.has_tpv = True
        device.has_fixed |= found.get("mode", 0) >= _MIN_FIX_MODE
        stamp = _stamp(found.get("time"), device.has_fixed)
        if stamp.is_blank:
            # An epoch may have several TPVs too, so only one that follows a SKY begins the next.
            if device.reported:
                device.move_to(BLANK)
                yield Report(MessageType.SKY, BLANK, (), name, begins_epoch=True)
        elif not (device.sky_has_time and stamp.since(device.stamp) < 0):  # It may lag the SKY.
            device.move_to(stamp)
            yield Report(MessageType.SKY, stamp, (), name)

    def _sky(self, found: dict[str, Any]) -> Report:
        name = str(found.get("device", ""))
        device = self._devices[name]
        satellites = found["satellites"]
        samples, dropped = self._signals.samples([_signal(satellite) for satellite in satellites])
        device.has_fixed |= any(satellite.get("used") for satellite in satellites)
        stamp = _stamp(found.get("time"), device.has_fixed)
        device.sky_has_time = not stamp.is_blank
        if device.sky_has_time:
            device.move_to(stamp)
        new = device.unreported(samples)
        report = Report(MessageType.SKY, device.stamp, new, name)
        if not self._wants_directions():
            return report
        tracked = (each for place, each in enumerate(satellites) if place not in dropped)
        of_sample = dict(zip(samples, tracked, strict=True))
        undecoded = Undecoded(_decode, [of_sample[sample] for sample in new])
        return report._replace(undecoded=undecoded, directions=_directions(satellites))


def _number(found: dict[str, Any], key: str) -> float:
    """NaN if it is missing, or no sane number."""
    value = found.get(key)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e18 else math.nan


def _fix(tpv: dict[str, Any]) -> ReceiverReport:
    mode = tpv.get("mode", 0)
    # "alt" is above the sea for some receivers and above the ellipsoid for others.
    height_m = _number(tpv, "altHAE") if mode >= _3D_MODE else math.nan
    values = [(obs.LEAP_SECONDS, _number(tpv, "leapseconds"), "")]
    if mode >= _MIN_FIX_MODE:
        values += position(_number(tpv, "lat"), _number(tpv, "lon"), height_m)
        values.append((obs.CLOCK_BIAS, _number(tpv, "clockbias") / 1e9, ""))
    feed = Feed(MessageType.SKY, str(tpv.get("device", "")))
    return ReceiverReport(values, rank=Rank.TPV, feed=feed)


def _decode(skies: Sequence[list[dict[str, Any]]]) -> Decoded:
    satellites = [satellite for sky in skies for satellite in sky]
    elevation_deg, azimuth_deg = (
        np.array([_number(satellite, key) for satellite in satellites]) for key in ("el", "az")
    )
    return directions(elevation_deg, azimuth_deg)


def _directions(satellites: list[dict[str, Any]]) -> Iterator[Direction]:
    for satellite in satellites:
        if name := _name(_signal(satellite)[0]):
            yield name[0], _number(satellite, "el"), _number(satellite, "az")


def _stamp(time: object, is_set: bool) -> Stamp:
    """Times are ISO 8601 in UTC. Before gpsd 3.0 they were seconds since 1970."""
    if isinstance(time, str) and (parsed := parse_timestamp(time)) and parsed.day is not None:
        gps_s = gps_from_unix(parsed.day * DAY_S + parsed.seconds)
    elif isinstance(time, float) and 0 < time < _MAX_UNIX_S:
        gps_s = gps_from_unix(time)
    else:
        return BLANK
    return Stamp(gps_s % WEEK_S, WEEK_S, gps_s, is_set)


def _signal(satellite: dict[str, Any]) -> tuple[_Key, float, bool]:
    if "gnssid" in satellite and "svid" in satellite:
        key: _Key = int(satellite["gnssid"]), int(satellite["svid"]), int(satellite.get("sigid", 0))
    else:
        key = None, int(satellite.get("PRN", 0)), 0
    # gpsd passes on the quality indicator of UBX.
    out_of_lock = 0 <= satellite.get("qual", CODE_LOCKED) < CODE_LOCKED
    return key, float(satellite.get("ss") or 0), out_of_lock


@lru_cache(maxsize=1024)
def _name(key: _Key) -> tuple[str, str] | None:
    gnss_id, number, signal_id = key
    if gnss_id is None:  # It came with gpsd 3.18.
        satellite = satellite_in_ranges(number, SHARED_NMEA_NUMBERS)
    else:
        satellite = satellite_name(UBLOX_SYSTEMS.get(gnss_id, ""), number)
    return None if satellite is None else (satellite, ublox_signal(satellite, signal_id))
