"""The series of a log: their numbers, their names, and which of them are wanted."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.numbering import (
    SYSTEM_NAMES,
    carrier_frequency_hz,
    is_impossible_band,
    parse_satellite,
)
from sigraim.notices import Notice
from sigraim.readers import warnings
from sigraim.readers.samples import Series
from sigraim.readers.source import Source

MAX_SERIES = 4096

_MAX_LISTED = 6


class Catalog:
    """Readers number every series that they meet. Users see those that have had a usable sample.

    Attributes:
        names: The series that users see, in order of appearance.
        met: The readers' number of each series, in the order of those numbers.
        wanted: For each of the readers' numbers, whether the patterns select its series.
        frequency_hz: Likewise the carrier that its name implies, or NaN.
    """

    def __init__(self, source: Source, patterns: Sequence[str]):
        self.names: list[Series] = []
        self.wanted = np.zeros(MAX_SERIES, bool)
        self.frequency_hz = np.full(MAX_SERIES, np.nan)
        self._source = source
        self._patterns = patterns
        self.met: dict[tuple[str, str], int] = {}
        self._public = np.full(MAX_SERIES, -1, np.intp)

    def number(self, satellite: str, signal: str) -> int:
        """The readers' number of this series."""
        if (number := self.met.get((satellite, signal))) is not None:
            return number
        if (number := len(self.met)) >= MAX_SERIES:
            raise self._source.error(f"holds more than the limit of {MAX_SERIES:,} series.")
        self.met[satellite, signal] = number
        series = Series(satellite, signal)
        self.frequency_hz[number] = carrier_frequency_hz(satellite, signal)
        self.wanted[number] = not self._patterns or any(_matches(p, series) for p in self._patterns)
        return number

    def publish(self, numbers: NDArray[np.intp]) -> NDArray[np.intp]:
        """The indexes into `names` for these numbers."""
        if len(new := numbers[self._public[numbers] < 0]):
            keys = list(self.met)
            for number in dict.fromkeys(new.tolist()):
                self._public[number] = len(self.names)
                self.names.append(Series(*keys[number]))
        return self._public[numbers]

    def why_none_wanted(self) -> str | None:
        """A sentence, if the log has series and the patterns select none of them."""
        if not self.met or self.wanted.any():
            return None
        found = _listed([Series(*key) for key in sorted(self.met)])
        return f"no series matches --signals {','.join(self._patterns)!r}. The log has {found}."

    def notes(self) -> list[Notice]:
        """Sentences about patterns that select nothing, and about names that cannot be right."""
        notes = [
            warnings.unmatched_pattern(pattern)
            for pattern in self._patterns
            if not any(_matches(pattern, series) for series in self.names)
        ]
        for letter, system in SYSTEM_NAMES.items():
            odd = [s for s in self.names if s.satellite[:1] == letter and is_impossible_band(*s)]
            if odd:
                notes.append(warnings.impossible_band(system, _listed(odd)))
        return notes


def _matches(pattern: str, series: Series) -> bool:
    """A pattern is for the satellite, or for the satellite and the signal. Case does not matter."""
    first, space, rest = pattern.partition(" ")
    respelled = (parse_satellite(first) or first) + space + rest  # G5 is G05.
    names = (series.satellite.upper(), str(series).upper())
    return any(fnmatchcase(name, text.upper()) for name in names for text in (pattern, respelled))


def _listed(series: list[Series]) -> str:
    more = f" and {len(series) - _MAX_LISTED:,} more" if len(series) > _MAX_LISTED else ""
    return ", ".join(map(str, series[:_MAX_LISTED])) + more
