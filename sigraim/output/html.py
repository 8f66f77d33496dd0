"""Self-contained HTML pages: no scripts, nothing fetched, and users' text escaped."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from sigraim.errors import InputError
from sigraim.files import check_writable
from sigraim.output.blocks import Block, Table, printable

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""

_STYLE = """\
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
.short { white-space: nowrap }
code, .long { overflow-wrap: anywhere }
aside { color: #555; font-size: .9em; border-left: 3px solid #ddd; padding-left: .8em }
aside td.good, aside td.bad { color: inherit; font-weight: inherit }
@page { margin: 18mm }
@media print {
  body { font-size: 9.5pt; margin: 0; padding: 0; max-width: none }
  .scroll { overflow: visible }
  th, td { padding: .15em .4em }
  pre { font-size: 8pt }
  tr, img, aside { break-inside: avoid }
  h2, h3, p.strong { break-after: avoid }
  section { break-before: page }
  section h2 { border: 0; margin-top: 0; padding-top: 0 }
  img { max-height: 85mm }
}
"""

_CELL_TONES = {"available": "good", "unavailable": "bad", "error": "bad"}
_SHORT_CELL = 16
_LONG_CELL = 40


def check_report_path(path: Path, force: bool) -> None:
    """Refuse a page that could not be saved, before the work that it would show."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("a report's name must end in .html.", path=path)
    check_writable(path, force)


def page(title: str, parts: Iterable[str]) -> str:
    """A whole page under a heading. The parts are HTML, as the functions below give it."""
    lines = [
        _HEAD,
        f"<title>sigraim {escaped(title.lower())}</title>",
        f"<style>\n{_STYLE}</style></head><body>",
        f"<h1>{escaped(title)}</h1>",
        *(part for part in parts if part),
        "</body></html>\n",
    ]
    return "\n".join(lines)


def escaped(text: str) -> str:
    """Text that a browser shows as it is."""
    return html.escape(printable(text))


def block_html(block: Block, tag: str = "p") -> str:
    """A table, or a paragraph in this tag. A blank line gives nothing."""
    if isinstance(block, Table):
        return _table(block)
    if not block.text:
        return ""
    return f'<{tag} class="{block.tone}">{escaped(block.text)}</{tag}>'


def image_html(svg: bytes, description: str) -> str:
    """An SVG file, embedded."""
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return f'<img alt="{escaped(description)}" src="{source}">'


def _cell_class(text: str, align: str) -> str:
    """A short cell, such as an id, is not broken at a hyphen. A long one may break anywhere."""
    if align == "l" and len(text) <= _SHORT_CELL:
        return _CELL_TONES.get(text, "short")
    return "long" if align == "l" and len(text) > _LONG_CELL else align


def _table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        tagged = (
            f'<{tag} class="{_cell_class(text, align)}">{escaped(text)}</{tag}>'
            for text, align in zip(cells, table.align, strict=True)
        )
        return f"<tr>{''.join(tagged)}</tr>"

    body = "".join(row(cells, "td") for cells in table.rows)
    head = f"<thead>{row(table.headers, 'th')}</thead>"  # Printed again on each page.
    return f'<div class="scroll"><table>{head}{body}</table></div>'
