"""Unpack a compressed stream block by block, so that memory stays flat."""

import bz2
import lzma
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain
lazy from compression import zstd

from sigraim.errors import InputError
lazy from sigraim.readers.archives import uncompress, unzip

BLOCK_BYTES = 1 << 19
CUT_OFF = "cut-off end of the compressed data"
MAX_LAYERS = 3  # Such as a gzip file in a zip archive, sent through gzip again.

_MAX_XZ_MEMORY_BYTES = 1 << 27  # Twice what xz -9 needs.
_MAGIC_BYTES = 8
_GZIP = re.compile(rb"\x1f\x8b\x08")
_BZIP2 = re.compile(rb"BZh.1AY")
_XZ = re.compile(rb"\xfd7zXZ\x00")
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd")
_COMPRESS = re.compile(rb"\x1f\x9d[\x09-\x10\x89-\x90]")  # The last byte gives 9 to 16 bits a code.
_ZIP = re.compile(rb"PK\x03\x04|PK\x05\x06")
_UNSUPPORTED = {
    b"7z\xbc\xaf\x27\x1c": "is a 7-Zip archive. Unpack it first.",
    b"Rar!\x1a\x07": "is a RAR archive. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet. Save it as CSV.",
}


def peek(blocks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least `size` bytes if there are that many, and the stream with them put back."""
    head = b""
    while len(head) < size and (block := next(blocks, None)) is not None:
        head += block
    return head, chain([head], blocks) if head else blocks


def unpacked(
    blocks: Iterator[bytes],
    name: str,
    skipped: Counter[str],
    on_share: Callable[[float], None] | None = None,
) -> Iterator[bytes]:
    """The content of a gzip, bzip2, xz, Zstandard, .Z or zip stream, or any other stream unchanged.

    A zip archive is read whole before any of it is unpacked, so `on_share` gets the share of it
    that has been unpacked.
    """
    try:
        for _ in range(MAX_LAYERS + 1):
            head, blocks = peek(blocks, _MAGIC_BYTES)
            content = _unpack_once(head, blocks, name, skipped, on_share)
            if content is None:
                yield from blocks
                return
            blocks = content
    except (zlib.error, lzma.LZMAError, zstd.ZstdError, OSError) as error:
        raise InputError(f"the compressed data is damaged ({error}).", path=name) from error
    raise InputError(f"is packed more than {MAX_LAYERS} times over. Unpack it first.", path=name)


def _unpack_once(
    head: bytes,
    blocks: Iterator[bytes],
    name: str,
    skipped: Counter[str],
    on_share: Callable[[float], None] | None,
) -> Iterator[bytes] | None:
    for magic, advice in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise InputError(advice, path=name)
    if _GZIP.match(head):
        return _gunzip(blocks, skipped)
    if _BZIP2.match(head):
        return _members(blocks, skipped, bz2.BZ2Decompressor)
    if _XZ.match(head):
        return _members(
            blocks, skipped, lambda: lzma.LZMADecompressor(memlimit=_MAX_XZ_MEMORY_BYTES)
        )
    if _ZSTD.match(head):
        return _members(blocks, skipped, zstd.ZstdDecompressor)
    if _COMPRESS.match(head):
        return uncompress(blocks, name, BLOCK_BYTES)
    if _ZIP.match(head):
        return unzip(blocks, name, BLOCK_BYTES, on_share)
    return None


def _gunzip(blocks: Iterator[bytes], skipped: Counter[str]) -> Iterator[bytes]:
    member = zlib.decompressobj(wbits=31)  # 31 asks for gzip's header and trailer.
    for data in blocks:
        while data:
            if member.eof:  # Joined files are several members, perhaps padded with zeros.
                if not (data := data.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(wbits=31)
            while content := member.decompress(data, BLOCK_BYTES):
                yield content
                data = member.unconsumed_tail
                if member.eof:
                    break
            data = member.unused_data
    if not member.eof:
        skipped[CUT_OFF] += 1


def _members(
    blocks: Iterator[bytes],
    skipped: Counter[str],
    new_member: Callable[[], bz2.BZ2Decompressor | lzma.LZMADecompressor | zstd.ZstdDecompressor],
) -> Iterator[bytes]:
    member = new_member()
    for data in blocks:
        while data or not (member.eof or member.needs_input):
            if member.eof:
                if not (data := data.lstrip(b"\0")):
                    break
                member = new_member()
            if content := member.decompress(data, BLOCK_BYTES):
                yield content
            data = member.unused_data
    if not member.eof:
        skipped[CUT_OFF] += 1
