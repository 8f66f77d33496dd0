"""gpsd's JSON, as `gpspipe -w` prints it: signals from SKY objects, and the receiver from TPV."""

import json
import math
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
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
from sigraim.readers.source import Source
from sigraim.readers.streams import warnings
from sigraim.readers.streams.frames import Split
from sigraim.readers.streams.pulse import Pulse
from sigraim.readers.streams.records import Decoded, directions
from sigraim.readers.streams.report import (
    DIRECTION,
    NO_SIGNALS,
    POSITION,
    UNKNOWN_SATELLITE,
    AnyReport,
    Direction,
    Feed,
    MessageType,
    Rank,
    ReceiverReport,
    Report,
    Signals,
    position,
)
from sigraim.readers.streams.ubx import CODE_LOCKED
from sigraim.readers.tables.dates import parse_timestamp
from sigraim.readers.timing.stamps import BLANK, Stamp

# The key may stand anywhere in its object, and a tool may have put spaces in.
OBJECT = re.compile(rb'"class"\s*:\s*"[A-Z]')

_JSON = json.JSONDecoder()
_OBJECT_START = re.compile(r'\{\s*(?:"|\Z)')
_LINE_END = re.compile(r"[\r\n]")
_MAX_OBJECT_BYTES = 1 << 18  # gpsd's longest have about 20 kB, and a few times that with spaces.
_MIN_FIX_MODE, _3D_MODE = 2, 3
_MAX_UNIX_S = 1e10
_MIN_NEW_SKY_S = 0.99  # A receiver with faster fixes than 1 Hz may list its satellites at 1 Hz.
_SBAS, _GALILEO = 1, 2  # As `gnssid`.
_E1_IDS, _NMEA_E1_ID = (0, 1), 4  # As `sigid`. For u-blox, 4 is E5a.
# Some drivers give an SBAS satellite's PRN less 119. From 33 on, the numbers are NMEA's.
_SBAS_PRN_OFFSET, _MAX_SBAS_SLOT = 119, 32

_Key = tuple[int | None, int, int]  # gnssid, svid or PRN, and sigid.
_Object = dict[str, Any]
_Sample = tuple[float, bool, _Object]  # C/N0, loss of lock, and the satellite's object.


@dataclass
class _Device:
    """gpsd sends a SKY for each of the receiver's messages, so an epoch may have several.

    Attributes:
        reported: The C/N0 of each series in the current epoch.
        last_sky: That of the latest SKY, and `last_sky_stamp` the time at which it was new.
        has_lost_time: Whether a TPV without a time has come since that SKY.
    """

    stamp: Stamp = BLANK
    has_fixed: bool = False
    has_tpv: bool = False
    has_e1: bool = False
    sky_has_time: bool = False
    has_lost_time: bool = False
    reported: dict[int, float] = field(default_factory=dict)
    last_sky: dict[int, float] = field(default_factory=dict)
    last_sky_stamp: Stamp = BLANK

    def move_to(self, stamp: Stamp) -> None:
        if not stamp.same_time(self.stamp):
            self.reported = {}
        self.stamp, self.has_lost_time = stamp, False

    def begins_blank_epoch(self, sky: dict[int, float]) -> bool:
        """With no time, an epoch ends when the list of satellites starts again, or changes."""
        if not self.has_lost_time:
            return False
        self.has_lost_time = False
        goes_on = sky.items() >= self.last_sky.items() or sky.keys().isdisjoint(self.reported)
        if self.reported and sky and goes_on and (self.stamp.is_blank or sky == self.last_sky):
            return False
        if not (sky or self.reported):  # Nothing tells one empty epoch from the next.
            return False
        self.move_to(BLANK)
        return True

    def unreported(self, sky: dict[int, float]) -> list[int]:
        """The series for which this SKY has a new sample."""
        is_copy, self.last_sky = sky == self.last_sky, sky
        if (
            is_copy
            and not self.sky_has_time
            and 0 < self.stamp.since(self.last_sky_stamp) < _MIN_NEW_SKY_S
        ):
            return []
        self.last_sky_stamp = self.stamp
        changed = sum(self.reported.get(series, cn0) != cn0 for series, cn0 in sky.items())
        has_no_epochs = self.stamp.is_blank and not self.has_tpv
        if changed > len(sky) / 2 or has_no_epochs:  # A new measurement, under no new time.
            self.reported = {}
        new = [series for series in sky if series not in self.reported]
        self.reported = sky | self.reported
        return new


