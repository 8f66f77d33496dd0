"""NMEA 0183: C/N0 from GSV sentences, each at the time of the latest sentence that has one."""

import re
from collections.abc import Iterator
from datetime import date

import numpy as np

from sigraim.errors import InputError
from sigraim.gnss.numbering import PRIMARY_SIGNAL, satellite_in_ranges, satellite_name
from sigraim.readers.collector import Collector, Sample, unwrap
from sigraim.readers.receivers.report import Message, Report
from sigraim.readers.source import Source

SENTENCE = re.compile(rb"\$([A-Z][A-Z0-9]{2,9}),([ -#%-)+-~]*)(?:\*([0-9A-Fa-f]{2})|(?=[\r\n]))")

_DAY_S = 86400
_MAX_SENTENCE_BYTES = 1024
_CYCLES_BEFORE_COUNTING = 3
_COMMENT = re.compile(rb"(?m)^#[\t -~]*(?=[\r\n])")
_TIME = re.compile(rb"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)")
_TIME_FIELD = {b"RMC": 0, b"GGA": 0, b"GNS": 0, b"ZDA": 0, b"GLL": 4, b"GST": 0, b"GBS": 0}
# The others may be late or early, so they serve only a log without these.
_MAIN_TIME_SENTENCES = (b"RMC", b"GGA", b"GNS")

_TALKERS = {b"GL": "R", b"GA": "E", b"GB": "C", b"BD": "C", b"GQ": "J", b"QZ": "J", b"GI": "I"}
_SYSTEM_IDS = {b"2": "R", b"3": "E", b"4": "C", b"5": "J", b"6": "I"}
_SHARED_NUMBERS = {
    "G": [range(1, 33)],
    "S": [range(33, 65), range(120, 159)],
    "R": [range(65, 97)],
    "J": [range(193, 201)],
    "C": [range(201, 264), range(401, 464)],
    "E": [range(301, 337)],
}
# The signal ids of NMEA 4.11, from 1 on. Where one covers data and pilot, the pilot is named.
_SIGNALS = {
    "G": ("1C", "1W", "1M", "2W", "2S", "2L", "5I", "5Q"),
    "S": ("1C", "", "", "", "", "", "5I", "5Q"),
    "R": ("1C", "1P", "2C", "2P"),
    "E": ("5Q", "7Q", "8Q", "6A", "6C", "1A", "1C"),
    "C": ("2I", "2Q", "1P", "1L", "5P", "7D", "8P", "6I", "6Q", "6P", "7I", "7Q"),
    "J": ("1C", "1S", "1L", "1Z", "2S", "2L", "5I", "5Q", "6S", "6E"),
    "I": ("5A", "9A", "5B", "9B", "1P"),
}


