"""A RINEX observation file, copied while it is read, with the fields of some signals blanked.

No line is added, removed or resized, so the header and each epoch's list of satellites still hold.
"""

import bz2
import gzip
import lzma
import math
import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from sigraim.errors import InputError
from sigraim.files import check_writable, drafted, writing
from sigraim.readers.collector import Collector
from sigraim.readers.detect import detect_format
from sigraim.readers.files.crinex import expanded
from sigraim.readers.files.rinex import epoch_line, epoch_stamp
from sigraim.readers.files.rinex_header import VERSION_LABEL, Header
from sigraim.readers.samples import LogOptions, Series
from sigraim.readers.source import PathLike, Source

_PACKERS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": lambda stream: gzip.GzipFile("", "wb", 6, stream, mtime=0),
    ".bz2": lambda stream: bz2.open(stream, "wb"),  # noqa: SIM115
    ".xz": lambda stream: lzma.open(stream, "wb"),  # noqa: SIM115
}
_NOT_WRITTEN = re.compile(r"(?i)\.(crx|\d\dd)(\.\w+)?$|\.(z|zip)$")
_ID_WIDTH, _FIELD_WIDTH, _VALUE_WIDTH, _POINT_PLACE = 3, 16, 14, 10
_SATELLITES_PER_LINE, _FIELDS_PER_LINE = 12, 5  # In RINEX 2.
_EVENTS, _CYCLE_SLIPS = range(2, 6), 6


