"""Reading text however it was saved, and writing files without losing any."""

import codecs
import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from sigraim.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec that these first bytes call for, if any."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, mostly-ASCII text in UTF-16 has a zero in every other byte.
    even, odd = head[:400:2], head[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def is_unicode(raw: bytes) -> bool:
    """False for text in a legacy code page."""
    return bool(wide_encoding(raw[:400])) or raw.decode(errors="ignore").encode() == raw


def decode_text(raw: bytes, path: str) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    encoding = wide_encoding(raw[:400])
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"the {encoding.upper()} text is damaged.", path=path) from None
        # Keys, numbers and units are ASCII, so the choice of code page affects only names.
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("this is a binary file, not text.", path=path)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: str | os.PathLike[str], max_bytes: int) -> bytes:
    """The whole of a file that may be no larger than `max_bytes`."""
    try:
        with open(path, "rb") as stream:
            raw = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}.", path=path) from None
    if len(raw) > max_bytes:
        raise InputError(f"larger than the limit of {max_bytes:,} bytes.", path=path)
    return raw


def read_text(path: str | os.PathLike[str], max_bytes: int) -> str:
    """The whole of a text file, decoded as by `decode_text`."""
    return decode_text(read_bytes(path, max_bytes), os.fspath(path))


def check_writable(path: str | os.PathLike[str], force: bool) -> None:
    """Refuse an output path now, before the work that would fill it."""
    target = Path(path)
    if target.exists() and not target.is_file():
        raise InputError("is not an ordinary file; name a file to write.", path=path)
    if os.path.lexists(target) and not force:
        raise InputError("already exists. Use --force to overwrite it.", path=path)
    if not target.absolute().parent.is_dir():
        raise InputError("its folder does not exist.", path=path)
    if not os.access(os.path.dirname(os.path.realpath(path)), os.W_OK):
        raise InputError("cannot write it: its folder is read-only. Name another.", path=path)


def write_atomic(path: str | os.PathLike[str], content: str | bytes, force: bool) -> None:
    """Write a file whole or not at all."""
    write_together({path: content}, force)


def write_together[PathT: str | os.PathLike[str]](
    contents: Mapping[PathT, str | bytes], force: bool
) -> None:
    """Write all of these files, or none."""
    for path in contents:
        check_writable(path, force)
    # Only when every draft is on the disk does any take its name, which needs no more space.
    with ExitStack() as drafts:
        for path, content in contents.items():
            stream = drafts.enter_context(drafted(path))
            raw = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            with writing(path):
                stream.write(raw)
                _close_on_disk(stream)


@contextmanager
def drafted(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A stream whose content replaces the file when the block ends, unless that fails."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".sigraim-{os.urandom(6).hex()}.tmp")
    with writing(path):
        stream = open(draft, "xb")  # noqa: SIM115
    try:
        yield stream
        with writing(path):
            _close_on_disk(stream)
            if target.exists():
                os.chmod(draft, stat.S_IMODE(target.stat().st_mode))
            os.replace(draft, target)
    finally:
        with suppress(OSError):  # What is left in its buffer may be what did not fit.
            stream.close()
        with suppress(OSError):  # Already renamed.
            draft.unlink()


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Blames a failure on this output file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror or error}.", path=path) from None


def _close_on_disk(stream: IO[bytes]) -> None:
    if not stream.closed:
        stream.flush()
        os.fsync(stream.fileno())
        stream.close()


def check_folder(folder: Path, names: Iterable[str], force: bool) -> None:
    """As `check_writable`, for files in a folder that need not exist yet."""
    if folder.is_dir():
        for name in names:
            check_writable(folder / name, force)
    elif any(os.path.lexists(each) and not each.is_dir() for each in (folder, *folder.parents)):
        raise InputError("is a file, or lies under one; name a folder.", path=folder)


def write_folder(folder: Path, contents: Mapping[str, str], force: bool) -> None:
    """Write all of these files into a folder, or leave nothing behind."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_together({folder / name: text for name, text in contents.items()}, force)
    except OSError as error:
        raise InputError(f"cannot make it: {error.strerror or error}.", path=folder) from None
    finally:
        for each in missing:
            with suppress(OSError):  # Only an empty folder can be removed.
                each.rmdir()
