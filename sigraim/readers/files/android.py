"""Android measurements: GnssLogger text files and the Decimeter challenge's device_gnss.csv."""

import re
from collections.abc import Iterator

import numpy as np

from sigraim.errors import InputError
from sigraim.gnss.time import gps_from_unix
from sigraim.readers import warnings
from sigraim.readers.collector import Collector
from sigraim.readers.files.android_observables import Measurements
from sigraim.readers.files.android_rows import (
    ABSENT,
    IN_LOCK,
    Places,
    RowFormat,
    integer,
    series_name,
)
from sigraim.readers.source import Source
from sigraim.readers.timing.stamps import BLANK, Stamp

HEADER = re.compile(rb"(?im)^(?=[^\r\n]*\b(?:TimeNanos|SignalIndex)\b)[^\r\n]*\bCn0DbHz\b")
RAW_ROW = re.compile(rb'(?m)^"?Raw"?[,;\t](?:[^,;\t\r\n]*[,;\t]){27}')
STATUS_ROW = re.compile(rb'(?m)^"?Status"?[,;\t]\d*[,;\t](?:\d+[,;\t]){4}')

_TAG = re.compile(rb'(?i)[\s"]*(raw|status)[\s"]*[,;\t]')
_MIN_SILENCE_S, _MIN_SILENT_EPOCHS = 5.0, 3

# These hold for every GnssLogger version, and serve a log that is cut off from its header.
_DEFAULT_HEADERS = (
    b"Raw,,TimeNanos,LeapSecond,,FullBiasNanos,BiasNanos,,,,HardwareClockDiscontinuityCount,Svid,"
    b"TimeOffsetNanos,State,ReceivedSvTimeNanos,ReceivedSvTimeUncertaintyNanos,Cn0DbHz,"
    b"PseudorangeRateMetersPerSecond,,AccumulatedDeltaRangeState,AccumulatedDeltaRangeMeters,,"
    b"CarrierFrequencyHz,,,,,,ConstellationType,AgcDb,,,,,,CodeType",
    b"Status,UnixTimeMillis,,SignalIndex,ConstellationType,Svid,CarrierFrequencyHz,Cn0DbHz,"
    b"AzimuthDegrees,ElevationDegrees",
)
_DECIMETER_NAMES = {"svelevationdegrees": "elevationdegrees", "svazimuthdegrees": "azimuthdegrees"}


def read(source: Source, collector: Collector) -> Iterator[None]:
    """Collect the C/N0 of the Raw rows, or of the Status rows of a log without those."""
    rows = _AndroidRows(source, collector)
    for lines in source.line_batches():
        rows.take(lines)
        yield
    if not (rows.has_raw or rows.has_status):
        collector.why_empty = (
            'It has no Raw rows and no Status rows. Switch on "Measurements" in GnssLogger.'
        )


