"""The verdict over all files, and the running text that several formats share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from sigraim.gate.entry import Entry, GateOutcome, Status
from sigraim.output.blocks import Block, Table, Text, Tone, remark_blocks
from sigraim.output.numbers import plural

_TONES: dict[Status, Tone] = {
    "available": "good",
    "skipped": "warning",
    "unavailable": "bad",
    "error": "bad",
}


def headline(outcome: GateOutcome) -> Text:
    """Such as "UNAVAILABLE: 3 files: 2 available, 1 unavailable"."""
    counts = Counter(entry.status for entry in outcome.entries)
    parts = ", ".join(
        f"{count} {'broken' if status == 'error' else status}"
        for status, count in sorted(counts.items())
    )
    verdict = _verdict(outcome.status, any(entry.is_extrapolated for entry in outcome.entries))
    text = f"{verdict}: {plural(len(outcome.entries), 'file')}: {parts}"
    if warnings := outcome.all_warnings:
        text += f"; {plural(len(warnings), 'warning')}"
    return Text(text, _TONES[outcome.status])


def entry_blocks(entry: Entry, with_problems: bool) -> Iterator[Block]:
    """One file in full, its verdict first."""
    title = f"{entry.name} ({entry.path})" if entry.name else entry.path
    yield Text(f"{_verdict(entry.status, entry.is_extrapolated)}: {title}", _TONES[entry.status])
    if entry.skipped:
        yield Text(entry.skipped)
    if with_problems:
        yield from (Text(f"In {problem}") for problem in entry.problems)
    yield from entry.blocks()
    yield from remark_blocks(entry.warnings)


def full_blocks(outcome: GateOutcome, with_problems: bool) -> Iterator[Block]:
    """Every file in full. After several, also a list of those that failed."""
    if len(outcome.entries) == 1:
        yield from entry_blocks(outcome.entries[0], with_problems)
        yield from remark_blocks(outcome.warnings)
        return
    yield headline(outcome)
    for entry in outcome.entries:
        yield Text()
        yield from entry_blocks(entry, with_problems)
    yield from remark_blocks(outcome.warnings)
    failed = [[entry.status, entry.path] for entry in outcome.entries if _failed(entry)]
    if failed:
        yield from (Text(), Table(["Status", "File"], failed, "ll", keys=2))
    yield from (Text(), headline(outcome))


def brief_blocks(outcome: GateOutcome) -> Iterator[Block]:
    """A line for each file, and in full only those that are unavailable."""
    yield headline(outcome)
    yield Text()
    for entry in outcome.entries:
        tone: Tone = "bad" if _failed(entry) else "plain"
        yield Text(f"{entry.status:<13}{entry.path}", tone)
    unavailable = [entry for entry in outcome.entries if entry.status == "unavailable"]
    for entry in unavailable:
        yield Text()
        yield from entry_blocks(entry, with_problems=False)
    others = [entry for entry in outcome.entries if entry.status != "unavailable"]
    yield from remark_blocks(replace(outcome, entries=others).all_warnings)


def _verdict(status: Status, is_extrapolated: bool) -> str:
    if status == "available" and is_extrapolated:
        return "AVAILABLE (extrapolated)"
    return status.upper()


def _failed(entry: Entry) -> bool:
    return entry.status in ("unavailable", "error")
