"""One self-contained HTML page for a safety case. The same inputs give the same bytes."""

from __future__ import annotations

import base64
import hashlib
import html
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy
import scipy

from sigraim._version import __version__
from sigraim.errors import InputError
from sigraim.gate.entry import Entry
from sigraim.gate.show.overview import entry_blocks, headline, status
from sigraim.output.blocks import Block, Table, Text, printable
from sigraim.output.figures import figure_bytes

FILES_PLOTTED = 20

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>sigraim integrity report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 56em; margin: 2em auto; padding: 0 1em;
  color: #1b1b1b; background: #fff }
h2 { border-top: 2px solid #bbb; padding-top: .8em; margin-top: 1.6em; font-size: 1.25em }
h3 { font-size: 1.05em; margin-bottom: .3em }
p { margin: .3em 0; white-space: pre-wrap; overflow-wrap: anywhere }
.scroll { overflow-x: auto }
table { border-collapse: collapse; margin: .6em 0 }
th, td { border-bottom: 1px solid #ddd; padding: .2em .7em; text-align: left }
.r { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
.good, .bad, .strong { font-weight: 600 }
.good { color: #0a6b2d } .bad { color: #b3261e } .warning { color: #7a5200 }
p.strong { margin-top: 1.2em }
pre { background: #f5f5f5; padding: .8em; white-space: pre-wrap; overflow-wrap: anywhere }
img { max-width: 100%; margin-top: 1em }
@media print { table, img, pre { break-inside: avoid } }
</style></head><body>
<h1>Integrity report</h1>"""

_CELL_TONES = {"available": "good", "unavailable": "bad", "error": "bad"}


def report_page(
    entries: Sequence[Entry], options: Mapping[str, object], warn: Callable[[str], None]
) -> str:
    """`options` are those of the command line that bear on the figures."""
    given = " ".join(f"--{name} {value}" for name, value in options.items())
    overview: list[Block] = [
        headline(entries),
        Table(
            ["File", "Name", "Status"], [[e.path, e.name or "", status(e)] for e in entries], "lll"
        ),
        Text(
            f"Made by sigraim {__version__} (check {given}), with Python "
            f"{platform.python_version()}, numpy {numpy.__version__} and scipy {scipy.__version__}."
        ),
    ]
    parts = [_HEAD, *map(_block, overview)]
    plots_left = FILES_PLOTTED
    for entry in entries:
        title, *blocks = entry_blocks(entry, with_problems=True)
        parts += [_block(title, "h2"), *map(_block, blocks)]
        if entry.figure:
            try:
                if not plots_left:
                    raise InputError(f"Only the first {FILES_PLOTTED} files have a plot.")
                parts.append(_image(figure_bytes(entry.figure(), "svg")))
                plots_left -= 1
            except InputError as reason:
                parts.append(_block(Text(str(reason), "warning")))
                if plots_left:
                    warn(f"The report has no plot of {entry.path}. {reason}")
        parts += _basis(entry)
    return "\n".join(filter(None, parts)) + "\n</body></html>\n"


def _text(text: str) -> str:
    return html.escape(printable(text))


def _block(block: Block, tag: str = "p") -> str:
    if isinstance(block, Text):
        return block.text and f'<{tag} class="{block.tone}">{_text(block.text)}</{tag}>'

    def row(cells: Sequence[str], cell: str) -> str:
        return "".join(
            f'<{cell} class="{_CELL_TONES.get(text, align)}">{_text(text)}</{cell}>'
            for text, align in zip(cells, block.align, strict=True)
        )

    rows = [row(block.headers, "th"), *(row(cells, "td") for cells in block.rows)]
    return f'<div class="scroll"><table><tr>{"</tr><tr>".join(rows)}</tr></table></div>'


def _image(svg: bytes) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return f'<img alt="Plot of the risks, with the budget and the floor" src="{source}">'


def _basis(entry: Entry) -> Iterator[str]:
    """What the verdict rests on."""
    if assumptions := entry.assumptions():
        yield "<h3>Assumptions</h3><ul>"
        yield from (f"<li>{_text(assumption)}</li>" for assumption in assumptions)
        yield "</ul>"
    if entry.document:
        digest = hashlib.sha256(entry.document.raw).hexdigest()
        lines = map(_text, entry.document.text.expandtabs(4).strip().split("\n"))
        yield f"<h3>Input</h3><p>SHA-256 of the file: <code>{digest}</code></p>"
        yield "<pre>" + "\n".join(lines) + "</pre>"
