"""NMEA 0183: signals from GSV, each at the latest time that a sentence gave, and the position."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, product
from string import hexdigits

import numpy as np

from sigraim.errors import InputError
from sigraim.readers.collector import UNTIMED, Collector
from sigraim.readers.pending import Sample
from sigraim.readers.source import Source
from sigraim.readers.streams.nmea_names import Name, Names
from sigraim.readers.streams.nmea_time import RECEIVER_TALKERS, TIME_FIELDS, NmeaClock, has_fix
from sigraim.readers.streams.records import Decoded, Undecoded, directions
from sigraim.readers.streams.report import (
    DIRECTION,
    POSITION,
    UNKNOWN_SATELLITE,
    AnyReport,
    Direction,
    MessageType,
    Rank,
    ReceiverReport,
    Report,
    position,
)
from sigraim.readers.timing.stamps import Stamp

SENTENCE = re.compile(rb"\$([A-Z][A-Z0-9]{2,9}),([ -#%-)+-~]*)(?:\*([0-9A-Fa-f]{2})|(?=[\r\n]))")

_MAX_SENTENCE_BYTES = 1024
_MAX_KINDS_OF_GSV = 1000  # Only junk has so many talkers and signal ids.
_MAX_NUMBER = 999
_ROUNDS_BEFORE_COUNTING = 3
_COMMENT = re.compile(rb"(?m)^#[\t -~]*(?=[\r\n])")
# The sentences with a position: the field of its latitude, and those that add up to its height,
# which are the altitude and the geoid's.
_POSITIONS = {
    b"GGA": (Rank.GGA, 1, (8, 10)),
    b"GNS": (Rank.GNS, 1, (8, 9)),
    b"RMC": (Rank.RMC, 2, ()),
}
_HEX = {bytes(pair): int(bytes(pair), 16) for pair in product(hexdigits.encode(), repeat=2)}
_SIGNS = {b"N": 1, b"S": -1}, {b"E": 1, b"W": -1}


def end_of_sentences(text: bytes) -> int:
    """In text with no line ending, where a sentence that is not yet whole can begin."""
    if len(text) <= _MAX_SENTENCE_BYTES:
        return 0
    return max(text.rfind(b"$"), len(text) - _MAX_SENTENCE_BYTES)


class NmeaDecoder:
    """Turns whole lines into reports."""

    def __init__(self, source: Source, collector: Collector, rate_hz: float | None):
        self._source = source
        self._has_rate = rate_hz is not None
        self._satellites = _Satellites(source, collector)
        self._clock = NmeaClock()
        self._with_checksum: set[bytes] = set()
        self._in_round: set[tuple[bytes, ...]] = set()  # Which GSV sentences the epoch has had.
        # What comes before the first time sentence waits here, in case none ever does.
        self._untimed: list[Report] | None = []
        self._untimed_rounds = 0
        self._wants_directions = collector.demand(*DIRECTION)
        self._wants_position = {kind: collector.demand(*POSITION) for kind in _POSITIONS}

    def reports(self, text: bytes) -> Iterator[AnyReport]:
        samples: list[Sample] = []
        angles: list[bytes] = []  # Each sample's elevation and azimuth, if they are wanted.
        for address, fields in self._sentences(text):
            try:
                if address[2:] == b"GSV":
                    # After three fields of header and four for each satellite come the ids.
                    ids = fields[len(fields) - (len(fields) - 3) % 4 :]
                    with_angles = bool(angles) if samples else self._wants_directions()
                    found, their_angles = self._satellites.samples(
                        address[:2], fields, ids, text, with_angles
                    )
                    if self._comes_round((address, fields[1], *ids)):
                        yield from self._gsv_reports(samples, angles)
                        samples, angles = [], []
                    samples += found
                    angles += their_angles
                else:
                    if samples:
                        yield from self._gsv_reports(samples, angles)
                        samples, angles = [], []
                    yield from self._time_reports(address, fields)
            except InputError:
                raise
            except (ValueError, IndexError):
                self._source.skipped["damaged sentence"] += 1
        yield from self._gsv_reports(samples, angles)

    def finish(self) -> list[Report]:
        """The reports that were waiting for a time."""
        if not self._has_rate:
            self._drop_untimed()
        return self._untimed or []

    def _sentences(self, text: bytes) -> Iterator[tuple[bytes, list[bytes]]]:
        """The address and fields of each sound sentence that has satellites or a time."""
        if b"#" in text:
            text = _COMMENT.sub(b"", text)
        if not (starts := text.count(b"$")):
            return
        running_xor = np.bitwise_xor.accumulate(np.frombuffer(text, np.uint8)).tobytes()
        for match in SENTENCE.finditer(text):
            starts -= 1
            address, body, checksum = match.groups()
            if checksum:
                if running_xor[match.start()] ^ running_xor[match.end(2) - 1] != _HEX[checksum]:
                    self._source.skipped["sentence with a bad checksum"] += 1
                    continue
                self._with_checksum.add(address)
            elif address in self._with_checksum:
                self._source.skipped["sentence without its checksum"] += 1
                continue
            kind = address[2:]
            # A maker's own sentences start with P, and Garmin's PGRMC is no RMC.
            if kind == b"GSV" or (kind in TIME_FIELDS and not address.startswith(b"P")):
                yield address, body.split(b",")
        self._source.count("damaged sentence", starts)

    def _comes_round(self, key: tuple[bytes, ...]) -> bool:
        """Whether the epoch has had the GSV with this address, number and ids already."""
        again = key in self._in_round
        if again or len(self._in_round) > _MAX_KINDS_OF_GSV:
            self._in_round.clear()
            self._clock.missed_epoch()
            self._untimed_rounds += 1
        self._in_round.add(key)
        return again

    def _gsv_reports(self, samples: list[Sample], angles: list[bytes]) -> Iterator[Report]:
        if not samples:
            return
        report = Report(MessageType.GSV, self._clock.stamp, samples)
        if angles:
            pointing = self._satellites.directions(samples, angles)
            report = report._replace(undecoded=Undecoded(_decode, angles), directions=pointing)
        if self._untimed is None:
            yield report
            return
        self._untimed.append(report)
        if not self._has_rate:
            self._drop_untimed()
        elif self._untimed_rounds >= _ROUNDS_BEFORE_COUNTING:
            yield from self._untimed
            self._untimed = None

    def _time_reports(self, address: bytes, fields: list[bytes]) -> Iterator[AnyReport]:
        before = self._clock.stamp
        if self._clock.take(address, fields):
            self._drop_untimed()
            self._untimed = None
            stamp = self._clock.stamp
            if not stamp.same_time(before):
                self._in_round.clear()
            yield Report(MessageType.GSV, stamp, begins_epoch=stamp.is_blank)
        if (is_wanted := self._wants_position.get(address[2:])) and is_wanted():
            yield _position(address, fields, self._clock.stamp)

    def _drop_untimed(self) -> None:
        while self._untimed:
            self._source.count(UNTIMED, len(self._untimed.pop().samples))


class _Satellites:
    """Turns the fields of GSV sentences into samples."""

    def __init__(self, source: Source, collector: Collector):
        self._source = source
        self._collector = collector
        self._names = Names()
        self._series: dict[tuple[bytes, ...], dict[bytes, int | None]] = {}
        self._surveyed = b""
        self._satellite_of: dict[int, str] = {}

    def samples(
        self, talker: bytes, fields: list[bytes], ids: list[bytes], text: bytes, with_angles: bool
    ) -> tuple[list[Sample], list[bytes]]:
        """`text` is all that has arrived with this sentence, and may settle a doubtful number."""
        if len(fields) < 3 or len(ids) > 2:
            raise ValueError
        if len(self._series) > _MAX_KINDS_OF_GSV:
            self._series.clear()
        known = self._series.setdefault((talker, *ids), {})
        samples: list[Sample] = []
        angles: list[bytes] = []
        rest = iter(fields[3:])
        # Four fields at a time, which leaves out the ids. `strict=False` would cost time here.
        for number, elevation, azimuth, cn0 in zip(rest, rest, rest, rest):  # noqa: B905
            if not cn0:
                continue
            series = known[number] if number in known else self._look_up(talker, number, ids, text)
            if series is not None:
                samples.append((series, float(cn0), False))
                if with_angles:
                    angles += elevation, azimuth
            elif float(cn0):
                self._source.skipped[UNKNOWN_SATELLITE] += 1
        return samples, angles

    def directions(self, samples: list[Sample], angles: list[bytes]) -> Iterator[Direction]:
        for sample, elevation, azimuth in zip(samples, angles[::2], angles[1::2], strict=True):
            yield self._satellite_of[sample[0]], _number(elevation), _number(azimuth)

    def _look_up(self, talker: bytes, field: bytes, ids: list[bytes], text: bytes) -> int | None:
        if not field.strip() or not 0 < (number := int(field)) <= _MAX_NUMBER:
            return None
        is_new = self._names.see(talker, number)
        name = self._names.name(talker, number, ids)
        if name and name.doubt and text is not self._surveyed:
            self._surveyed = text
            self._names.survey(text)
            name = self._names.name(talker, number, ids)
        if name and name.doubt:
            if is_new and self._source.live:  # The rest of its epoch may yet settle it.
                return None
            self._collector.note(name.doubt)
            return self._number_of(name)
        series = name and self._number_of(name)
        self._series[(talker, *ids)][field] = series
        return series

    def _number_of(self, name: Name) -> int:
        series = self._collector.series(name.satellite, name.signal)
        self._satellite_of[series] = name.satellite
        return series


@lru_cache(maxsize=1024)  # Most angles are whole degrees.
def _number(field: bytes) -> float:
    try:
        return float(field)
    except ValueError:
        return math.nan


def _decode(angles: Sequence[list[bytes]]) -> Decoded:
    degrees = np.fromiter(map(_number, chain.from_iterable(angles)), float)
    return directions(degrees[::2], degrees[1::2])


def _position(address: bytes, fields: list[bytes], stamp: Stamp) -> ReceiverReport:
    rank, at, height_fields = _POSITIONS[address[2:]]
    if not address.startswith(RECEIVER_TALKERS):
        rank = Rank.OTHER_INSTRUMENT
    if len(fields) < at + 4 or not has_fix(address[2:], fields):
        return ReceiverReport(position(), stamp, rank)
    latitude_deg = _degrees(fields[at]) * _SIGNS[0].get(fields[at + 1], math.nan)
    longitude_deg = _degrees(fields[at + 2]) * _SIGNS[1].get(fields[at + 3], math.nan)
    if not height_fields:  # Another sentence may give it.
        return ReceiverReport(position(latitude_deg, longitude_deg)[:2], stamp, rank)
    height_m = sum(_number(fields[at]) if at < len(fields) else math.nan for at in height_fields)
    return ReceiverReport(position(latitude_deg, longitude_deg, height_m), stamp, rank)


def _degrees(field: bytes) -> float:
    """From degrees and minutes, written as in 4807.038."""
    degrees, minutes = divmod(_number(field), 100)
    return degrees + minutes / 60 if degrees >= 0 and minutes < 60 else math.nan
