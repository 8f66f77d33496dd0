"""Zip and Unix compress (.Z), whose libraries take no blocks one by one, in flat memory."""

import queue
import tempfile
import threading
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath

from sigraim.errors import InputError, missing_extra
from sigraim.readers.spool import spooling

_MAX_LISTED_FILES = 5
_SPREADSHEET_FILES = {"[Content_Types].xml", "content.xml"}
_ENCRYPTED = 1  # A bit of a member's flags.


def unzip(
    blocks: Iterator[bytes], name: str, block_bytes: int, on_share: Callable[[float], None] | None
) -> Iterator[bytes]:
    """The one log in a zip archive. Its list of files is at its end, so it waits in a file."""
    with spooling(name), tempfile.TemporaryFile() as spool:
        spool.writelines(blocks)
        spool.flush()
        try:
            with zipfile.ZipFile(spool) as archive:
                member = _only_member(archive, name)
                with archive.open(member) as content:
                    while block := content.read(block_bytes):
                        if on_share:
                            on_share(content.tell() / member.file_size)
                        yield block
        except InputError:
            raise
        except (zipfile.BadZipFile, EOFError, NotImplementedError, ValueError, OSError) as error:
            raise InputError(
                f"the zip archive is damaged or cut off ({error}). If it is a spreadsheet, "
                "save it as CSV.",
                path=name,
            ) from error


def _only_member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    if _SPREADSHEET_FILES & set(archive.namelist()):
        raise InputError("is a spreadsheet. Open it, and save it as CSV.", path=name)
    # macOS adds hidden files of its own.
    members = [
        member
        for member in archive.infolist()
        if member.file_size and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if not members:
        raise InputError("is a zip archive with nothing in it.", path=name)
    if len(members) > 1:
        listed = ", ".join(repr(member.filename) for member in members[:_MAX_LISTED_FILES])
        raise InputError(
            f"is a zip archive of {len(members):,} files, such as {listed}. Pipe one in: "
            "unzip -p FILE NAME | sigraim ... -",
            path=name,
        )
    (member,) = members
    # With other methods, zipfile puts no limit on what it unpacks at a time.
    plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if not plain or member.flag_bits & _ENCRYPTED:
        raise InputError(
            "is a zip archive with a password or an unusual method. Unpack it first.", path=name
        )
    return member


def uncompress(blocks: Iterator[bytes], name: str, block_bytes: int) -> Iterator[bytes]:
    """The content of a .Z stream. The library runs to the end in one call, so it gets a thread."""
    try:
        from ncompress import decompress
    except ImportError:
        raise missing_extra("ncompress", "hatanaka", f"{name}: Unix compress (.Z)") from None
    pipe = _Pipe(blocks, block_bytes)
    threading.Thread(target=pipe.run, args=[decompress], daemon=True).start()
    try:
        while (block := pipe.output.get()) is not None:
            if isinstance(block, Exception):
                raise block
            yield block
    finally:
        pipe.abandoned.set()
        with suppress(queue.Empty):
            pipe.output.get_nowait()  # The thread may be waiting for this room.


class _Pipe:
    """Both the file that the library reads and the one that it writes."""

    def __init__(self, blocks: Iterator[bytes], block_bytes: int):
        self.output: queue.Queue[bytes | Exception | None] = queue.Queue(maxsize=1)
        self.abandoned = threading.Event()
        self._blocks = blocks
        self._block_bytes = block_bytes
        self._unread = memoryview(b"")
        self._written = bytearray()

    def run(self, decompress: Callable[[_Pipe, _Pipe], None]) -> None:
        try:
            decompress(self, self)
            self._hand_over()
            self._put(None)
        except InputError as error:
            self._put(error)
        except ValueError:
            self._put(OSError("a code of the .Z stream is not valid"))
        except Exception as error:
            self._put(error)

    def read(self, size: int) -> bytes:
        self._unread = self._unread or memoryview(next(self._blocks, b""))
        data, self._unread = self._unread[:size], self._unread[size:]
        return bytes(data)

    def write(self, data: bytes) -> None:
        if self.abandoned.is_set():
            raise BrokenPipeError
        self._written += data
        if len(self._written) >= self._block_bytes:
            self._hand_over()

    def _hand_over(self) -> None:
        if self._written:
            self._put(bytes(self._written))
            self._written.clear()

    def _put(self, item: bytes | Exception | None) -> None:
        if not self.abandoned.is_set():
            self.output.put(item)
