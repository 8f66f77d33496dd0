"""The series of each row of a metric table."""

from sigraim.gnss.numbering import (
    ANDROID_SYSTEMS,
    SYSTEM_NAMES,
    UBLOX_SYSTEMS,
    parse_satellite,
    parse_signal,
    qzss_extra_signal,
    satellite_name,
    ublox_signal,
)
from sigraim.readers import warnings
from sigraim.readers.collector import Collector
from sigraim.readers.tables.cells import name_key
from sigraim.readers.tables.delimited import Row, TextTable
from sigraim.readers.tables.table_layout import TableLayout, Value

_SYSTEM_WORDS = {name.casefold(): letter for letter, name in SYSTEM_NAMES.items()} | {
    "glo": "R",
    "gal": "E",
    "bds": "C",
    "compass": "C",
    "qzs": "J",
    "irnss": "I",
}
_SYSTEM_CODES = {letter.casefold(): letter for letter in SYSTEM_NAMES} | {
    "gp": "G",
    "gl": "R",
    "ga": "E",
    "gb": "C",
    "bd": "C",
    "gq": "J",
    "gi": "I",
}
# A constellation's number means something only under the column name of its maker.
_SYSTEM_NUMBERS = {"constellationtype": ANDROID_SYSTEMS, "gnssid": UBLOX_SYSTEMS}
_MAX_DIGITS = 3
_FIRST_SBAS_PRN = 120


class RowNames:
    """Names each combination of satellite, constellation and signal once."""

    def __init__(self, table: TextTable, collector: Collector, layout: TableLayout):
        self._table = table
        self._collector = collector
        self._layout = layout
        self._system = layout.system
        self._labels: list[int] | None = None
        self._series: dict[tuple[str, ...], list[int]] = {}

    def of(self, row: Row) -> tuple[list[int], bool]:
        """The series of the row's values, and whether they are new."""
        if self._labels is None:
            self._labels = self._label_columns(row)
        key = tuple([row.cells[column] for column in self._labels])
        if (series := self._series.get(key)) is not None:
            return series, False
        self._series[key] = series = [self._number(row, value) for value in self._layout.values]
        return series, True

    def _label_columns(self, row: Row) -> list[int]:
        satellite = self._layout.satellite
        if self._system is None and satellite is not None:
            # Whatever its name, a column that spells out a constellation is that column.
            spelled = (i for i, cell in enumerate(row.cells) if cell.casefold() in _SYSTEM_WORDS)
            self._system = next(spelled, None)
        return [c for c in (satellite, self._system, self._layout.signal) if c is not None]

    def _number(self, row: Row, value: Value) -> int:
        layout = self._layout
        satellite, signal = value.satellite, value.signal
        if layout.satellite is not None:
            satellite, implied = self._satellite(row, layout.satellite)
            signal = signal or implied
        if layout.signal is not None:
            text = row.cells[layout.signal]
            code = parse_signal(text) or text
            if name_key(self._table.label(layout.signal)) == "sigid" and parse_satellite(satellite):
                code = ublox_signal(satellite, _whole_number(text) or 0)
            signal = " ".join(filter(None, (code, value.signal)))
        return self._collector.series(satellite, signal)

    def _satellite(self, row: Row, column: int) -> tuple[str, str]:
        """The name, and the signal if the number stands for one."""
        text = row.cells[column].removesuffix(".0")
        if not text:
            raise row.error("the satellite is missing.", column)
        number = _whole_number(text)
        if number is not None and self._system is not None and row.cells[self._system]:
            return self._in_system(row.cells[self._system], self._system, number)
        name = parse_satellite(text)
        if number is not None and name is None and name_key(self._table.label(column)) != "channel":
            self._collector.note(warnings.BARE_NUMBERS)
        return name or text, ""

    def _in_system(self, text: str, column: int, number: int) -> tuple[str, str]:
        key, label = name_key(text), self._table.label(column)
        system = _SYSTEM_WORDS.get(key) or _SYSTEM_CODES.get(key)
        if (code := _whole_number(text)) is not None:
            system = _SYSTEM_NUMBERS.get(name_key(label), {}).get(code)
        if system is None:
            self._collector.note(warnings.unknown_constellations(label))
            return f"{text} {number}", ""
        if system == "J" and (extra := qzss_extra_signal(number)):
            return extra
        # Below 120 an SBAS number is RINEX's own, not NMEA's.
        as_written = system == "S" and number < _FIRST_SBAS_PRN
        name = None if as_written else satellite_name(system, number)
        return name or parse_satellite(f"{system}{number}") or f"{text} {number}", ""


def _whole_number(text: str) -> int | None:
    digits = text.removesuffix(".0")
    return (
        int(digits)
        if digits.isascii() and digits.isdigit() and len(digits) <= _MAX_DIGITS
        else None
    )
