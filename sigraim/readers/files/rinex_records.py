"""Cut the records of RINEX epochs into fields, many at a time, as one block of bytes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss import observables as obs
from sigraim.gnss.numbering import carrier_frequency_hz
from sigraim.readers.collector import Collector
from sigraim.readers.files.rinex_header import Field, Header, SignalFields
from sigraim.readers.source import Source
from sigraim.readers.tables.cells import numbers_or_nan
from sigraim.types import Flags, Floats

# A record is a satellite and its fields. A field is a number as F14.3, and two flags.
_ID_WIDTH, _FIELD_WIDTH, _VALUE_WIDTH = 3, 16, 14
_POINT_PLACE = 10
_THOUSANDTHS = np.insert(10.0 ** np.arange(12, -1, -1), _POINT_PLACE, 0)  # Of each place.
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
    """Add the samples of these epochs' records, which are laid out as in RINEX 3."""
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
    for fields in header.signals(system):
        value, damaged = _values(records.text, fields.strength)
        source.count("damaged value", damaged)
        there = ~np.isnan(value)
        series = _series(collector, system, fields.signal, records.satellite, there)
        lost = records.power_failed.copy()
        if fields.flagged:
            flag = records.text[:, _start(fields.flagged[0]) + _VALUE_WIDTH]
            lost |= (flag > ord("0")) & (flag <= ord("7")) & (flag % 2 == 1)  # Bit 0.
        columns = _columns(collector, records.text, fields, lost & (series >= 0))
        if system == "R" and collector.asks(obs.FREQUENCY):
            frequency_hz = np.full(_SATELLITE_NUMBERS, np.nan)
            for number, channel in header.channels.items():
                frequency_hz[number] = carrier_frequency_hz("R01", fields.signal, channel)
            columns[obs.FREQUENCY.name] = frequency_hz[records.satellite]
        collector.add_arrays((records.epoch, series, value, lost), columns, there)


def _series(
    collector: Collector, system: str, signal: str, satellite: NDArray[np.intp], there: Flags
) -> NDArray[np.intp]:
    """The series of each record, or -1 before its first C/N0, since only that makes a series."""
    series = np.full(_SATELLITE_NUMBERS, -1, np.intp)
    first_row = np.zeros(_SATELLITE_NUMBERS, np.intp)
    has_cn0 = np.bincount(satellite[there], minlength=_SATELLITE_NUMBERS)
    for number in np.flatnonzero(np.bincount(satellite)).tolist():
        name = f"{system}{number:02d}", signal
        if name not in collector.catalog.met:
            if not has_cn0[number]:
                continue
            first_row[number] = np.argmax(there & (satellite == number))
        series[number] = collector.series(*name)
    return np.where(np.arange(len(satellite)) < first_row[satellite], -1, series[satellite])


def _columns(
    collector: Collector, text: _Text, fields: SignalFields, lost: Flags
) -> dict[str, Floats]:
    columns = {}
    if fields.code and collector.wants(obs.PSEUDORANGE):
        columns[obs.PSEUDORANGE.name] = _first_filled(text, fields.code)
    if fields.doppler and collector.wants(obs.DOPPLER):
        columns[obs.DOPPLER.name] = _first_filled(text, fields.doppler)
    if fields.phase and (collector.wants(obs.CARRIER) or collector.wants(obs.CARRIER_LOCK)):
        columns[obs.CARRIER.name] = phase = _first_filled(text, fields.phase)
        columns[obs.CARRIER_LOCK.name] = np.select([lost, ~np.isnan(phase)], [0, 1], np.nan)
    return columns


def _first_filled(text: _Text, fields: list[Field]) -> Floats:
    found = np.full(len(text), np.nan)
    for field in reversed(fields):
        value = _values(text, field)[0]
        np.copyto(found, value, where=np.abs(value) > 0)  # RINEX writes 0 for a missing value too.
    return found


def _start(field: Field) -> int:
    return _ID_WIDTH + _FIELD_WIDTH * field.place


def _values(records: _Text, field: Field) -> tuple[Floats, int]:
    """A field's numbers, with NaN where it is blank or damaged, and how many are damaged."""
    text = records[:, _start(field) : _start(field) + _VALUE_WIDTH]
    by_place = np.ascontiguousarray(text.T)  # numpy is far quicker along long rows.
    value = _plain_numbers(by_place)
    odd = np.isnan(value) & (by_place > ord(" ")).any(axis=0)
    # Numbers are right-aligned, so a line that ends inside one has lost digits.
    whole = odd & (by_place[-1] != 0)
    value[whole] = numbers_or_nan(text[whole].view(f"S{_VALUE_WIDTH}").ravel().tolist())
    return value / field.divisor, int(np.isnan(value[odd]).sum())


def _plain_numbers(by_place: _Text) -> Floats:
    """The fields that are written as F14.3, and NaN for the rest. A field is a column here."""
    digit = by_place - ord("0")
    is_digit = digit < 10
    is_blank, is_minus = (by_place[:_POINT_PLACE] == ord(each) for each in " -")
    # Before the point come blanks, perhaps a minus, and then digits alone.
    is_plain = (
        (is_blank | is_minus | is_digit[:_POINT_PLACE]).all(axis=0)
        & (is_blank[:-1] | is_digit[1:_POINT_PLACE]).all(axis=0)
        & (by_place[_POINT_PLACE] == ord("."))
        & is_digit[_POINT_PLACE + 1 :].all(axis=0)
    )
    size = np.einsum("i,ij", _THOUSANDTHS, digit * is_digit) / 1000
    values: Floats = np.where(is_plain, np.where(is_minus.any(axis=0), -size, size), np.nan)
    return values
