"""Open a file or standard input as a stream of bytes or lines, however it was packed or saved."""

import codecs
import os
import re
import select
import stat
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import IO

from sigraim.errors import InputError
from sigraim.files import wide_encoding
from sigraim.interrupts import Interrupts
from sigraim.readers.chunked import unchunked
from sigraim.readers.compression import BLOCK_BYTES, CUT_OFF, peek, unpacked
from sigraim.readers.ends import Ends

PathLike = str | os.PathLike[str]

MAX_LINE_BYTES = 1 << 20

_NOTHING_BEFORE_CUT = (
    "the compressed data is cut off, and none of it can be unpacked. Fetch the file again."
)
_GATHER_S = 0.02
_ENCODING_LOOK_BYTES = 400
_NOT_TEXT = re.compile("[\x01-\x08\x0e-\x19\ufffd]")


@dataclass
class FileSize:
    """How far reading has come in a file, in its bytes as they are stored."""

    total_bytes: int
    read_bytes: int = 0

    def counted(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The same blocks, counted as they are read."""
        for block in blocks:
            self.read_bytes += len(block)
            self.total_bytes = max(self.total_bytes, self.read_bytes)  # The file may be growing.
            yield block

    def set_share(self, share: float) -> None:
        self.read_bytes = round(share * self.total_bytes)


class Source:
    """The unpacked content of one input, handed over in blocks as it arrives.

    Attributes:
        name: What to call the input in messages.
        live: Whether it is a pipe or device, whose next bytes may be slow to come.
        skipped: How often a reader left something out, by reason.
        unterminated: Whether the line just handed over is the last, and has no ending.
        file_size: None for a pipe.
        ends: What a reader could not read, before and after all that it could.
    """

    def __init__(self, name: str, blocks: Iterator[bytes], live: bool, skipped: Counter[str]):
        self.name = name
        self.live = live
        self.skipped = skipped
        self.blocks = blocks
        self.unterminated = False
        self.file_size: FileSize | None = None
        self.ends = Ends()

    def count(self, reason: str, number: int) -> None:
        """Count what was skipped, if anything. A negative number takes some back."""
        if number:
            self.skipped[reason] += number
            if not self.skipped[reason]:
                del self.skipped[reason]

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(message, path=self.name, line=line)

    def peek(self, size: int) -> bytes:
        """At least `size` of the next bytes, or all that are left, without consuming them."""
        head, self.blocks = peek(self.blocks, size)
        return head

    @contextmanager
    def ended_by_ctrl_c(self, before_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Within it, an interrupt ends the input between two blocks, and raises nothing."""
        interrupts = Interrupts()

        def until_interrupted(blocks: Iterator[bytes]) -> Iterator[bytes]:
            while True:
                before_wait()
                try:
                    with interrupts.allowed():
                        block = next(blocks, None)
                except KeyboardInterrupt:
                    self.skipped[CUT_OFF] = 1  # Half a line is then not read.
                    return
                if block is None:
                    return
                yield block

        self.blocks = until_interrupted(self.blocks)
        with interrupts.held():
            yield
        if interrupts.came:
            del self.skipped[CUT_OFF]

    def line_batches(self) -> Iterator[list[bytes]]:
        """The complete lines that have arrived, without their LF, CRLF or CR."""
        rest = b""
        after_cr = False
        for block in self.blocks:
            if after_cr:
                block = block.removeprefix(b"\n")
            after_cr = block.endswith(b"\r")
            # Text that went through Windows twice ends its lines with CR CR LF.
            data = rest + block.replace(b"\r\r\n", b"\n")
            lines = data.splitlines()
            rest = lines.pop() if lines and not data.endswith((b"\n", b"\r")) else b""
            if len(rest) > MAX_LINE_BYTES:
                raise self.error("a line is longer than 1 MiB, so this is not a text log or table.")
            if lines:
                yield lines
        if rest.strip(b" \t\0\x1a") and CUT_OFF not in self.skipped:
            self.unterminated = True
            yield [rest]


def decode(line: bytes) -> str:
    """UTF-8, or else the Windows code page that spreadsheets use. Numbers are the same in both."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


@contextmanager
def open_source(path: PathLike) -> Iterator[Source]:
    """Open a path, or standard input for "-". Compression and encoding are told by content."""
    from_stdin = os.fspath(path) == "-"
    name = "standard input" if from_stdin else os.fspath(path)
    with ExitStack() as stack:
        if from_stdin and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("nothing is piped in.", path=name)
        try:
            stream = sys.stdin.buffer if from_stdin else stack.enter_context(open(path, "rb"))
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror or error}.", path=name) from None
        skipped: Counter[str] = Counter()
        blocks, size = arriving(stream, name), _file_size(stream)
        if size is None:
            blocks = unpacked(blocks, name, skipped)
        else:
            blocks = unpacked(size.counted(blocks), name, skipped, size.set_share)
        source = Source(name, _as_utf8(unchunked(blocks)), _is_live(stream), skipped)
        source.file_size = size
        if not source.peek(1):
            raise source.error(_NOTHING_BEFORE_CUT if CUT_OFF in skipped else "is empty.")
        yield source


def is_stream(path: PathLike) -> bool:
    """Whether its bytes may be slow to come. This can be told before it is opened."""
    if os.fspath(path) == "-":
        return sys.stdin is not None and _is_live(sys.stdin.buffer)
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _file_size(stream: IO[bytes]) -> FileSize | None:
    try:
        return None if _is_live(stream) else FileSize(os.fstat(stream.fileno()).st_size)
    except OSError:
        return None


def _is_live(stream: IO[bytes]) -> bool:
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False


def arriving(stream: IO[bytes], name: str) -> Iterator[bytes]:
    """The stream's bytes in blocks, never waiting long for a block to fill."""
    # Unlike a buffered read, a raw one returns what has arrived.
    read = getattr(stream, "raw", stream).read
    live = _is_live(stream)
    try:
        while block := read(BLOCK_BYTES):
            # A fast pipe delivers small pieces, and large chunks are much cheaper to work on.
            deadline = time.monotonic() + _GATHER_S
            while live and len(block) < BLOCK_BYTES and _readable_before(stream, deadline):
                if not (more := read(BLOCK_BYTES - len(block))):
                    break
                block += more
            yield block
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}.", path=name) from None


def _readable_before(stream: IO[bytes], deadline: float) -> bool:
    try:
        wait_s = deadline - time.monotonic()
        return wait_s > 0 and bool(select.select([stream], [], [], wait_s)[0])
    except OSError, ValueError:  # Windows cannot wait on a pipe.
        return False


def _as_utf8(blocks: Iterator[bytes]) -> Iterator[bytes]:
    head, blocks = peek(blocks, 8)
    head = head[:_ENCODING_LOOK_BYTES]
    encoding = wide_encoding(head)
    # A binary stream that begins inside a frame may start like UTF-16 by chance.
    if encoding and not _NOT_TEXT.search(head.decode(encoding, errors="replace")[:-1]):
        for text in codecs.iterdecode(blocks, encoding, errors="replace"):
            yield text.encode()
    else:
        yield from filter(None, chain([next(blocks, b"").removeprefix(codecs.BOM_UTF8)], blocks))
