"""Dataclasses and named tuples as plain JSON values, and back, as their annotations say.

Nothing is imported or called by a name from the file: a value can only become a class that its
field's annotation allows. A field that the file lacks gets its default. So a state keeps opening
as long as classes and fields keep their names, and new fields have defaults.
"""

import base64
import dataclasses
import math
from collections import abc
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

_DTYPES = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}
_LISTS = {list: list, tuple: tuple, set: set, frozenset: frozenset, abc.Sequence: tuple}


@dataclasses.dataclass(frozen=True)
class Codec:
    """Decoding raises ValueError or TypeError on a value that does not fit.

    Attributes:
        stand_ins: For an annotation that is no class, such as a protocol, the classes it allows.
        left_out: For a class and one of its fields, what makes the value that replaces it.
    """

    stand_ins: Mapping[Any, Sequence[type]]
    left_out: Mapping[tuple[type, str], abc.Callable[[], Any]]

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": repr(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            dtype = _DTYPES[value.dtype.kind]
            data = base64.b64encode(value.astype(dtype).tobytes()).decode()
            return {"dtype": dtype, "shape": value.shape, "data": data}
        cls: Any = type(value)
        if _is_record(cls):
            kept = (name for name in _fields(cls) if (cls, name) not in self.left_out)
            return {cls.__name__: {name: self.encode(getattr(value, name)) for name in kept}}
        return list(map(self.encode, value.items() if isinstance(value, Mapping) else value))

    def decode(self, hint: Any, stored: Any) -> Any:
        origin, arguments = get_origin(hint), get_args(hint)
        if hint in self.stand_ins or origin is UnionType:
            return self._one_of(self.stand_ins.get(hint, arguments), stored)
        if origin is Literal and stored in arguments:
            return stored
        if hint is float and isinstance(stored, dict):
            return float(stored["float"])
        if hint is float and type(stored) is int:
            return float(stored)
        if hint in (NoneType, bool, int, float, str) and type(stored) is hint:
            return stored
        if hint is np.ndarray or origin is NDArray:
            return _array(arguments, **stored)
        if origin in (dict, abc.Mapping):
            return dict(self.decode(list[tuple[arguments]], stored))  # type: ignore[valid-type]
        if origin in _LISTS and isinstance(stored, list):
            is_record = origin is tuple and ... not in arguments
            hints = arguments if is_record else arguments[:1] * len(stored)
            return _LISTS[origin](self.decode(*each) for each in zip(hints, stored, strict=True))
        if _is_record(hint) and isinstance(stored, dict) and list(stored) == [hint.__name__]:
            return self._record(hint, **stored[hint.__name__])
        raise ValueError(f"{str(stored)[:40]} is no {getattr(hint, '__name__', hint)}")

    def _one_of(self, hints: Sequence[Any], stored: Any) -> Any:
        for hint in hints:
            with suppress(ValueError, TypeError, KeyError):
                return self.decode(hint, stored)
        raise ValueError(f"{str(stored)[:40]} does not fit its place")

    def _record(self, cls: type, /, **stored: Any) -> Any:
        hints = _fields(cls)
        if unknown := stored.keys() - hints.keys():
            raise ValueError(f"{cls.__name__} has no {min(unknown)[:40]}")
        values = {name: self.decode(hints[name], value) for name, value in stored.items()}
        values |= {name: new() for (owner, name), new in self.left_out.items() if owner is cls}
        return cls(**values)


def _is_record(cls: Any) -> bool:
    return dataclasses.is_dataclass(cls) or hasattr(cls, "_fields")


@cache
def _fields(cls: Any) -> dict[str, Any]:
    """The annotation of each field, by name."""
    hints = get_type_hints(cls)
    names = getattr(cls, "_fields", None) or [field.name for field in dataclasses.fields(cls)]
    return {name: hints[name] for name in names}


def _array(annotation: Sequence[Any], dtype: str, shape: list[int], data: str) -> np.ndarray:
    """`annotation` holds the type of an NDArray, or is empty."""
    allowed = [np.dtype(each).kind for each in annotation] or _DTYPES
    if dtype not in (_DTYPES[kind] for kind in allowed) or min(shape, default=0) < 0:
        raise ValueError("an array is of the wrong type")
    return np.frombuffer(base64.b64decode(data, validate=True), dtype).reshape(shape).copy()