class RinexCopy:
    """Read the log from `source`, and tell `write` what to keep of each epoch."""

    def __init__(self, plain: Source, stream: IO[bytes], path: PathLike):
        self.source = Source(plain.name, self._noted(plain.blocks), plain.live, plain.skipped)
        self._stream, self._path = stream, path
        self._lines: deque[bytes] = deque()
        self._rest = b""
        self._verdicts: deque[tuple[float, set[Series]]] = deque()
        self._header = Header(plain, Collector(plain, "rinex", LogOptions()))
        self._signals: dict[str, list[str | None]] = {}
        # Of the epoch or event that the lines now belong to.
        self._kept: set[Series] | None = set()
        self._event_lines = self._count = self._line = 0
        self._names = b""

    def _noted(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            # The last line may go on, if only by the LF of a CR LF.
            *lines, self._rest = re.findall(rb"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", self._rest + block)
            self._lines += lines
            yield block

    def write(self, verdicts: Iterable[tuple[float, set[Series]]], *, last: bool = False) -> None:
        """The next epochs: the time that each one's line states, and its series to keep.

        An epoch that is not among them was not judged, and keeps nothing.
        """
        self._verdicts += (each for each in verdicts if not math.isnan(each[0]))
        if last:
            self._lines.append(self._rest)
        done = []
        while self._lines and (self._verdicts or last):
            line = self._lines.popleft()
            text = line.rstrip(b"\r\n")
            done.append(self._copied(text) + line[len(text) :])
        with writing(self._path):
            self._stream.write(b"".join(done))

    def _copied(self, line: bytes) -> bytes:
        header = self._header
        if self._event_lines or not header.complete or VERSION_LABEL in line:
            header.take(line, 0)
            if self._event_lines:
                self._event_lines, header.complete = self._event_lines - 1, True
            self._signals.clear()
        elif match := epoch_line(line, header):
            self._begin(match, line)
        elif header.version < 3:
            return self._copied_2(line)
        elif b">" in line:  # An epoch's line is damaged, so its records were not judged.
            self._kept = set()
        elif (satellite := _satellite(line[:_ID_WIDTH])) and line[:1] != b" ":
            return line[:_ID_WIDTH] + self._blanked(line[_ID_WIDTH:], satellite, slice(None))
        return line

    def _begin(self, match: re.Match[bytes], line: bytes) -> None:
        flag, self._count = int(match[7]), int(match[8] or 0)
        self._names, self._line, self._kept = line[32:68].ljust(36), 0, set()
        if flag in _EVENTS:
            self._event_lines, self._count = self._count, 0
        elif flag == _CYCLE_SLIPS:
            self._kept = None  # Its records hold slips, and stay as they are.
        elif self._verdicts and self._verdicts[0][0] == epoch_stamp(match, self._header).gps_s:
            self._kept = self._verdicts.popleft()[1]

    def _copied_2(self, line: bytes) -> bytes:
        """In RINEX 2 an epoch first lists its satellites, and each record takes several lines."""
        if len(self._names) < _ID_WIDTH * self._count:
            self._names += line[32:68].ljust(_ID_WIDTH * _SATELLITES_PER_LINE)
            return line
        height = max(1, math.ceil(len(self._header.types.get("G", ())) / _FIELDS_PER_LINE))
        record, part = divmod(self._line, height)
        self._line += 1
        name = self._names[_ID_WIDTH * record : _ID_WIDTH * (record + 1)]
        if record >= self._count or not (satellite := _satellite(name)):
            return line
        first = part * _FIELDS_PER_LINE
        return self._blanked(line, satellite, slice(first, first + _FIELDS_PER_LINE))

    def _blanked(self, fields: bytes, satellite: str, places: slice) -> bytes:
        if self._kept is None:
            return fields
        signals = self._signals_of(satellite[0])[places]
        gone = [s is not None and (satellite, s) not in self._kept for s in signals]
        if not any(gone):
            return fields
        text = bytearray(fields)
        starts = _starts(fields, self._header.types[satellite[0]][places])
        for start, end, is_gone in zip(starts, starts[1:], gone, strict=False):
            if is_gone:
                text[start:end] = b" " * len(text[start:end])
        return bytes(text)

    def _signals_of(self, system: str) -> list[str | None]:
        """For each field, the signal that it measures. None for others, such as a channel."""
        if system not in self._signals:
            types = self._header.types.get(system, [])
            read = {types[f.strength.place][1:]: f.signal for f in self._header.signals(system)}
            # A signal without C/N0 gets a name that no series has.
            self._signals[system] = [
                read.get(t[1:], "") if t[0] in "CPLDS" else None for t in types
            ]
        return self._signals[system]


def _satellite(name: bytes) -> str | None:
    if not re.fullmatch(rb"[A-Z ][ \d]\d", name):
        return None
    return (name[:1].strip() or b"G").decode() + name[1:].replace(b" ", b"0").decode()


def _starts(fields: bytes, types: list[str]) -> list[int]:
    """Where each field begins, and the last ends. Some writers leave out a strength's flags."""
    standard, narrow = list(range(0, _FIELD_WIDTH * len(types) + 1, _FIELD_WIDTH)), [0]
    for name in types:
        narrow.append(narrow[-1] + (_VALUE_WIDTH if name[0] == "S" else _FIELD_WIDTH))

    def decimal_points(starts: list[int]) -> int:
        return sum(fields.startswith(b".", start + _POINT_PLACE) for start in starts[:-1])

    return max(standard, narrow, key=decimal_points)


@contextmanager
def copying(source: Source, path: PathLike, force: bool) -> Iterator[RinexCopy]:
    """The copy appears whole when the block ends, or not at all. Its name says how to pack it."""
    check_writable(path, force)
    if os.fspath(path) == "-" or _NOT_WRITTEN.search(os.fspath(path)):
        raise InputError(
            "name a file for plain RINEX, such as clean.obs. It may end in .gz, .bz2 or .xz.",
            path=path,
        )
    found = detect_format(source)
    if found not in ("rinex", "crinex"):
        raise source.error(
            "is not RINEX, which --output needs. Convert it, as with RTKLIB's convbin, or take "
            "the verdicts from --format csv."
        )
    with ExitStack() as stack:
        plain = stack.enter_context(expanded(source)) if found == "crinex" else source
        stream = stack.enter_context(drafted(path))
        if pack := _PACKERS.get(Path(path).suffix.lower()):
            stream = stack.enter_context(pack(stream))
        copy = RinexCopy(plain, stream, path)
        copy.source.file_size = source.file_size
        yield copy
        copy.write((), last=True)
        if pack:
            with writing(path):
                stream.close()  # A packer writes its last bytes only now.
