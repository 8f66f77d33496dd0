"""Undo HTTP's chunked transfer, in which NTRIP 2 sends a stream (RFC 9112, section 7.1)."""

import re
from collections.abc import Iterator

from sigraim.readers.compression import peek

# The line that gives a chunk's size, after the line ending that closes the chunk before it.
_SIZE = re.compile(rb"\r\n([0-9A-Fa-f]{1,6})(?:;[ -~]{0,80})?\r\n")
_UNFINISHED_SIZE = re.compile(rb"\r(?:\n(?:[0-9A-Fa-f]{1,6}(?:;[ -~]{0,80})?\r?)?)?\Z")
_LOOK_BYTES = 1 << 16
_FIRST_CHUNK_BYTES = 1 << 12  # How far a stream without a header is awaited, to tell.
_REPLY = b"HTTP/1."
_SAYS_CHUNKED = re.compile(rb"(?i)\r\ntransfer-encoding: *chunked")
_OF_RECEIVER = re.compile(rb"[\0$\xb5\xd3]")


def unchunked(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The data of the chunks, or any other stream unchanged.

    What stands outside any chunk, such as the header of each connection, is passed on too.
    """
    is_chunked, blocks = _is_chunked(blocks)
    if not is_chunked:
        yield from blocks
        return
    rest, left = b"\r\n", 0  # `left` is the number of bytes that the current chunk still has.
    for block in blocks:
        data, at, parts = rest + block, 0, []
        while size := _SIZE.search(data, at + left):
            parts.append(data[at : size.start()])
            at, left = size.end(), int(size[1], 16)
        unfinished = _UNFINISHED_SIZE.search(data, at + left)
        end = unfinished.start() if unfinished else len(data)
        rest, left = data[end:], max(at + left - end, 0)
        if content := b"".join([*parts, data[at:end]]):
            yield content


def _is_chunked(blocks: Iterator[bytes]) -> tuple[bool, Iterator[bytes]]:
    """Also returns the stream, with nothing consumed."""
    head, blocks = peek(blocks, len(_REPLY) + 1)
    while _is_undecided(head):
        longer, blocks = peek(blocks, len(head) + 1)
        if longer == head:
            break
        head = longer
    if head.startswith(_REPLY) and _SAYS_CHUNKED.search(head.partition(b"\r\n\r\n")[0]):
        return True, blocks
    # Without the header, two sizes in a row must each lead to the next, with no mere numbers
    # between them, as a table of one column has.
    data = b"\r\n" + head[:_LOOK_BYTES]
    for size in _SIZE.finditer(data) if _OF_RECEIVER.search(data) else ():
        second = _SIZE.match(data, size.end() + int(size[1], 16))
        if second and _SIZE.match(data, second.end() + int(second[1], 16)):
            return True, blocks
    return False, blocks


def _is_undecided(head: bytes) -> bool:
    """Whether it begins a reply whose header has not ended, or chunks that are still too few."""
    if len(head) >= _FIRST_CHUNK_BYTES:
        return False
    if head.startswith(_REPLY):
        return b"\r\n\r\n" not in head
    data = b"\r\n" + head
    return bool(_SIZE.match(data) and _OF_RECEIVER.search(data)) and len(_SIZE.findall(data)) < 3
