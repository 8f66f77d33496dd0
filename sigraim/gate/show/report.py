"""One self-contained HTML page for a safety case. The same inputs give the same bytes."""

from __future__ import annotations

import hashlib
import platform
from collections.abc import Callable, Iterator, Mapping

import numpy
import scipy

from sigraim._version import __version__
from sigraim.errors import InputError
from sigraim.gate.entry import Entry, GateOutcome
from sigraim.gate.show.overview import entry_blocks, headline
from sigraim.gate.warnings import no_plot
from sigraim.output.blocks import Block, Table, Text, remark_blocks
from sigraim.output.figures import figure_bytes
from sigraim.output.html import block_html, escaped, image_html, page

MAX_PLOTS = 20


def report_page(
    outcome: GateOutcome, options: Mapping[str, object], warn: Callable[[str], None]
) -> str:
    """`options` are those of the command line that bear on the figures."""
    given = " ".join(f"--{name} {value}" for name, value in options.items())
    overview: list[Block] = [
        headline(outcome),
        Table(
            ["File", "Name", "Status"],
            [[e.path, e.name or "", e.status] for e in outcome.entries],
            "lll",
        ),
        Text(
            f"Made by sigraim {__version__} (check {given}), with Python "
            f"{platform.python_version()}, numpy {numpy.__version__} and scipy {scipy.__version__}."
        ),
        *remark_blocks(outcome.warnings),
    ]
    parts = [block_html(block) for block in overview]
    plots = 0
    for entry in outcome.entries:
        title, *blocks = entry_blocks(entry, with_problems=True)
        parts += [block_html(title, "h2"), *map(block_html, blocks)]
        if entry.figure:
            plots += 1
            parts.append(_plot(entry, plots, warn))
        parts += _basis(entry)
    return page("Integrity report", parts)


def _plot(entry: Entry, number: int, warn: Callable[[str], None]) -> str:
    """The entry's plot, or the reason why there is none."""
    assert entry.figure
    if number > MAX_PLOTS:
        return block_html(Text(f"Only the first {MAX_PLOTS} files have a plot.", "warning"))
    try:
        svg = figure_bytes(entry.figure(), "svg")
    except InputError as reason:
        warn(no_plot(entry.path, reason))
        return block_html(Text(str(reason), "warning"))
    return image_html(svg, "Plot of the risks, with the budget and the floor")


def _basis(entry: Entry) -> Iterator[str]:
    """What the verdict rests on."""
    if assumptions := entry.assumptions():
        yield "<h3>Assumptions</h3><ul>"
        yield from (f"<li>{escaped(assumption)}</li>" for assumption in assumptions)
        yield "</ul>"
    if entry.document:
        digest = hashlib.sha256(entry.document.raw).hexdigest()
        lines = map(escaped, entry.document.text.expandtabs(4).strip().split("\n"))
        yield f"<h3>Input</h3><p>SHA-256 of the file: <code>{digest}</code></p>"
        yield "<pre>" + "\n".join(lines) + "</pre>"
