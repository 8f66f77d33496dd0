"""A position file with some of its keys set to other values, over a grid."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sigraim.config.document import Document
from sigraim.config.ranges import Value, axis_values
from sigraim.errors import InputError, Problem, at_key, suggest
from sigraim.gnss.names import CONSTELLATION_LETTERS
from sigraim.grid import Axis
from sigraim.position.file import keys

MAX_POINTS = 1000

Place = tuple[str, ...]

_LETTERS = tuple(letter.lower() for letter in CONSTELLATION_LETTERS)
_OF_CONSTELLATION = tuple(keys.ConstellationSupport.model_fields)
# A key that two tables have is, without its table, that of the first.
_PLACES: tuple[Place, ...] = (
    *(("requirements", key) for key in keys.Requirements.model_fields if key != "margin"),
    ("ranging", "sigma"),
    *(("ranging", "sigma", key) for key in keys.SigmaModel.model_fields),
    *(("araim", key) for key in keys.AraimSection.model_fields if key not in _LETTERS),
    ("receiver", "mask"),
    *(("scenario", key) for key in ("grid", "duration", "step", "exclude", "constellations")),
)


@dataclass(frozen=True)
class Variations:
    """The `axes` of a sweep, and for each the `places` in the file that take its value."""

    document: Document
    axes: tuple[Axis, ...]
    places: tuple[tuple[Place, ...], ...]

    @property
    def points(self) -> list[tuple[Value, ...]]:
        return list(itertools.product(*(axis.values for axis in self.axes)))

    @property
    def overridden(self) -> list[str]:
        """The keys that are swept, but that some [[satellite]] has for itself."""
        own = {key for each in self.document.data.get("satellite", ()) for key in each}
        swept = (place[1] if place[0] == "ranging" else place[-1] for place, *_ in self.places)
        return [key for key in dict.fromkeys(swept) if key in own]

    @contextmanager
    def at(self, point: Sequence[Value]) -> Iterator[Document]:
        """The file as it is at this point. An error names the point."""
        data = self.document.data
        for places, value in zip(self.places, point, strict=True):
            for place in places:
                data = _with(data, place, value)
        try:
            yield self.document.edited(data)
        except InputError as error:
            pairs = zip(self.axes, point, strict=True)
            where = ", ".join(f"{axis.key} = {value}" for axis, value in pairs)
            raise InputError.of(
                Problem(f"with {where}: {each.message}", each.path, None, each.key)
                for each in error.problems
            ) from None


def vary(document: Document, values_by_key: Mapping[str, str | Sequence[Value]]) -> Variations:
    """For a file that is valid as it stands."""
    if not values_by_key:
        raise InputError(
            "name a key to sweep, as in sigma_ura=0.5m:2m:4:lin or hal=20m,40m.", path=document.path
        )
    axes: list[Axis] = []
    places: list[tuple[Place, ...]] = []
    for written, given in values_by_key.items():
        with at_key(f"sweep of {written}"):
            own = _places_of(written, document.data)
            pairs = itertools.product(own, itertools.chain(*places))
            if any(one[: len(other)] == other[: len(one)] for one, other in pairs):
                raise ValueError("is varied twice.")
            places.append(own)
            axes.append(Axis(written.strip(), axis_values(given)))
    if math.prod(len(axis.values) for axis in axes) > MAX_POINTS:
        raise InputError(f"a position file is swept over at most {MAX_POINTS:,} points.")
    return Variations(document, tuple(axes), tuple(places))


def _places_of(written: str, data: Mapping[str, Any]) -> tuple[Place, ...]:
    """From a key with or without its tables. Without a constellation, it is that of each."""
    parts = tuple(written.strip().lower().split("."))
    letters = [letter for letter in _LETTERS if letter in data.get("araim", {})]
    if parts[-1] in _OF_CONSTELLATION:
        of_each = [("araim", letter, parts[-1]) for letter in letters]
        found = [p for p in of_each if parts in (p[-len(parts) :], ("araim", parts[-1]))]
        if not found:
            raise ValueError("needs that constellation's table in the file, such as [araim.G].")
        return tuple(found)
    for place in _PLACES:
        if place[-len(parts) :] == parts:
            return (place,)
    known = [*(place[-1] for place in _PLACES), *_OF_CONSTELLATION]
    raise ValueError(f"unknown key. {suggest(parts[-1], dict.fromkeys(known))}")


def _with(table: Any, place: Place, value: Value) -> Any:
    if not place:
        return value
    if not isinstance(table, dict):  # A sigma that is one number is its constant part.
        table = {"constant": table}
    return {**table, place[0]: _with(table.get(place[0], {}), place[1:], value)}
