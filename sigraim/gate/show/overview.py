"""The verdict over all files, and the running text that several formats share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sigraim.errors import Problem
from sigraim.gate.entry import Entry, GateOutcome, Status
from sigraim.gate.show.measures import budget_text, figure_text, margin_text
from sigraim.gate.show.review import review_blocks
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


def file_line(entry: Entry) -> str:
    """Such as "available    road.toml  SYS-123  margin 8.9"."""
    margin = f"margin {margin_text(entry)}" if entry.measure else None
    return f"{entry.status:<13}" + "  ".join(filter(None, (entry.path, entry.id, margin)))


def files_table(entries: Sequence[Entry]) -> Table:
    """A row for each file, with the figure that decides it."""
    rows = [
        [
            each.id or "",
            each.path,
            each.status,
            budget_text(each),
            figure_text(each),
            margin_text(each),
        ]
        for each in entries
    ]
    return Table(["Id", "File", "Status", "Budget", "Risk or figure", "Margin"], rows, "lllrlr")


def distinct_problems(entries: Sequence[Entry]) -> Iterator[tuple[Problem, str]]:
    """Each problem once, with its text. One in a base or an almanac names the files it breaks."""
    broken: dict[Problem, list[str]] = {}
    for entry in entries:
        for problem in entry.problems:
            others = broken.setdefault(problem, [])
            if problem.path != entry.path:
                others.append(entry.path)
    for problem, paths in broken.items():
        more = f" and {len(paths) - 1:,} more" if len(paths) > 1 else ""
        yield problem, f"{problem} (Read for {paths[0]}{more}.)" if paths else str(problem)


def is_shown_in_full(outcome: GateOutcome) -> bool:
    return outcome.verbose or len(outcome.entries) == 1


def entry_blocks(entry: Entry, with_problems: bool) -> Iterator[Block]:
    """One file in full, its verdict first."""
    title = f"{entry.name} ({entry.path})" if entry.name else entry.path
    if entry.id:
        title = f"{entry.id}: {title}"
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
        yield from review_blocks(outcome.review)
        yield from remark_blocks(outcome.warnings)
        return
    yield headline(outcome)
    for entry in outcome.entries:
        yield Text()
        yield from entry_blocks(entry, with_problems)
    yield from review_blocks(outcome.review)
    yield from remark_blocks(outcome.warnings)
    failed = [[entry.status, entry.path] for entry in outcome.entries if has_failed(entry)]
    if failed:
        yield from (Text(), Table(["Status", "File"], failed, "ll", keys=2))
    yield from (Text(), headline(outcome))


def brief_blocks(outcome: GateOutcome) -> Iterator[Block]:
    """A line for each file, and in full only those that are unavailable."""
    yield headline(outcome)
    yield Text()
    for entry in outcome.entries:
        yield Text(file_line(entry), "bad" if has_failed(entry) else "plain")
    yield from unavailable_blocks(outcome)
    yield from review_blocks(outcome.review)
    others = [entry for entry in outcome.entries if entry.status != "unavailable"]
    yield from remark_blocks(replace(outcome, entries=others).all_warnings)


def unavailable_blocks(outcome: GateOutcome) -> Iterator[Block]:
    for entry in outcome.entries:
        if entry.status == "unavailable":
            yield Text()
            yield from entry_blocks(entry, with_problems=False)


def _verdict(status: Status, is_extrapolated: bool) -> str:
    if status == "available" and is_extrapolated:
        return "AVAILABLE (extrapolated)"
    return status.upper()


def has_failed(entry: Entry) -> bool:
    return entry.status in ("unavailable", "error")
