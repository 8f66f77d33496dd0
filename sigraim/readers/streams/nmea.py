"""NMEA 0183: signals from GSV, each at the latest time that a sentence gave, and the position."""

import math

import numpy as np

from sigraim.readers.collector import UNTIMED, Collector
from sigraim.readers.source import Source
from sigraim.readers.streams.frames import Split
from sigraim.readers.streams.gsv import Gsv, GsvReader
from sigraim.readers.streams.nmea_time import RECEIVER_TALKERS, TIME_FIELDS, NmeaClock, has_fix
from sigraim.readers.streams.pulse import Pulse
from sigraim.readers.streams.records import Memo
from sigraim.readers.streams.report import (
    POSITION,
    AnyReport,
    Feed,
    MessageType,
    Rank,
    ReceiverReport,
    ReceiverValue,
    Report,
    position,
)
from sigraim.readers.streams.sentences import SentenceChecker, end_of_sentences, spelled
from sigraim.readers.tables.cells import number_or_nan
from sigraim.readers.timing.stamps import BLANK

_FEED = Feed(MessageType.GSV)
_OTHER, _GSV, _TIME = range(3)  # What a sentence is read for.
_MAX_KINDS_OF_GSV = 1000  # Only junk has so many talkers and signal ids.
_ROUNDS_BEFORE_COUNTING = 3
# The sentences with a position: the field of its latitude, and those that add up to its height,
# which are the altitude and the geoid's.
_POSITIONS = {
    b"GGA": (Rank.GGA, 1, (8, 10)),
    b"GNS": (Rank.GNS, 1, (8, 9)),
    b"RMC": (Rank.RMC, 2, ()),
}
_SIGNS = {b"N": 1, b"S": -1}, {b"E": 1, b"W": -1}


