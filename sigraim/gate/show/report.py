"""One self-contained HTML page for a safety case. The same inputs give the same bytes."""

import hashlib
import platform
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy
import scipy

from sigraim._version import __version__
from sigraim.config.document import BASE, Document
from sigraim.gate.entry import Entry, GateOutcome
from sigraim.gate.git import GitError, Repository
from sigraim.gate.inputs import data_files, file_hash
from sigraim.gate.show.overview import entry_blocks, files_table, headline
from sigraim.gate.show.report_plots import plots
from sigraim.gate.show.review import review_blocks
from sigraim.output.blocks import Block, Table, Text, remark_blocks
from sigraim.output.html import block_html, escaped, page

# How a table of detectors marks the one that decides.
_DECIDES = " *"
_LEGEND = "A margin is the budget over the figure. Figures are rounded up, and margins down."


def report_page(
    outcome: GateOutcome, options: Mapping[str, object], warn: Callable[[str], None]
) -> str:
    """`options` are those of the command line that bear on the figures."""
    entries = [entry for entry in outcome.entries if entry.kind != BASE]
    documents = [each for e in outcome.entries if e.document for each in e.document.chain]
    given = " ".join(f"--{name} {value}" for name, value in options.items())
    overview: list[Block] = [
        headline(outcome),
        Text(_commit(documents)),
        files_table(entries),
        Text(_LEGEND),
        Text(
            f"Made by sigraim {__version__} (check {given}), with Python "
            f"{platform.python_version()}, numpy {numpy.__version__} and scipy {scipy.__version__}."
        ),
        *remark_blocks(outcome.all_warnings),
        *review_blocks(outcome.review),
    ]
    parts = [block_html(block) for block in overview]
    plot_of = plots(entries, outcome.verbose, warn)
    for entry in entries:
        title, *blocks = entry_blocks(entry, with_problems=True)
        parts += ["<section>", block_html(title, "h2"), *map(_detail, blocks)]
        parts += [plot_of.get(entry.path, ""), *_basis(entry), "</section>"]
    shown = {entry.path for entry in entries}
    if bases := {each.path: each for each in documents if each.path not in shown}:
        parts.append("<section><h2>Bases</h2>")
        for path, base in bases.items():
            parts += [f"<h3>{escaped(path)}</h3>", _hash_line(path, _hash(base)), _listing(base)]
        parts.append("</section>")
    return page("Integrity report", parts)


def _commit(documents: list[Document]) -> str:
    """Which commit holds the inputs, as far as one does."""
    paths = [each.path for each in documents]
    paths += (path for each in documents for path in data_files(each))
    try:
        repository = Repository.around(paths[0]) if paths else None
    except GitError:
        repository = None
    if not (repository and (commit := repository.commit("HEAD"))):
        return "Commit: none was found. The hashes below identify the inputs."
    if edited := repository.uncommitted(list(dict.fromkeys(paths))):
        return f"Commit {commit}, but these inputs are not committed in it: {', '.join(edited)}."
    return f"Commit {commit} holds every input as it was read."


def _detail(block: Block) -> str:
    """The detectors that do not decide stand apart, since their verdicts are not the file's."""
    if not (isinstance(block, Table) and block.headers[0] == "Detector"):
        return block_html(block)
    deciding = [row for row in block.rows if row[0].endswith(_DECIDES)]
    others = [row for row in block.rows if row not in deciding]
    if not (deciding and others):
        return block_html(block)
    caption = block_html(Text("For comparison only. These detectors do not decide:"))
    aside = f"<aside>{caption}{block_html(replace(block, rows=others))}</aside>"
    return block_html(replace(block, rows=deciding)) + aside


def _basis(entry: Entry) -> Iterator[str]:
    """What the verdict rests on."""
    yield from _list("Assumptions", entry.assumptions())
    yield from _list("Sources", [f"{figure}: {text}" for figure, text in entry.sources().items()])
    if document := entry.document:
        yield "<h3>Input</h3>"
        yield from (_hash_line(each.path, _hash(each)) for each in document.chain)
        yield from (_hash_line(path, file_hash(path)) for path in data_files(document))
        yield _listing(document)


def _list(heading: str, items: Iterable[str]) -> Iterator[str]:
    if lines := [f"<li>{escaped(item)}</li>" for item in items]:
        yield from (f"<h3>{heading}</h3><ul>", *lines, "</ul>")


def _hash(document: Document) -> str:
    return hashlib.sha256(document.raw).hexdigest()


def _hash_line(path: str, digest: str | None) -> str:
    return f"<p>SHA-256 of {escaped(path)}: <code>{digest or 'cannot be read'}</code></p>"


def _listing(document: Document) -> str:
    lines = map(escaped, document.text.expandtabs(4).strip().split("\n"))
    return "<pre>" + "\n".join(lines) + "</pre>"
