"""The temporary files in which a reader keeps what must wait, so that memory stays flat."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sigraim.errors import InputError


@contextmanager
def spooling(name: str) -> Iterator[None]:
    """Blames a failure of such a file on its folder, and not on the input with this name."""
    try:
        yield
    except OSError as error:
        folder = "the temporary folder"
        with suppress(OSError):  # There may be none that can be written to.
            folder += f" {tempfile.gettempdir()}"
        raise InputError(
            f"reading it needs room in {folder}: {error.strerror or error}. Free some, or set "
            "TMPDIR to another folder.",
            path=name,
        ) from None
