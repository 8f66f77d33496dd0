"""What a command has to say, apart from the format that it is said in."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from sigraim.notices import Notice, notes_in, warnings_in

Tone = Literal["plain", "good", "bad", "warning", "strong"]


@dataclass(frozen=True)
class Text:
    """A paragraph. An empty one is a blank line."""

    text: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Table:
    """Cells that are already text. `align` has an l or an r for each column.

    A table too wide for the terminal is split, and its first `keys` columns are repeated.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    keys: int = 1


Block = Text | Table


def verdict_word(available: bool) -> str:
    return "available" if available else "unavailable"


def separated(sections: Iterable[Iterable[Block]]) -> Iterator[Block]:
    """The sections in turn, with a blank line between each two."""
    for number, section in enumerate(sections):
        if number:
            yield Text()
        yield from section


def remark_blocks(notices: Sequence[Notice]) -> list[Block]:
    """A blank line and a paragraph for each remark, or nothing."""
    remarks = [
        *(Text(f"Note: {note}") for note in notes_in(notices)),
        *(Text(f"Warning: {warning}", "warning") for warning in warnings_in(notices)),
    ]
    return [Text(), *remarks] if remarks else []


def no_ci_command(line: str) -> str:
    """A line that a CI service shows, and does not obey, whatever a user's text put in it."""
    if line.lstrip().startswith("::"):
        line = line.replace("::", "\\::", 1)
    return line.replace("##[", "##\\[").replace("##vso[", "##vso\\[")


def printable(text: str) -> str:
    """The text on one line, with control and direction characters spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