class GpsdDecoder:
    """Turns text into reports."""

    def __init__(self, source: Source, collector: Collector, pulse: Pulse):
        self._skipped = source.skipped
        self._collector = collector
        self._pulse = pulse
        self._open_object = b""
        self._devices: defaultdict[str, _Device] = defaultdict(_Device)
        self._series: list[int] = []  # Of the samples of the text that is being read.
        self._samples: list[_Sample] = []
        self._wants_directions = collector.demand(*DIRECTION)
        self._wants_fix = collector.demand(*POSITION, obs.LEAP_SECONDS, obs.CLOCK_BIAS)

    def reports(self, split: Split, final: bool) -> list[AnyReport]:
        """Of the objects that this text makes whole."""
        carried = len(self._open_object)
        if not (objects := list(self._objects(self._open_object + split.text, final))):
            return []
        places = split.places(np.array([end for end, _ in objects]) - carried)
        types = [
            zlib.crc32(ascii([each["class"], each.get("device")]).encode()) for _, each in objects
        ]
        self._pulse.hear(places, np.array(types))
        self._series, self._samples = [], []
        reports: list[AnyReport] = []
        for place, (_, found) in zip(places.tolist(), objects, strict=True):
            try:
                reports += self._read(place, found)
            except ValueError, TypeError, KeyError, AttributeError, ArithmeticError:
                self._skipped["damaged line"] += 1
        signals = self._signals()
        return [
            each._replace(signals=signals, directions=each.directions if signals.decode else ())
            if isinstance(each, Report)
            else each
            for each in reports
        ]

    def _objects(self, data: bytes, final: bool) -> Iterator[tuple[int, _Object]]:
        """Each object with a class, after the place of its end. It may span lines."""
        self._open_object = b""
        if b"{" not in data:
            return
        text, at = data.decode("latin-1"), 0  # It keeps the places.
        while start := _OBJECT_START.search(text, at):
            try:
                found, at = _JSON.raw_decode(text, start.start())
            except (ValueError, RecursionError) as error:
                rest_of_line = _LINE_END.search(text, getattr(error, "pos", start.end()))
                if not (final or rest_of_line) and len(text) - start.start() < _MAX_OBJECT_BYTES:
                    self._open_object = text[start.start() :].encode("latin-1")
                    return
                line_end = _LINE_END.search(text, start.end())
                at = line_end.end() if line_end else len(text)
                if self._devices or '"class"' in text[start.start() : at]:
                    self._skipped["damaged line"] += 1
                # An error counts the lines before it, which would make many of them slow.
                text, at = text[at:], 0
            else:
                if "class" in found:
                    yield len(data) - len(text) + at - 1, found

    def _read(self, place: int, found: _Object) -> Iterator[AnyReport]:
        if found["class"] == "POLL":  # The answer to a poll has the latest of each device.
            for each in (*found.get("tpv", ()), *found.get("sky", ())):
                yield from self._read(place, each) if each["class"] != "POLL" else ()
        elif found["class"] == "TPV":
            yield from self._tpv(place, found)
            if self._wants_fix():
                yield _fix(found).at(place)
        elif found["class"] == "SKY" and "satellites" in found:  # Some hold only the DOPs.
            yield self._sky(place, found)

    def _tpv(self, place: int, found: _Object) -> Iterator[Report]:
        feed = _feed(found)
        device = self._devices[feed.origin]
        device.has_tpv = True
        device.has_fixed |= found.get("mode", 0) >= _MIN_FIX_MODE
        stamp = _stamp(found.get("time"), device.has_fixed)
        if stamp.is_blank:
            device.has_lost_time = True
        elif not (device.sky_has_time and stamp.since(device.stamp) < 0):  # It may lag the SKY.
            device.move_to(stamp)
            yield Report(place, feed, stamp)

    def _sky(self, place: int, found: _Object) -> Report:
        feed, satellites = _feed(found), found["satellites"]
        device = self._devices[feed.origin]
        samples = self._tracked(device, satellites)
        device.has_fixed |= any(satellite.get("used") for satellite in satellites)
        stamp = _stamp(found.get("time"), device.has_fixed)
        device.sky_has_time = not stamp.is_blank
        if device.sky_has_time:
            device.move_to(stamp)
        sky = {series: sample[0] for series, sample in samples.items()}
        begins_epoch = device.begins_blank_epoch(sky)
        new = device.unreported(sky)
        rows = range(len(self._series), len(self._series) + len(new))
        self._series += new
        self._samples += [samples[series] for series in new]
        pointing = _directions(satellites)
        return Report(place, feed, device.stamp, NO_SIGNALS, rows, pointing, begins_epoch)

    def _tracked(self, device: _Device, satellites: list[_Object]) -> dict[int, _Sample]:
        signals = [_signal(satellite) for satellite in satellites]
        device.has_e1 |= any(key[0] == _GALILEO and key[2] in _E1_IDS for key, _, _ in signals)
        samples: dict[int, _Sample] = {}
        for (key, cn0_dbhz, out_of_lock), satellite in zip(signals, satellites, strict=True):
            if not cn0_dbhz:  # It is searched for, but not tracked.
                continue
            # No receiver tracks E5a without E1.
            if key[0] == _GALILEO and key[2] == _NMEA_E1_ID and not device.has_e1:
                key = _GALILEO, key[1], _E1_IDS[0]
                self._collector.note(warnings.GALILEO_E1)
            if name := _name(key):
                samples.setdefault(
                    self._collector.series(*name), (cn0_dbhz, out_of_lock, satellite)
                )
            else:
                self._skipped[UNKNOWN_SATELLITE] += 1
        return samples

    def _signals(self) -> Signals:
        samples = self._samples

        def decode() -> Decoded:
            angles = ([_number(each[2], key) for each in samples] for key in ("el", "az"))
            return directions(*map(np.array, angles))

        return Signals(
            np.array(self._series, np.intp),
            np.array([each[0] for each in samples], float),
            np.array([each[1] for each in samples], bool),
            decode=decode if samples and self._wants_directions() else None,
        )


def _feed(found: _Object) -> Feed:
    return Feed(MessageType.SKY, str(found.get("device", "")))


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
    return ReceiverReport(values, rank=Rank.TPV, feed=_feed(tpv))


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
        if key[0] == _SBAS and satellite.get("PRN") == key[1] + _SBAS_PRN_OFFSET:
            key = _SBAS, key[1] + _SBAS_PRN_OFFSET, key[2]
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
    elif gnss_id == _SBAS and 0 < number <= _MAX_SBAS_SLOT:
        satellite = satellite_name("S", number + _SBAS_PRN_OFFSET)
    else:
        satellite = satellite_name(UBLOX_SYSTEMS.get(gnss_id, ""), number)
    return None if satellite is None else (satellite, ublox_signal(satellite, signal_id))
