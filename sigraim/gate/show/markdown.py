"""For a job summary or a merge request."""

from __future__ import annotations

import html
import re

from sigraim.gate.entry import GateOutcome
from sigraim.gate.show.overview import full_blocks
from sigraim.output.blocks import Block, Table, printable

# Markup, mentions, formulas, and what starts a link.
_ACTIVE = re.compile(r"[\\`*_\[\]|~#!$@]|:(?=\S)|(?<=www)\.")
_LIST_MARK = re.compile(r"^(\d+(?=[.)] )|(?=[-+]))")


def document(outcome: GateOutcome) -> str:
    paragraphs = map(_paragraph, full_blocks(outcome, with_problems=True))
    return "\n\n".join(filter(None, paragraphs))


def _escape(text: str) -> str:
    return html.escape(_ACTIVE.sub(r"\\\g<0>", printable(text).strip()), quote=False)


def _paragraph(block: Block) -> str:
    if isinstance(block, Table):
        head, *rows = (list(map(_escape, row)) for row in (block.headers, *block.rows))
        rule = ["---:" if align == "r" else "---" for align in block.align]
        return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *rows))
    text = _LIST_MARK.sub(r"\1\\", _escape(block.text))
    return f"**{text}**" if text and block.tone in ("good", "bad", "strong") else text
