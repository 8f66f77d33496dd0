"""Hatanaka-compressed RINEX, streamed through the crx2rnx program of the hatanaka package."""

import os
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import resources
from typing import IO

from sigraim.errors import missing_extra
from sigraim.readers.collector import Collector
from sigraim.readers.files import rinex
from sigraim.readers.source import Source, arriving, decode
from sigraim.readers.spool import spooling

VERSION_LABEL = b"CRINEX VERS"

_WARNING_ONLY = 2


def read(source: Source, collector: Collector) -> Iterator[None]:
    """Collect the samples."""
    with expanded(source) as plain:
        yield from rinex.read(plain, collector)


@contextmanager
def expanded(source: Source) -> Iterator[Source]:
    """The RINEX text as it comes. The package's own functions would hold all of it in memory."""
    failures: list[Exception] = []
    with spooling(source.name):
        messages = tempfile.TemporaryFile()  # noqa: SIM115
    with (
        messages,
        subprocess.Popen(
            [_program(source), "-"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
            bufsize=0,
        ) as process,
    ):

        def blocks() -> Iterator[bytes]:
            assert process.stdout
            yield from arriving(process.stdout, source.name)
            if failures:
                raise failures[0]
            if process.wait() not in (0, _WARNING_ONLY):
                messages.seek(0)
                message = " ".join(decode(messages.read(400)).split())
                if "truncated" not in message:
                    raise source.error(f"the Hatanaka data is damaged. crx2rnx says: {message}")
                source.skipped["cut-off last epoch"] += 1

        feeder = threading.Thread(target=_feed, args=(source, process.stdin, failures), daemon=True)
        feeder.start()
        try:
            yield Source(source.name, blocks(), source.live, source.skipped)
        finally:
            process.kill()
            if not source.live:  # On a pipe it may be waiting for input that never comes.
                feeder.join()


def _program(source: Source) -> str:
    try:
        folder = resources.files("hatanaka.bin")
    except ImportError:
        raise missing_extra("hatanaka", "hatanaka", f"{source.name}: Compact RINEX") from None
    return str(folder / ("crx2rnx.exe" if os.name == "nt" else "crx2rnx"))


def _feed(source: Source, pipe: IO[bytes], failures: list[Exception]) -> None:
    with suppress(OSError), pipe:
        try:
            for block in source.blocks:
                data = memoryview(block)
                while data:
                    data = data[pipe.write(data) :]
        except BrokenPipeError:
            pass
        except Exception as error:
            failures.append(error)
