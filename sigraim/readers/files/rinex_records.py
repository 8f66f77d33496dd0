"""Cut the records of RINEX epochs into fields, many at a time, as one block of bytes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.readers.collector import Collector
from sigraim.readers.files.rinex_header import Header
from sigraim.readers.source import Source
from sigraim.types import Flags, Floats

# A record is a satellite and its fields. A field is a number as F14.3, and two flags.
_ID_WIDTH, _FIELD_WIDTH, _VALUE_WIDTH = 3, 16, 14
_POINT_PLACE = 10
_SATELLITE_NUMBERS = 100

_Text = NDArray[np.uint8]


class Epoch(NamedTuple):
    """`number` is the collector's, and `records` how many records the epoch has."""

    number: int
    records: int
    power_failed: bool


class _Records(NamedTuple):
    """The records of one system, a row each."""

    text: _Text
    satellite: NDArray[np.intp]
    epoch: NDArray[np.intp]
    power_failed: Flags


def collect_records(
    source: Source, collector: Collector, header: Header, epochs: list[Epoch], records: list[bytes]
) -> None:
    """Add the C/N0 of these epochs' records, which are laid out as in RINEX 3."""
    numbers, counts, failures = zip(*epochs, strict=True)
    epoch, power_failed = np.repeat(numbers, counts), np.repeat(failures, counts)
    width = _ID_WIDTH + _FIELD_WIDTH * max(map(len, header.types.values()), default=0)
    text = np.array(records, dtype=f"S{width}").view(np.uint8).reshape(len(records), width)
    digits = np.where(text[:, 1:3] == ord(" "), 0, text[:, 1:3].astype(np.intp) - ord("0"))
    satellite = 10 * digits[:, 0] + digits[:, 1]
    named = ((digits >= 0) & (digits <= 9)).all(axis=1) & (satellite > 0)
    unread = len(records)
    for system, types in header.types.items():
        rows = np.flatnonzero(named & (text[:, 0] == ord(system)))
        unread -= len(rows)
        if len(rows):
            aligned = _with_all_flags(text[rows], types)
            found = _Records(aligned, satellite[rows], epoch[rows], power_failed[rows])
            _collect_system(source, collector, header, system, found)
    source.count("record of an unknown satellite", unread)


def _with_all_flags(text: _Text, types: list[str]) -> _Text:
    """Some writers leave out the two flags after a signal strength. This puts their room back."""
    widths = [_VALUE_WIDTH if name[0] == "S" else _FIELD_WIDTH for name in types]
    narrow = _ID_WIDTH + np.cumsum([0, *widths])[:-1]
    standard = _ID_WIDTH + _FIELD_WIDTH * np.arange(len(types))

    def decimal_points(starts: NDArray[np.intp]) -> NDArray[np.intp]:
        count: NDArray[np.intp] = (text[:, starts + _POINT_PLACE] == ord(".")).sum(axis=1)
        return count

    rows = np.flatnonzero(decimal_points(narrow) > decimal_points(standard))
    if len(rows):
        shifted, text[rows, _ID_WIDTH:] = text[rows], ord(" ")
        for start, to, width in zip(narrow, standard, widths, strict=True):
            text[rows, to : to + width] = shifted[:, start : start + width]
    return text


def _collect_system(
    source: Source, collector: Collector, header: Header, system: str, records: _Records
) -> None:
    series = np.zeros(_SATELLITE_NUMBERS, np.intp)
    for signal, field, flag_field, divisor in header.strengths(system):
        start = _ID_WIDTH + _FIELD_WIDTH * field
        value = _values(source, records.text[:, start : start + _VALUE_WIDTH]) / divisor
        lock_lost = records.power_failed.copy()
        if flag_field is not None:
            flag = records.text[:, _ID_WIDTH + _FIELD_WIDTH * flag_field + _VALUE_WIDTH]
            lock_lost |= (flag > ord("0")) & (flag <= ord("7")) & (flag % 2 == 1)  # Bit 0.
        there = ~np.isnan(value)
        satellite = records.satellite[there]
        present = np.flatnonzero(np.bincount(satellite)).tolist()
        series[present] = [collector.series(f"{system}{n:02d}", signal) for n in present]
        collector.add_arrays(
            (records.epoch[there], series[satellite], value[there], lock_lost[there])
        )


def _values(source: Source, text: _Text) -> Floats:
    """Right-aligned numbers, with NaN for a blank field and for a damaged one."""
    filled = (text > ord(" ")).any(axis=1)
    # A line that ends inside a field has lost digits.
    whole = filled & (text[:, -1] != 0)
    cells = text[whole].view(f"S{_VALUE_WIDTH}").ravel()
    value = np.full(len(text), np.nan)
    try:
        value[whole] = cells.astype(float)
    except ValueError:
        value[whole] = [_number(cell) for cell in cells.tolist()]
    source.count("damaged value", int((filled & np.isnan(value)).sum()))
    return value


def _number(cell: bytes) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