class NmeaDecoder:
    """Turns text into reports."""

    def __init__(self, source: Source, collector: Collector, pulse: Pulse, rate_hz: float | None):
        self._source = source
        self._pulse = pulse
        self._has_rate = rate_hz is not None
        self._open_line = b""
        self._checker = SentenceChecker(source)
        self._uses = Memo(_use, np.int8)
        self._satellites = GsvReader(source, collector)
        self._clock = NmeaClock()
        self._in_round: set[int] = set()  # Which GSV sentences the epoch has had.
        # What comes before the first time sentence waits here, in case none ever does.
        self._untimed: list[Report] | None = []
        self._untimed_rounds = 0
        self._wants_position = {kind: collector.demand(*POSITION) for kind in _POSITIONS}
        self._reports: list[AnyReport] = []

    def reports(self, split: Split, final: bool) -> list[AnyReport]:
        """Of the sentences that this text makes whole."""
        text, carried = self._open_line + split.text, len(self._open_line)
        end = len(text) if final else end_of_sentences(text)
        self._open_line, self._reports = text[end:], []
        if text.find(b"$", 0, end) >= 0:
            self._read(text[:end], split, carried)
        if final and not self._has_rate:
            self._drop_untimed()
        elif final:
            self._release_untimed()
        return self._reports

    def _read(self, text: bytes, split: Split, carried: int) -> None:
        sentences, sound = self._checker.sound(text)
        places = split.places(sentences.ends - carried)
        uses = self._uses(sentences.addresses[sound])
        gsv = self._satellites.read(sentences, sound[uses == _GSV])
        types = sentences.addresses.copy()
        types[gsv.indexes] = gsv.parts
        self._pulse.hear(places[sound], types[sound])

        times = sound[uses == _TIME]
        gsv_before = np.searchsorted(gsv.indexes, times)
        columns = places[times], sentences.starts[times] + 1, sentences.ends[times], gsv_before
        parts, gsv_places, done = gsv.parts.tolist(), places[gsv.indexes].tolist(), 0
        for place, start, end, due in zip(*(each.tolist() for each in columns), strict=True):
            if done < due:
                self._take_gsv(gsv, parts, gsv_places, done, due)
                done = due
            fields = text[start:end].split(b",")
            try:
                self._take_time(place, fields.pop(0), fields)
            except ValueError, IndexError:
                self._source.skipped["damaged sentence"] += 1
        self._take_gsv(gsv, parts, gsv_places, done, len(parts))

    def _take_gsv(
        self, gsv: Gsv, parts: list[int], places: list[int], first: int, end: int
    ) -> None:
        """A run of GSV sentences. Where one of the epoch comes again, so does a new round."""
        new = set(parts[first:end])
        is_one_round = len(new) == end - first and new.isdisjoint(self._in_round)
        if is_one_round and len(self._in_round) <= _MAX_KINDS_OF_GSV:
            self._in_round |= new
        else:
            for index in range(first, end):
                if parts[index] in self._in_round or len(self._in_round) > _MAX_KINDS_OF_GSV:
                    self._in_round.clear()
                    self._clock.missed_epoch()
                    self._untimed_rounds += 1
                    self._report_gsv(gsv, places, first, index)
                    first = index
                self._in_round.add(parts[index])
        self._report_gsv(gsv, places, first, end)

    def _report_gsv(self, gsv: Gsv, places: list[int], first: int, end: int) -> None:
        if not (rows := range(gsv.bounds[first], gsv.bounds[end])):
            return
        has_angles = gsv.signals.decode is not None
        pointing = (
            self._satellites.directions(gsv.signals, slice(rows.start, rows.stop))
            if has_angles
            else ()
        )
        report = Report(places[first], _FEED, self._clock.stamp, gsv.signals, rows, pointing)
        if self._untimed is None:
            self._reports.append(report)
            return
        self._untimed.append(report)
        if not self._has_rate:
            self._drop_untimed()
        elif self._untimed_rounds >= _ROUNDS_BEFORE_COUNTING:
            self._release_untimed(report.place)

    def _take_time(self, place: int, address: bytes, fields: list[bytes]) -> None:
        before = self._clock.stamp
        if self._clock.take(address, fields):
            if self._untimed is not None:
                self._drop_untimed()
                self._untimed = None
            stamp = self._clock.stamp
            if not stamp.same_time(before):
                self._in_round.clear()
            self._reports.append(Report(place, _FEED, stamp, begins_epoch=stamp is BLANK))
        if (is_wanted := self._wants_position.get(address[2:])) and is_wanted():
            values, rank = _position(address, fields)
            self._reports.append(ReceiverReport(values, self._clock.stamp, rank, place=place))

    def _release_untimed(self, place: int = 0) -> None:
        """They may have waited since earlier data, whose places mean nothing now."""
        self._reports += [report._replace(place=place) for report in self._untimed or ()]
        self._untimed = None

    def _drop_untimed(self) -> None:
        while self._untimed:
            self._source.count(UNTIMED, len(self._untimed.pop().samples))


def _use(address_word: int) -> int:
    address = spelled(address_word)
    if address[2:] == b"GSV":
        return _GSV
    # A maker's own sentences start with P, and Garmin's PGRMC is no RMC.
    return _TIME if address[2:] in TIME_FIELDS and not address.startswith(b"P") else _OTHER


def _position(address: bytes, fields: list[bytes]) -> tuple[list[ReceiverValue], Rank]:
    rank, at, height_fields = _POSITIONS[address[2:]]
    if not address.startswith(RECEIVER_TALKERS):
        rank = Rank.OTHER_INSTRUMENT
    if len(fields) < at + 4 or not has_fix(address[2:], fields):
        return position(), rank
    latitude_deg = _degrees(fields[at]) * _SIGNS[0].get(fields[at + 1], math.nan)
    longitude_deg = _degrees(fields[at + 2]) * _SIGNS[1].get(fields[at + 3], math.nan)
    if not height_fields:  # Another sentence may give it.
        return position(latitude_deg, longitude_deg)[:2], rank
    height_m = sum(
        number_or_nan(fields[at]) if at < len(fields) else math.nan for at in height_fields
    )
    return position(latitude_deg, longitude_deg, height_m), rank


def _degrees(field: bytes) -> float:
    """From degrees and minutes, written as in 4807.038."""
    degrees, minutes = divmod(number_or_nan(field), 100)
    return degrees + minutes / 60 if degrees >= 0 and minutes < 60 else math.nan
