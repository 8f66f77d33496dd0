"""The verdict over all files, and the running text that several formats share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from sigraim.gate.entry import Entry
from sigraim.output.blocks import Block, Table, Text, Tone
from sigraim.output.numbers import plural

_TONES: dict[str, Tone] = {"available": "good", "skipped": "warning"}


def status(entry: Entry) -> str:
    if entry.problems:
        return "error"
    if entry.skipped:
        return "skipped"
    return "available" if entry.available else "unavailable"


def overall_status(entries: Sequence[Entry]) -> str:
    """The worst of the files' statuses."""
    present = set(map(status, entries))
    return next((s for s in ("error", "unavailable", "available") if s in present), "skipped")


def error_text(entry: Entry) -> str:
    return "\n".join(map(str, entry.problems))


def headline(entries: Sequence[Entry]) -> Text:
    """Such as "UNAVAILABLE: 3 files: 2 available, 1 unavailable"."""
    worst, counts = overall_status(entries), Counter(map(status, entries))
    words = {"error": "broken"}
    parts = ", ".join(f"{count} {words.get(s, s)}" for s, count in sorted(counts.items()))
    text = f"{worst.upper()}: {plural(len(entries), 'file')}: {parts}"
    return Text(text, _TONES.get(worst, "bad"))


def entry_blocks(entry: Entry, with_problems: bool) -> Iterator[Block]:
    title = f"{entry.name} ({entry.path})" if entry.name else entry.path
    yield Text(f"{status(entry).upper()}: {title}", _TONES.get(status(entry), "bad"))
    if entry.skipped:
        yield Text(entry.skipped)
    if with_problems:
        yield from (Text(f"In {problem}") for problem in entry.problems)
    yield from entry.blocks()


def gate_blocks(entries: Sequence[Entry], with_problems: bool) -> Iterator[Block]:
    """The verdict first; after several files, also a list of those that failed."""
    if len(entries) == 1:
        yield from entry_blocks(entries[0], with_problems)
        return
    yield headline(entries)
    for entry in entries:
        yield Text()
        yield from entry_blocks(entry, with_problems)
    failed = [[status(e), e.path] for e in entries if not (e.available or e.skipped)]
    if failed:
        yield from (Text(), Table(["Status", "File"], failed, "ll", keys=2))
    yield from (Text(), headline(entries))
