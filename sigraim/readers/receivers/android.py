"""Android raw measurements: GnssLogger text files and the Decimeter challenge's device_gnss.csv."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from sigraim.gnss.numbering import PRIMARY_SIGNAL, satellite_name
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source

HEADER = re.compile(rb"(?im)^(?=[^\r\n]*\bTimeNanos\b)[^\r\n]*\bCn0DbHz\b")
RAW_ROW = re.compile(rb'(?m)^"?Raw"?[,;\t](?:[^,;\t\r\n]*[,;\t]){27}')

_SYSTEMS = {1: "G", 2: "S", 3: "R", 4: "J", 5: "C", 6: "E", 7: "I"}
_GLONASS_SLOTS = 32  # From 93 on, Svid is the frequency channel of a satellite in an unknown slot.
# Code lock, bit sync, a decoded time of week, Galileo's two code locks and secondary code lock.
_IN_LOCK = 1 | 2 | 8 | 1024 | 2048 | 65536
# The centre in MHz, the RINEX band, and each system's usual attribute if the log gives none.
_BANDS = (
    (1602.0, "1", {"R": "C"}),
    (1575.42, "1", {"C": "P"}),
    (1561.098, "2", {"C": "I"}),
    (1278.75, "6", {"J": "S"}),
    (1268.52, "6", {"C": "I"}),
    (1246.0, "2", {"R": "C"}),
    (1227.6, "2", {"G": "L", "J": "L"}),
    (1207.14, "7", {"E": "Q", "C": "I"}),
    (1191.795, "8", {"E": "Q", "C": "P"}),
    (1176.45, "5", {"G": "Q", "E": "Q", "J": "Q", "C": "P", "I": "A", "S": "I"}),
    (2492.028, "9", {"I": "A"}),
)


class _Columns(NamedTuple):
    """The defaults hold for every GnssLogger version, and serve a log cut off from its header."""

    timenanos: int = 2
    svid: int = 11
    cn0dbhz: int = 16
    constellationtype: int = 28
    fullbiasnanos: int = 5
    state: int = 13
    carrierfrequencyhz: int = 22
    codetype: int = 35


_REQUIRED = ("TimeNanos", "Svid", "Cn0DbHz", "ConstellationType")
_ABSENT = -1  # Each row gets a blank last cell.


def read(source: Source, collector: Collector) -> Iterator[None]:
    """Collect the C/N0 of the Raw rows."""
    collector.why_empty = 'It has no Raw rows. Switch on "Measurements" in GnssLogger.'
    columns, delimiter, width = _Columns(), b",", _Columns().constellationtype + 1
    tagged = True
    clock = _Clock()
    known: dict[tuple[bytes, ...], int | None] = {}
    for lines in source.line_batches():
        for line in lines:
            if not line.startswith(b"Raw") or b"Svid" in line:
                if b"n0" in line.lower() and HEADER.match(line):
                    columns, delimiter, width, tagged = _header(source, line)
                    continue
                if not line.strip(b" ,;\t") or (tagged and b"raw" not in line[:30].lower()):
                    continue
                if line.startswith(b"#"):
                    continue
            if delimiter != b",":
                line = line.replace(b",", b".")
            cells = line.replace(b'"', b"").split(delimiter)
            if len(cells) < width:
                source.skipped["damaged line"] += 1
                continue
            cells += [b""] * max(1, columns.codetype + 2 - len(cells))
            key = (
                cells[columns.constellationtype],
                cells[columns.svid],
                cells[columns.carrierfrequencyhz],
                cells[columns.codetype],
            )
            try:
                clock_s = clock.seconds(cells[columns.timenanos], cells[columns.fullbiasnanos])
                cn0 = float(cells[columns.cn0dbhz] or 0)
                state = int(float(cells[columns.state] or 1))
                name = None if key in known else _name(cells, columns)
            except (ValueError, ArithmeticError):
                source.skipped["damaged line"] += 1
                continue
            if key not in known:
                known[key] = collector.series(*name) if name else None
            collector.epoch(clock_s)
            if (series := known[key]) is None:
                source.skipped["sample of an unknown satellite"] += 1
            else:
                collector.add(series, cn0, not state & _IN_LOCK)
        known.clear()  # Some phones write the frequency with its Doppler shift.
        if collector.epochs or source.skipped:
            collector.why_empty = ""
        yield


def _header(source: Source, line: bytes) -> tuple[_Columns, bytes, int, bool]:
    """The columns, the delimiter, the cells that a row needs, and whether rows start with Raw."""
    delimiter = max((b",", b";", b"\t"), key=line.count)
    names = [cell.strip(b'# "').lower().decode("latin-1") for cell in line.split(delimiter)]
    for name in _REQUIRED:
        if name.lower() not in names:
            raise source.error(f"the header of the Android measurements has no column {name}.")
    columns = _Columns(*(names.index(n) if n in names else _ABSENT for n in _Columns._fields))
    width = max(columns._replace(codetype=0)) + 1
    return columns, delimiter, width, names[0] in ("raw", "messagetype")


class _Clock:
    """Steps by GPS time where the phone knows it, since its hardware clock may stop or restart."""

    def __init__(self) -> None:
        self._text: tuple[bytes, bytes] | None = None
        self._previous: tuple[int, int] | None = None
        self._elapsed_ns = 0

    def seconds(self, time_text: bytes, bias_text: bytes) -> float:
        if (time_text, bias_text) != self._text:
            time_ns, bias_ns = _nanoseconds(time_text), _nanoseconds(bias_text.strip() or b"0")
            if self._previous:
                step_ns = time_ns - self._previous[0]
                if bias_ns and self._previous[1]:
                    step_ns -= bias_ns - self._previous[1]
                self._elapsed_ns += step_ns
            self._text, self._previous = (time_text, bias_text), (time_ns, bias_ns)
        return self._elapsed_ns / 1e9


def _nanoseconds(text: bytes) -> int:
    # Decimeter files write some in exponent form, and a double would round them.
    number = Decimal(text.decode())
    if not abs(number) < 2**63:
        raise ValueError
    return int(number)


def _name(cells: list[bytes], columns: _Columns) -> tuple[str, str] | None:
    system = _SYSTEMS.get(int(float(cells[columns.constellationtype])), "")
    number = int(float(cells[columns.svid]))
    satellite = satellite_name(system, number)
    if satellite is None or (system == "R" and number > _GLONASS_SLOTS):
        return None
    frequency_mhz = float(cells[columns.carrierfrequencyhz].strip() or 0) / 1e6
    band, attribute = PRIMARY_SIGNAL[system][0], PRIMARY_SIGNAL[system][1]
    if frequency_mhz > 0:
        centre_mhz, band, usual = min(_BANDS, key=lambda entry: abs(entry[0] - frequency_mhz))
        if abs(centre_mhz - frequency_mhz) > 8:
            return satellite, f"{frequency_mhz:.0f}MHz"
        attribute = usual.get(system, "C")
    code = cells[columns.codetype].strip()
    return satellite, band + (
        code.decode().upper() if len(code) == 1 and code.isalpha() else attribute
    )
