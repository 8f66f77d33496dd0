"""Standard output and error that are closed or full. Neither may change a verdict's exit code."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class OutputError(OSError):
    """Standard output could not be written, so the result is lost."""


class _Errors(io.TextIOWrapper):
    """Standard error. What it cannot take is dropped, as there is nowhere left to say so."""

    def write(self, text: str) -> int:
        with self._watched():
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with self._watched():
            super().flush()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Later writes, and the interpreter's last flush, must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            self._failed(error)

    def _failed(self, error: OSError) -> None:
        pass


class _Output(_Errors):
    """Standard output, whose failure ends the command."""

    def _failed(self, error: OSError) -> None:
        if error.errno == errno.EPIPE:
            raise error
        raise OutputError("it is closed" if error.errno == errno.EBADF else error.strerror)


def guard_streams() -> None:
    """Put both under guard, and let them print any character."""
    for name, guarded in (("stdout", _Output), ("stderr", _Errors)):
        # A closed stream is None. In its place comes one that refuses each write in the same way.
        stream = getattr(sys, name) or open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            encoding, at_once = stream.encoding, stream.line_buffering or stream.write_through
            replacement = guarded(stream.detach(), encoding, "backslashreplace", None, at_once)
            setattr(sys, name, replacement)
            setattr(sys, f"__{name}__", replacement)
