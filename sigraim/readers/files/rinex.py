"""RINEX 2, 3 and 4 observation files, walked epoch by epoch."""

import math
import re
from collections.abc import Iterator
from datetime import date

from sigraim.gnss.observables import CLOCK_BIAS
from sigraim.gnss.time import GPS_AHEAD_OF_BEIDOU_S, gps_at_midnight
from sigraim.readers.collector import EVERY_SERIES, Collector
from sigraim.readers.files.rinex_header import VERSION_LABEL, Header
from sigraim.readers.files.rinex_records import Epoch, collect_records
from sigraim.readers.source import Source
from sigraim.readers.tables.cells import number_or_nan
from sigraim.readers.timing.stamps import BLANK, Stamp

_MAX_HEADER_LINES = 10_000
_SATELLITES_PER_LINE, _FIELDS_PER_LINE = 12, 5
_POWER_FAILURE, _CYCLE_SLIPS = 1, 6

_DATE = rb" *(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d{0,2}\.\d+) +"
_EPOCH_3 = re.compile(rb">(?:" + _DATE + rb"| {20,})([0-6])( {0,2}\d{1,3})?")
_EPOCH_2 = re.compile(rb"(?=.{26}  [0-6])(?:" + _DATE + rb"| {28})([0-6])([ \d]{2}\d)?")


def read(source: Source, collector: Collector) -> Iterator[None]:
    """Collect the signals that have a C/N0, each epoch as soon as its last line has come."""
    parser = _Parser(source, collector)
    waiting: list[bytes] = []
    for lines in source.line_batches():
        waiting = parser.take(waiting + lines)
        yield
    if not parser.header.complete and not collector.epochs:
        raise source.error("the RINEX header has no END OF HEADER line.")
    if waiting:
        source.skipped["cut-off last epoch"] += 1
    if not any(map(parser.header.signals, parser.header.types)):
        collector.why_empty = (
            "Its header lists no S observables. Convert the receiver's file again with signal "
            "strength included."
        )


class _Parser:
    def __init__(self, source: Source, collector: Collector):
        self.header = Header(source, collector)
        self._source = source
        self._collector = collector
        self._lines_done = 0
        self._header_lines = 0
        self._records: list[bytes] = []
        self._epochs: list[Epoch] = []

    def take(self, lines: list[bytes]) -> list[bytes]:
        """Read these lines, and return those of an epoch that is not yet whole."""
        at = 0
        while at < len(lines):
            line = lines[at]
            if not self.header.complete or VERSION_LABEL in line:
                self._header_line(line, at)
                at += 1
            elif match := epoch_line(line, self.header):
                end = self._epoch(match, lines, at)
                if end is None:
                    break
                self._source.ends.sound(end - at)
                at = end
            else:
                if line.strip(b" \t\0\x1a"):
                    self._source.skipped["damaged line"] += 1
                    self._source.ends.damaged(1)
                at += 1
        self._flush()
        self._lines_done += at
        return lines[at:]

    def _header_line(self, line: bytes, at: int) -> None:
        self._flush()
        self._header_lines = 0 if self.header.complete else self._header_lines + 1
        if self._header_lines > _MAX_HEADER_LINES:
            raise self._source.error("the RINEX header has no END OF HEADER line.")
        self.header.take(line, self._lines_done + at + 1)

    def _epoch(self, match: re.Match[bytes], lines: list[bytes], at: int) -> int | None:
        """Read the epoch or event at this line. Returns where it ends, or None if it goes on."""
        flag, count = int(match[7]), int(match[8] or 0)
        if _POWER_FAILURE < flag < _CYCLE_SLIPS:
            return self._event(lines, at, count)
        body = (self._body_2 if self.header.version < 3 else self._body_3)(lines, at, count)
        if body is None:
            return None
        records, end = body
        if flag == _CYCLE_SLIPS:
            self._source.skipped["event record"] += 1
        elif match[8] is None:
            self._source.skipped["damaged epoch line"] += 1
        else:
            if len(records) < count:
                self._source.skipped["missing record"] += count - len(records)
            self._records += records
            self._collector.new_epoch(epoch_stamp(match, self.header))
            number = self._collector.claim(EVERY_SERIES)
            self._epochs.append(Epoch(number, len(records), flag == _POWER_FAILURE))
            self.header.report()
            offset = lines[at][68:80] if self.header.version < 3 else lines[at][35:56]
            if b"." in offset:
                self._collector.report(CLOCK_BIAS, number_or_nan(offset))
        return end

    def _event(self, lines: list[bytes], at: int, count: int) -> int | None:
        end = at + 1 + count
        if end > len(lines):
            return None
        self._source.skipped["event record"] += 1
        for index in range(at + 1, end):
            self._header_line(lines[index], index)
        self.header.complete = True
        return end

    def _body_3(self, lines: list[bytes], at: int, count: int) -> tuple[list[bytes], int] | None:
        records = lines[at + 1 : at + 1 + count]
        if b">" in (joined := b"".join(records)) or VERSION_LABEL in joined:
            for index, line in enumerate(records):
                if b">" in line or VERSION_LABEL in line:  # The next epoch or file came early.
                    return records[:index], at + 1 + index
        return (records, at + 1 + count) if len(records) == count else None

    def _body_2(self, lines: list[bytes], at: int, count: int) -> tuple[list[bytes], int] | None:
        """The epoch's records, rewritten as in RINEX 3."""
        start = at + max(1, math.ceil(count / _SATELLITES_PER_LINE))
        height = max(1, math.ceil(len(self.header.types.get("G", ())) / _FIELDS_PER_LINE))
        end = start + count * height
        for index in range(at + 1, min(end, len(lines))):
            # With a line lost, nothing tells which satellite the others belong to.
            if _EPOCH_2.match(lines[index]) or VERSION_LABEL in lines[index]:
                return [], index
        if end > len(lines):
            return None
        # From column 33 the epoch's lines list 12 satellites each, in 3 characters.
        names = b"".join(line[32:68].ljust(36) for line in lines[at:start])
        padded = [line[:80].ljust(80, b"\0") for line in lines[start:end]]
        records = [
            names[3 * i : 3 * i + 3] + b"".join(padded[i * height : (i + 1) * height])
            for i in range(count)
        ]
        return [b"G" + r[1:] if r.startswith(b" ") else r for r in records], end

    def _flush(self) -> None:
        if self._records:
            collect_records(self._source, self._collector, self.header, self._epochs, self._records)
        self._records, self._epochs = [], []


def epoch_line(line: bytes, header: Header) -> re.Match[bytes] | None:
    """The date's six parts, the flag and the count, if the line begins an epoch or an event."""
    return (_EPOCH_2 if header.version < 3 else _EPOCH_3).match(line)


def epoch_stamp(match: re.Match[bytes], header: Header) -> Stamp:
    """The time of an epoch's line, which is blank if it is missing or impossible."""
    if match[1] is None:
        return BLANK
    year, month, day, hour, minute = map(int, match.group(1, 2, 3, 4, 5))
    second = float(match[6])
    if year < 100:
        year += 1900 if year >= 80 else 2000
    if hour > 24 or minute > 60 or second > 61:
        return BLANK
    try:
        midnight_s = gps_at_midnight(date(year, month, day), utc=header.time_system == "GLO")
    except ValueError:
        return BLANK
    behind_gps_s = GPS_AHEAD_OF_BEIDOU_S if header.time_system == "BDT" else 0
    gps_s = midnight_s + 3600 * hour + 60 * minute + second + behind_gps_s
    return Stamp(gps_s, gps_s=gps_s)
