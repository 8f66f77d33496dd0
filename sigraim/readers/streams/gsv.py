"""The satellites of NMEA's GSV sentences, read from many of those at once."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams.nmea_names import Name, Names
from sigraim.readers.streams.records import Decoded, Integers, Memo, directions, spread
from sigraim.readers.streams.report import DIRECTION, UNKNOWN, Direction, Signals, gather
from sigraim.readers.streams.sentences import Sentences, spelled
from sigraim.readers.tables.cells import number_or_nan

_HEAD_FIELDS, _SATELLITE_FIELDS, _MAX_IDS = 3, 4, 2
_MAX_NUMBER = 999
_MAX_IDS_BYTES = 4
_DAMAGED, _IN_DOUBT = UNKNOWN - 1, UNKNOWN - 2  # In place of a series.
_BLANK = -math.inf  # In place of a number.


class Gsv(NamedTuple):
    """The sound GSV sentences of a text.

    Attributes:
        indexes: Their indexes among all sentences.
        parts: For each, a number that tells its talker, its ids and which of their sentences it is.
        bounds: The first row of `signals` for each, and the end of the last.
    """

    indexes: Integers
    parts: Integers
    signals: Signals
    bounds: list[int]


class GsvReader:
    """A signal's key has 32 bits for the ids, 16 for the talker and 10 for the number."""

    def __init__(self, source: Source, collector: Collector):
        self._source = source
        self._collector = collector
        self._names = Names()
        self._numbers = Memo(_number, float)
        self._series = Memo(self._look_up, np.intp)
        self._new_in_doubt: set[int] = set()
        self._satellite_of: dict[int, str] = {}
        self._wants_directions = collector.demand(*DIRECTION)

    def read(self, sentences: Sentences, indexes: Integers) -> Gsv:
        ends, first = sentences.ends[indexes], sentences.first_commas[indexes]
        counts, ids_count = np.divmod(
            sentences.field_counts[indexes] - _HEAD_FIELDS, _SATELLITE_FIELDS
        )
        # After the head and the satellites come the ids.
        ids_comma = first + _HEAD_FIELDS + _SATELLITE_FIELDS * counts
        ids_at = sentences.commas.take(ids_comma, mode="clip") + 1
        is_damaged = (counts < 0) | (ids_count > _MAX_IDS) | (ends - ids_at > _MAX_IDS_BYTES)
        ids = np.where(is_damaged, 0, sentences.words(ids_at, ends))
        kinds = ids << 16 | sentences.addresses[indexes] & 0xFFFF

        sentence, nth = spread(np.where(is_damaged, 0, counts))
        commas = first[sentence] + _HEAD_FIELDS + _SATELLITE_FIELDS * nth
        cn0_words = sentences.fields(commas + 3, ends[sentence])
        tracked = np.flatnonzero(cn0_words)
        sentence, commas = sentence[tracked], commas[tracked]
        cn0_dbhz, number = (
            self._numbers(cn0_words[tracked]),
            self._numbers(sentences.fields(commas)),
        )
        is_number = (number > 0) & (number <= _MAX_NUMBER)
        keys = kinds[sentence] << 10 | np.where(is_number, number, 0).astype(np.int64)
        series = self._settled(self._series(keys), keys, sentences.text)
        is_damaged[sentence[~np.isfinite(cn0_dbhz) | np.isnan(number) | (series == _DAMAGED)]] = (
            True
        )
        self._source.count("damaged sentence", int(np.count_nonzero(is_damaged)))
        is_read = ~is_damaged[sentence] & ((series >= 0) | (cn0_dbhz != 0))

        angles: Decoded = {}
        if len(series) and self._wants_directions():
            angles = directions(*(self._numbers(sentences.fields(commas + k)) for k in (1, 2)))
        lost = np.zeros(len(series), bool)
        signals = Signals(series, cn0_dbhz, lost, decode=angles.copy if angles else None)
        signals, bounds = gather(self._source, signals, is_read, sentence, len(indexes))
        sound = np.flatnonzero(~is_damaged)
        parts = kinds[sound] << 16 | sentences.fields(first[sound] + 1) & 0xFFFF
        return Gsv(indexes[sound], parts, signals, [*bounds[sound].tolist(), len(signals.series)])

    def directions(self, signals: Signals, rows: slice) -> Iterator[Direction]:
        """They are worked out only if they are used."""
        satellites = map(self._satellite_of.__getitem__, signals.series[rows].tolist())
        angles_deg = (signals.columns[each.name][rows].tolist() for each in DIRECTION)
        yield from zip(satellites, *angles_deg, strict=True)

    def _look_up(self, key: int) -> int:
        talker, number, ids = _unpacked(key)
        if not number:
            return UNKNOWN
        is_new = self._names.see(talker, number)
        try:
            name = self._names.name(talker, number, ids)
        except ValueError:
            return _DAMAGED
        if name and name.doubt and is_new:
            self._new_in_doubt.add(key)
        return _IN_DOUBT if name and name.doubt else self._number_of(name)

    def _settled(self, series: Integers, keys: Integers, text: bytes) -> Integers:
        """Names the satellites in doubt. The other numbers in the text may settle them."""
        rows = np.flatnonzero(series == _IN_DOUBT)
        if len(rows):
            self._names.survey(text)
        for key in dict.fromkeys(keys[rows].tolist()):
            own, name = rows[keys[rows] == key], self._names.name(*_unpacked(key))
            if name and name.doubt and key in self._new_in_doubt and self._source.live:
                series[own[0]], own = UNKNOWN, own[1:]  # The rest of its epoch may yet settle it.
            self._new_in_doubt.discard(key)
            if len(own):
                series[own] = self._number_of(name)
                if name and name.doubt:
                    self._collector.note(name.doubt)
        return series

    def _number_of(self, name: Name | None) -> int:
        if name is None:
            return UNKNOWN
        series = self._collector.series(name.satellite, name.signal)
        self._satellite_of[series] = name.satellite
        return series


def _unpacked(key: int) -> tuple[bytes, int, list[bytes]]:
    """The talker, the satellite's number and the ids."""
    return spelled(key >> 10 & 0xFFFF), key & 0x3FF, spelled(key >> 26).split(b",")


def _number(word: int) -> float:
    """NaN for text that is no number."""
    return number_or_nan(spelled(word)) if spelled(word).strip() else _BLANK
