"""NMEA 0183: C/N0 from GSV sentences, each at the time of the latest sentence that has one."""

import re
from collections.abc import Iterator

import numpy as np

from sigraim.errors import InputError
from sigraim.readers.collector import UNTIMED, Collector
from sigraim.readers.pending import Sample
from sigraim.readers.source import Source
from sigraim.readers.streams.nmea_names import Names
from sigraim.readers.streams.nmea_time import TIME_FIELDS, NmeaClock
from sigraim.readers.streams.report import UNKNOWN_SATELLITE, MessageType, Report

SENTENCE = re.compile(rb"\$([A-Z][A-Z0-9]{2,9}),([ -#%-)+-~]*)(?:\*([0-9A-Fa-f]{2})|(?=[\r\n]))")

_MAX_SENTENCE_BYTES = 1024
_MAX_KINDS_OF_GSV = 1000  # Only junk has so many talkers and signal ids.
_MAX_NUMBER = 999
_ROUNDS_BEFORE_COUNTING = 3
_COMMENT = re.compile(rb"(?m)^#[\t -~]*(?=[\r\n])")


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

    def reports(self, text: bytes) -> Iterator[Report]:
        samples: list[Sample] = []
        for address, fields in self._sentences(text):
            try:
                if address[2:] == b"GSV":
                    # After three fields of header and four for each satellite come the ids.
                    ids = fields[len(fields) - (len(fields) - 3) % 4 :]
                    found = self._satellites.samples(address[:2], fields, ids, text)
                    if self._comes_round((address, fields[1], *ids)):
                        yield from self._gsv_reports(samples)
                        samples = []
                    samples += found
                else:
                    yield from self._gsv_reports(samples)
                    samples = []
                    yield from self._time_reports(address, fields)
            except InputError:
                raise
            except (ValueError, IndexError):
                self._source.skipped["damaged sentence"] += 1
        yield from self._gsv_reports(samples)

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
                if running_xor[match.start()] ^ running_xor[match.end(2) - 1] != int(checksum, 16):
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

    def _gsv_reports(self, samples: list[Sample]) -> Iterator[Report]:
        if not samples:
            return
        report = Report(MessageType.GSV, self._clock.stamp, samples)
        if self._untimed is None:
            yield report
            return
        self._untimed.append(report)
        if not self._has_rate:
            self._drop_untimed()
        elif self._untimed_rounds >= _ROUNDS_BEFORE_COUNTING:
            yield from self._untimed
            self._untimed = None

    def _time_reports(self, address: bytes, fields: list[bytes]) -> Iterator[Report]:
        before = self._clock.stamp
        if self._clock.take(address, fields):
            self._drop_untimed()
            self._untimed = None
            stamp = self._clock.stamp
            if not stamp.same_time(before):
                self._in_round.clear()
            yield Report(MessageType.GSV, stamp, begins_epoch=stamp.is_blank)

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

    def samples(
        self, talker: bytes, fields: list[bytes], ids: list[bytes], text: bytes
    ) -> list[Sample]:
        """`text` is all that has arrived with this sentence, and may settle a doubtful number."""
        if len(fields) < 3 or len(ids) > 2:
            raise ValueError
        if len(self._series) > _MAX_KINDS_OF_GSV:
            self._series.clear()
        known = self._series.setdefault((talker, *ids), {})
        samples = []
        for index in range(3, len(fields) - len(ids), 4):
            number, cn0 = fields[index], fields[index + 3]
            if not cn0:
                continue
            series = known[number] if number in known else self._look_up(talker, number, ids, text)
            if series is not None:
                samples.append((series, float(cn0), False))
            elif float(cn0):
                self._source.skipped[UNKNOWN_SATELLITE] += 1
        return samples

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
            return self._collector.series(name.satellite, name.signal)
        series = name and self._collector.series(name.satellite, name.signal)
        self._series[(talker, *ids)][field] = series
        return series
