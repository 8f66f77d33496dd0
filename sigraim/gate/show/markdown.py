"""For a job summary or a merge request."""

import html
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from sigraim.gate.entry import GateOutcome
from sigraim.gate.show.overview import (
    distinct_problems,
    files_table,
    full_blocks,
    has_failed,
    headline,
    is_shown_in_full,
    unavailable_blocks,
)
from sigraim.gate.show.review import review_blocks
from sigraim.output.blocks import Block, Table, Text, printable, remark_blocks
from sigraim.output.numbers import plural

# GitHub takes 1 MiB as a job's summary, and 65,536 characters as a comment.
MAX_SUMMARY_BYTES = 1_000_000
MAX_COMMENT_BYTES = 60_000
_CUT = "**The rest is left out, to fit. The formats table and json have all of it.**"

# Markup, mentions, formulas, and what starts a link.
_ACTIVE = re.compile(r"[\\`*_\[\]|~#!$@]|:(?=\S)|(?<=www)\.")
_LIST_MARK = re.compile(r"^(\d+(?=[.)] )|(?=[-+]))")


def document(outcome: GateOutcome) -> str:
    limit = MAX_COMMENT_BYTES if outcome.review else MAX_SUMMARY_BYTES
    if is_shown_in_full(outcome):
        return _fitted(full_blocks(outcome, with_problems=True), limit)
    return _fitted(_brief_blocks(outcome), limit)


def _brief_blocks(outcome: GateOutcome) -> Iterator[Block]:
    """What matters most comes first, since the end may be cut off."""
    yield headline(outcome)
    yield from remark_blocks(outcome.warnings)
    failed = [entry for entry in outcome.entries if has_failed(entry)]
    # A review has a row for each file that changed, and need not list the rest.
    others = [] if outcome.review else [each for each in outcome.entries if not has_failed(each)]
    if failed or others:
        yield files_table([*failed, *others])
    yield from review_blocks(outcome.review)
    yield from (Text(f"In {text}") for _, text in distinct_problems(failed))
    passing = [entry for entry in outcome.entries if entry.available]
    yield from remark_blocks(replace(outcome, entries=passing, warnings=()).all_warnings)
    yield from unavailable_blocks(outcome)


def _fitted(blocks: Iterable[Block], limit: int) -> str:
    """At most `limit` bytes, of which no table takes more than a quarter."""
    paragraphs, room = [], limit - _size(_CUT)
    for block in blocks:
        text = _table(block, limit // 4) if isinstance(block, Table) else _paragraph(block)
        room -= _size(text)
        if room < 0:
            paragraphs.append(_CUT)
            break
        paragraphs.append(text)
    return "\n\n".join(filter(None, paragraphs))


def _size(text: str) -> int:
    """With the line ends that follow it."""
    return len(text.encode()) + len("\r\n\r\n")


def _escape(text: str) -> str:
    return html.escape(_ACTIVE.sub(r"\\\g<0>", printable(text).strip()), quote=False)


def _table(table: Table, room: int) -> str:
    rule = ["---:" if align == "r" else "---" for align in table.align]
    lines = [_row(map(_escape, table.headers)), _row(rule)]
    for number, cells in enumerate(table.rows):
        line = _row(map(_escape, cells))
        room -= _size(line)
        if room < 0:
            left_out = plural(len(table.rows) - number, "more row")
            return "\n".join([*lines, "", f"Left out, to fit: {left_out}."])
        lines.append(line)
    return "\n".join(lines)


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _paragraph(block: Text) -> str:
    text = _LIST_MARK.sub(r"\1\\", _escape(block.text))
    return f"**{text}**" if text and block.tone in ("good", "bad", "strong") else text
