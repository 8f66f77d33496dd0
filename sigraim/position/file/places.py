"""Errors that point at their place in a position file."""

from collections.abc import Iterator
from contextlib import contextmanager

from sigraim.config.document import Document
from sigraim.errors import InputError


@contextmanager
def placed(document: Document, *location: str | int) -> Iterator[None]:
    """Points an error that names no file at a place in this one."""
    try:
        yield
    except InputError as error:
        if error.problems[0].path:
            raise
        raise document.error(location, error.problems[0].message) from None
