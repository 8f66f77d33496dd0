"""The error that every kind of bad input raises."""

import difflib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, and how to mend it."""

    message: str
    path: str | None = None
    line: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line) if part is not None)
        return ": ".join(part for part in (place, self.key, self.message) if part)


class InputError(ValueError):
    """Bad input. `problems` holds everything that was found wrong.

    `path`, `line` (from 1) and `key` say where the one problem of `message` is, as far as known.
    """

    def __init__(
        self,
        message: str,
        *,
        path: str | os.PathLike[str] | None = None,
        line: int | None = None,
        key: str | None = None,
    ) -> None:
        super().__init__(message)
        self.problems: tuple[Problem, ...] = (
            Problem(message, None if path is None else os.fspath(path), line, key),
        )

    @classmethod
    def of(cls, problems: Iterable[Problem]) -> InputError:
        """One error for several problems."""
        found = tuple(dict.fromkeys(problems))
        error = cls(found[0].message)
        error.problems = found
        return error

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


@contextmanager
def in_file(path: object) -> Iterator[None]:
    """Names this file in problems that name none. Anything but a path names nothing."""
    try:
        yield
    except InputError as error:
        name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
        raise InputError.of(replace(p, path=p.path or name) for p in error.problems) from None


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Turns a parser's ValueError into an error at this key or flag."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error), key=key) from None


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely is a slip for."""
    matches = difflib.get_close_matches(word[:100].lower(), list(choices), n=1, cutoff=0.6)
    return matches[0] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    options = list(choices)
    match = closest(word, options)
    return f'Did you mean "{match}"?' if match else f"Use one of: {', '.join(options)}."


def missing_extra(package: str, extra: str, purpose: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(
        f'{purpose} needs {package}, from the extra "{extra}". Run: pip install {package}'
    )


def require_within(name: str, value: float, low: float, high: float, unit: str) -> None:
    """Refuse a value outside the closed range, or one that is not a number."""
    if not low <= value <= high:
        allowed = f"from {low:g} to {high:g} {unit}".rstrip()
        raise InputError(f"{name} must be {allowed}, not {value:.10g}.")