class _AndroidRows:
    def __init__(self, source: Source, collector: Collector):
        self.has_raw = self.has_status = False
        self._source = source
        self._collector = collector
        self._formats: dict[bytes, RowFormat] = {}
        self._untagged: bytes | None = None  # The kind of all rows, if they do not start with it.
        self._clock = _PhoneClock()
        self._latest_silent = BLANK
        self._measurements = Measurements(collector)
        self._samples: list[float] = []  # Four numbers each: reading, series, C/N0, loss of lock.
        for header in _DEFAULT_HEADERS:
            self._take_header(header)

    def take(self, lines: list[bytes]) -> None:
        """Read the lines that have arrived."""
        rows = [(kind, line, self._formats[kind]) for line in lines if (kind := self._kind(line))]
        if not self.has_raw and any(kind == b"raw" for kind, _, _ in rows):
            self.has_raw = True
            if self.has_status:
                self._collector.note(warnings.STATUS_BEFORE_RAW)
        # Some phones write the frequency with its Doppler shift, so this would grow without end.
        known: dict[tuple[bytes, ...], int | None] = {}
        for kind, line, row_format in rows:
            try:
                if kind == b"other":
                    self._other(row_format.split(line))
                    continue
                cells, at = row_format.cells(line), row_format.places
                if kind == b"raw":
                    self._add(self._clock.of_raw(cells, at), cells, at, known)
                elif self.has_raw:
                    stamp = self._clock.of_utc(cells[at.unixtimemillis])
                    self._source.skipped["Status row, as the Raw rows are read"] += 1
                    self._watch_for_silence(stamp)
                    self._measurements.status(cells, at)
                else:
                    self.has_status = True
                    self._add(self._clock.of_utc(cells[at.unixtimemillis]), cells, at, known)
            except InputError:
                raise
            except ValueError, ArithmeticError:
                self._source.skipped["damaged line"] += 1
                self._source.ends.damaged(1)
            else:
                self._source.ends.sound(1)
        number, series, cn0_dbhz, lost = np.fromiter(self._samples, float).reshape(-1, 4).T
        arrays = number.astype(np.intp), series.astype(np.intp), cn0_dbhz, lost > 0
        self._collector.add_arrays(arrays, self._measurements.take(len(number)))
        self._samples = []

    def _kind(self, line: bytes) -> bytes | None:
        """Raw, status or other. A header changes the format of its kind, and is no row."""
        if line.startswith(b"Raw,") and b"Svid" not in line:
            return b"raw"
        if b"n0" in line.lower() and HEADER.match(line):
            self._take_header(line)
            return None
        if tag := _TAG.match(line):
            return tag[1].lower()
        if self._untagged is None and line.startswith((b"Fix", b"Agc")):
            return b"other"
        return self._untagged if line.strip(b" ,;\t") and not line.startswith(b"#") else None

    def _take_header(self, line: bytes) -> None:
        delimiter = max((b",", b";", b"\t"), key=line.count)
        names = [cell.strip(b'# "').lower().decode("latin-1") for cell in line.split(delimiter)]
        names = [_DECIMETER_NAMES.get(name, name) for name in names]
        kind = b"status" if "signalindex" in names else b"raw"
        time_column = "UnixTimeMillis" if kind == b"status" else "TimeNanos"
        for needed in (time_column, "Svid", "Cn0DbHz", "ConstellationType"):
            if needed.lower() not in names:
                raise self._source.error(
                    f"the header of the Android measurements has no column {needed}."
                )
        places = Places(*(names.index(n) if n in names else ABSENT for n in Places._fields))
        self._formats[kind] = RowFormat(places, delimiter)
        self._formats[b"other"] = self._formats[kind]  # For its delimiter.
        self._untagged = None if names[0] in ("raw", "status", "messagetype") else kind

    def _add(
        self,
        stamp: Stamp,
        cells: list[bytes],
        at: Places,
        known: dict[tuple[bytes, ...], int | None],
    ) -> None:
        cn0_dbhz = float(cells[at.cn0dbhz] or 0)
        state = int(float(cells[at.state] or IN_LOCK))
        key = system, svid, carrier_hz, code = (
            cells[at.constellationtype],
            cells[at.svid],
            cells[at.carrierfrequencyhz].strip(),
            cells[at.codetype].strip(),
        )
        if key not in known:
            numbers = int(float(system)), int(float(svid)), float(carrier_hz or 0)
            found = series_name(*numbers, code.decode("latin-1"))
            known[key] = found and self._collector.series(*found)
        self._collector.at(stamp, is_part=True)
        if (series := known[key]) is None:
            self._source.skipped["sample of an unknown satellite"] += 1
        else:
            number = self._collector.claim(series)
            self._measurements.sample(len(self._samples) // 4, cells, at)
            self._samples += number, series, cn0_dbhz, not state & IN_LOCK

    def _other(self, cells: list[bytes]) -> None:
        if cells[0] == b"Agc" and self._clock.is_dated and b"".join(cells[1:2]).isdigit():
            self._watch_for_silence(self._clock.of_utc(cells[1]))
        self._measurements.other(cells)

    def _watch_for_silence(self, stamp: Stamp) -> None:
        """A phone with no signal writes no Raw rows. Its Status and Agc rows show those epochs."""
        interval_s = self._collector.timeline.cadence.interval_s
        silence_s = max(_MIN_SILENCE_S, _MIN_SILENT_EPOCHS * interval_s)
        # The two kinds of row give one epoch times that differ a little.
        is_same = abs(stamp.since(self._latest_silent)) < interval_s / 2
        if self._clock.is_dated and stamp.since(self._clock.latest_raw) > silence_s and not is_same:
            self._latest_silent = stamp
            self._collector.at(stamp)


class _PhoneClock:
    """Steps by GPS time where the phone knows it, since its hardware clock may stop or restart.

    Attributes:
        latest_raw: The stamp of the latest Raw row that had a time.
    """

    def __init__(self) -> None:
        self.latest_raw = BLANK
        self._text: tuple[bytes, bytes] | None = None
        self._previous: tuple[int, int] | None = None
        self._elapsed_ns = 0
        self._origin_s: float | None = None  # GPS time where the clock reads 0.

    @property
    def is_dated(self) -> bool:
        return self.latest_raw.gps_s is not None

    def of_raw(self, cells: list[bytes], at: Places) -> Stamp:
        text = cells[at.timenanos].strip(), cells[at.fullbiasnanos].strip()
        if not text[0]:
            return BLANK
        if text != self._text:
            time_ns, bias_ns = integer(text[0]), integer(text[1] or b"0")
            gps_s = (time_ns - bias_ns) / 1e9 if bias_ns else _gps_s(cells[at.utctimemillis])
            if self._previous:
                self._elapsed_ns += time_ns - self._previous[0]
                if bias_ns and self._previous[1]:
                    self._elapsed_ns -= bias_ns - self._previous[1]
            elif gps_s is not None and self._origin_s is not None:  # Status rows came first.
                self._elapsed_ns = round((gps_s - self._origin_s) * 1e9)
            self._text, self._previous = text, (time_ns, bias_ns)
            self.latest_raw = Stamp(self._elapsed_ns / 1e9, gps_s=gps_s)
            if gps_s is not None:
                self._origin_s = gps_s - self.latest_raw.clock_s
        return self.latest_raw

    def of_utc(self, unix_ms: bytes) -> Stamp:
        if (gps_s := _gps_s(unix_ms)) is None:
            return BLANK
        if self._origin_s is None:
            self._origin_s = gps_s
        return Stamp(gps_s - self._origin_s, gps_s=gps_s)


def _gps_s(unix_ms: bytes) -> float | None:
    milliseconds = integer(unix_ms.strip() or b"0")
    return gps_from_unix(milliseconds / 1000) if milliseconds else None