class Sentences:
    """Turns text, in pieces of any size, into reports."""

    def __init__(self, source: Source, collector: Collector, rate_hz: float | None):
        self._skipped = source.skipped
        self._collector = collector
        self._rate_hz = rate_hz
        self._rest = b""
        self._with_checksum: set[bytes] = set()
        self._has_main_time = self._has_time_sentence = False
        self._clock_s: float | None = None
        self._day_offset: int | None = None
        self._series: dict[tuple[bytes, ...], dict[bytes, int | None]] = {}
        # For a log that turns out to have no time sentences.
        self._untimed: list[Report] = []
        self._in_cycle: set[int] = set()
        self._cycle = 0
        self._counting = False

    def take(self, text: bytes) -> Iterator[Report]:
        """The reports in the lines that this text completes."""
        text = self._rest + text
        end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
        if len(text) - end > _MAX_SENTENCE_BYTES:
            end = max(text.rfind(b"$"), len(text) - _MAX_SENTENCE_BYTES)
        self._rest = text[end:]
        return self._reports(text[:end])

    def finish(self) -> Iterator[Report]:
        """The reports that were waiting for more text."""
        yield from self._reports(self._rest)
        yield from self._untimed
        if self._skipped.get("sample without a time"):
            self._collector.why_empty = (
                "No RMC or GGA sentence gives a time. For a log of GSV alone, give --rate."
            )

    def _reports(self, text: bytes) -> Iterator[Report]:
        if b"#" in text:
            text = _COMMENT.sub(b"", text)
        if not (starts := text.count(b"$")):
            return
        if len(self._series) > 1000:  # Only junk has so many talkers and signal ids.
            self._series.clear()
        running_xor = np.bitwise_xor.accumulate(np.frombuffer(text, np.uint8)).tobytes()
        samples: list[Sample] = []
        for match in SENTENCE.finditer(text):
            starts -= 1
            address, body, checksum = match.groups()
            if checksum:
                if running_xor[match.start()] ^ running_xor[match.end(2) - 1] != int(checksum, 16):
                    self._skipped["sentence with a bad checksum"] += 1
                    continue
                self._with_checksum.add(address)
            elif address in self._with_checksum:
                self._skipped["sentence without its checksum"] += 1
                continue
            kind = address[2:]
            try:
                if kind == b"GSV":
                    found = self._samples(address[:2], body.split(b","))
                    if self._clock_s is None:
                        yield from self._untimed_reports(found)
                    else:
                        samples += found
                elif kind in _TIME_FIELD and not address.startswith(b"P"):  # Not Garmin's PGRMC.
                    if samples and self._clock_s is not None:
                        yield Report(Message.GSV, self._clock_s, samples)
                        samples = []
                    yield from self._time(kind, body.split(b","))
            except InputError:
                raise
            except (ValueError, IndexError):
                self._skipped["damaged sentence"] += 1
        if samples and self._clock_s is not None:
            yield Report(Message.GSV, self._clock_s, samples)
        if starts:
            self._skipped["damaged sentence"] += starts

    def _time(self, kind: bytes, fields: list[bytes]) -> Iterator[Report]:
        main = kind in _MAIN_TIME_SENTENCES
        if self._counting or (self._has_main_time and not main):
            return
        if not self._has_time_sentence:
            self._has_time_sentence = True
            self._drop_untimed()
        match = _TIME.fullmatch(fields[_TIME_FIELD[kind]])
        if not match:
            return
        self._has_main_time |= main
        time_of_day_s = 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3])
        clock_s = unwrap(time_of_day_s, self._clock_s, _DAY_S)
        if kind == b"RMC" and len(fields) > 8 and fields[1] == b"A":
            clock_s += _DAY_S * self._missed_days(
                fields[8], round((clock_s - time_of_day_s) / _DAY_S)
            )
        # One epoch's sentences may give its time with more or fewer decimals.
        if self._clock_s is None or not 0 <= self._clock_s - clock_s < 1:
            self._clock_s = clock_s
            yield Report(Message.GSV, clock_s, ())

    def _missed_days(self, text: bytes, days_counted: int) -> int:
        """Whole days of a gap, which only the date shows."""
        try:
            day = date(2000 + int(text[4:6]), int(text[2:4]), int(text[:2])).toordinal()
        except ValueError:
            return 0
        offset = day - days_counted
        # A date that leaps by years is a receiver's default, or its week number rolling over.
        if self._day_offset is None or abs(offset - self._day_offset) > 366:
            self._day_offset = offset
        return max(0, offset - self._day_offset)

    def _samples(self, talker: bytes, fields: list[bytes]) -> list[Sample]:
        end = len(fields) - (len(fields) - 3) % 4
        ids = fields[end:]
        if len(fields) < 3 or len(ids) > 2:
            raise ValueError
        known = self._series.setdefault((talker, *ids), {})
        samples = []
        for index in range(3, end, 4):
            if not (cn0 := fields[index + 3]):
                continue
            if (number := fields[index]) not in known:
                name = _name(talker, number, ids)
                known[number] = self._collector.series(*name) if name else None
            if (series := known[number]) is not None:
                samples.append((series, float(cn0), False))
            elif float(cn0):
                self._skipped["sample of an unknown satellite"] += 1
        return samples

    def _untimed_reports(self, samples: list[Sample]) -> Iterator[Report]:
        # Without times, an epoch ends when a series comes round again.
        series = {sample[0] for sample in samples}
        if series & self._in_cycle:
            self._cycle += 1
            self._in_cycle = set()
        self._in_cycle |= series
        if samples:
            self._untimed.append(Report(Message.GSV, self._cycle / (self._rate_hz or 1), samples))
        if self._has_time_sentence or not self._rate_hz:
            self._drop_untimed()
        elif self._cycle >= _CYCLES_BEFORE_COUNTING:
            self._counting = True
            yield from self._untimed
            self._untimed = []

    def _drop_untimed(self) -> None:
        for report in self._untimed:
            self._skipped["sample without a time"] += len(report.samples)
        self._untimed = []


def _name(talker: bytes, number: bytes, ids: list[bytes]) -> tuple[str, str] | None:
    """The satellite and signal. `ids` holds the signal id, and for some makers a system id."""
    if not number.strip():
        return None
    system = _TALKERS.get(talker)
    if talker == b"PQ":  # Qualcomm's talker for BeiDou and QZSS.
        system = _SYSTEM_IDS.get(ids[-1]) if len(ids) == 2 else None
        if system is None and int(number) < 193:
            return None
    satellite = (
        satellite_name(system, int(number))
        if system
        else satellite_in_ranges(int(number), _SHARED_NUMBERS)
    )
    if satellite is None:
        return None
    signal_id = int(ids[0], 16) if ids and ids[0].strip() else 0
    if signal_id <= 0:
        return satellite, PRIMARY_SIGNAL[satellite[0]]
    known = _SIGNALS[satellite[0]][signal_id - 1 : signal_id]
    return satellite, "".join(known) or f"id{signal_id}"
