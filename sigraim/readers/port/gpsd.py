"""gpsd's JSON, as `gpspipe -w` prints it: C/N0 from SKY objects, and times from SKY and TPV."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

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
from sigraim.readers.port.report import Message, Report, Signals
from sigraim.readers.source import Source, decode
from sigraim.readers.tables.dates import parse_timestamp
from sigraim.readers.timing.stamps import BLANK, Stamp

OBJECT_START = b'{"class":'

_MIN_FIX_MODE = 2
_CODE_LOCKED = 4  # The lowest `qual` of a signal in lock, as in UBX.

_Key = tuple[int | None, int, int]  # gnssid, svid or PRN, and sigid.


@dataclass
class _Device:
    stamp: Stamp = BLANK
    has_fixed: bool = False
    sky_has_time: bool = False
    reported: set[Sample] = field(default_factory=set)  # In the current epoch.


class Decoder:
    """Turns lines into reports."""

    def __init__(self, source: Source, collector: Collector):
        self._skipped = source.skipped
        self._signals = Signals(source, collector, _name)
        self._devices: defaultdict[str, _Device] = defaultdict(_Device)

    def reports(self, line: bytes) -> Iterator[Report]:
        try:
            # gpspipe may put its own time before each line.
            found, _ = json.JSONDecoder().raw_decode(decode(line[line.index(OBJECT_START) :]))
            if found["class"] in ("TPV", "SKY"):
                yield from self._object_reports(found)
        except (ValueError, TypeError, KeyError, AttributeError, ArithmeticError, RecursionError):
            self._skipped["damaged line"] += 1

    def _object_reports(self, found: dict[str, Any]) -> Iterator[Report]:
        name = str(found.get("device", ""))
        device = self._devices[name]
        satellites = found.get("satellites")
        if found["class"] == "SKY" and satellites is None:  # It holds only the DOPs.
            return
        signals = [_signal(satellite) for satellite in satellites or ()]
        device.has_fixed |= found.get("mode", 0) >= _MIN_FIX_MODE or found.get("uSat", 0) > 0
        stamp = _stamp(found.get("time"), device.has_fixed)
        if found["class"] == "TPV":
            # Its time may lag that of SKY, so it serves only where SKY has none or has stopped.
            if device.sky_has_time and not stamp.since(device.stamp) > 0:
                return
        elif stamp.is_blank:
            stamp, device.sky_has_time = device.stamp, False
        else:
            device.sky_has_time = True
        begins_blank = found["class"] == "TPV" and stamp.is_blank
        if begins_blank or not (stamp.is_blank or stamp.same_time(device.stamp)):
            device.reported.clear()
        device.stamp = stamp
        yield Report(Message.SKY, stamp, self._unreported(device, signals), name, begins_blank)

    def _unreported(self, device: _Device, signals: list[tuple[_Key, float, bool]]) -> list[Sample]:
        """gpsd sends a SKY for each of the receiver's messages, so an epoch may have several."""
        samples = self._signals.samples(signals)
        if device.stamp.is_blank:
            return samples
        seen = {series for series, _, _ in device.reported}
        new = [sample for sample in samples if sample[0] not in seen]
        changed = sum(sample[0] in seen and sample not in device.reported for sample in samples)
        if 2 * changed > len(samples):  # A new measurement, under a time that has not moved on.
            device.reported = set(samples)
            return samples
        device.reported.update(new)
        return new


def _stamp(time: object, is_set: bool) -> Stamp:
    """Times are ISO 8601 in UTC. Before gpsd 3.0 they were seconds since 1970."""
    if isinstance(time, str) and (parsed := parse_timestamp(time)) and parsed.day is not None:
        gps_s = gps_from_unix(parsed.day * DAY_S + parsed.seconds)
    elif isinstance(time, float) and 0 < time < 1e10:
        gps_s = gps_from_unix(time)
    else:
        return BLANK
    return Stamp(gps_s % WEEK_S, WEEK_S, gps_s, is_set)


def _signal(satellite: dict[str, Any]) -> tuple[_Key, float, bool]:
    if "gnssid" in satellite and "svid" in satellite:
        key: _Key = int(satellite["gnssid"]), int(satellite["svid"]), int(satellite.get("sigid", 0))
    else:
        key = None, int(satellite.get("PRN", 0)), 0
    out_of_lock = 0 <= satellite.get("qual", _CODE_LOCKED) < _CODE_LOCKED
    return key, float(satellite.get("ss") or 0), out_of_lock


def _name(key: _Key) -> tuple[str, str] | None:
    gnss_id, number, signal_id = key
    if gnss_id is None:  # It came with gpsd 3.18.
        satellite = satellite_in_ranges(number, SHARED_NMEA_NUMBERS)
    else:
        satellite = satellite_name(UBLOX_SYSTEMS.get(gnss_id, ""), number)
    return None if satellite is None else (satellite, ublox_signal(satellite, signal_id))
