"""Text and tables for a terminal or a pipe.

Tables are laid out here because those of rich cut cells short in a narrow terminal, and take
longer to draw than a gate over many files takes to compute.
"""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

lazy from rich.cells import cell_len

from sigraim.output.blocks import Block, Table, Text, Tone, no_ci_command, printable

_ANSI: dict[Tone, str] = {"good": "1;32", "bad": "1;31", "warning": "33", "strong": "1"}
_GAP = "  "
_MIN_WIDTH = 40
_MAX_WIDTH = 120
# What a terminal of 24 lines shows above the next prompt.
_SCREEN_LINES = 22
# No line may end between a number and its unit.
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:s|ms|min|h|m|Hz|dB|dB-Hz|chips)\b)")


def show_verdict(blocks: Sequence[Block]) -> None:
    """Print the blocks. The first is the verdict, and comes again if it has left the screen."""
    lines = _lines(blocks)
    if len(lines) > _SCREEN_LINES and isinstance(blocks[0], Text) and blocks[-1] != blocks[0]:
        lines += _lines([Text(), blocks[0]])
    sys.stdout.writelines(no_ci_command(line) + "\n" for line in lines)
    sys.stdout.flush()


def say(message: str, stream: TextIO) -> None:
    """Print at once, on one line, so that editors can follow its place."""
    print(no_ci_command(printable(message)), file=stream, flush=True)


def warn(message: str) -> None:
    """Say something on standard error."""
    say(message, sys.stderr)


def streams_are_joined() -> bool:
    """Whether standard output and error lead to one place, where a warning would show twice."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except OSError, ValueError:
        return False


def _lines(blocks: Iterable[Block]) -> list[str]:
    is_capable = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    colour = is_capable and not os.environ.get("NO_COLOR")
    width = max(_MIN_WIDTH, min(shutil.get_terminal_size().columns, _MAX_WIDTH))
    lines: list[str] = []
    for block in blocks:
        if isinstance(block, Table):
            lines += _table_lines(block, width, colour)
        else:
            lines += (_paint(line, block.tone, colour) for line in _wrap(block, width))
    return lines


def _wrap(block: Text, width: int) -> list[str]:
    text = printable(block.text)
    if len(text) <= width:
        return [text]
    lines = textwrap.wrap(
        _BEFORE_UNIT.sub("\0", text), width, break_long_words=False, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def _paint(line: str, tone: Tone, colour: bool) -> str:
    return f"\x1b[{_ANSI[tone]}m{line}\x1b[0m" if colour and tone in _ANSI else line


def _cell_width(text: str) -> int:
    if text.isascii():
        return len(text)
    return cell_len(text)


def _padded_column(cells: Sequence[str], align: str) -> list[str]:
    """The header, a rule and the other cells, all of one width on the screen."""
    texts = [printable(cell) for cell in cells]
    widths = [_cell_width(text) for text in texts]
    widest = max(widths)
    padded = []
    for text, width in zip(texts, widths, strict=True):
        padding = " " * (widest - width)
        padded.append(padding + text if align == "r" else text + padding)
    return [padded[0], "-" * widest, *padded[1:]]


def _table_lines(table: Table, width: int, colour: bool) -> Iterator[str]:
    by_column = zip(table.align, table.headers, *table.rows, strict=True)
    columns = [_padded_column(cells, align) for align, *cells in by_column]
    widths = [len(rule) + len(_GAP) for _, rule, *_ in columns]
    for part, chosen in enumerate(_split(widths, table.keys, width + len(_GAP))):
        if part:
            yield ""
        header, *rows = zip(*(columns[index] for index in chosen), strict=True)
        yield _paint(_GAP.join(header).rstrip(), "strong", colour)
        yield from (_GAP.join(row).rstrip() for row in rows)


def _split(widths: list[int], keys: int, room: int) -> list[list[int]]:
    """The columns' indices, in groups that each fit and begin with the key columns."""
    groups = [list(range(min(keys, len(widths))))]
    for index in range(keys, len(widths)):
        used = sum(widths[column] for column in groups[-1])
        if len(groups[-1]) > keys and used + widths[index] > room:
            groups.append(list(range(keys)))
        groups[-1].append(index)
    return groups
