"""Annotations for GitHub Actions. Users' text appears only inside them, escaped.

GitHub shows ten annotations of each level for a step. Its log has all of them, but only their
messages, so each message says which file it is about and what its verdict is.
"""

from __future__ import annotations

from collections.abc import Iterator

from sigraim.gate.entry import Entry, GateOutcome
from sigraim.gate.show.overview import headline
from sigraim.output.blocks import printable


def document(outcome: GateOutcome) -> str:
    return "\n".join([*_annotations(outcome), headline(outcome).text])


def _annotations(outcome: GateOutcome) -> Iterator[str]:
    warning_level = "error" if outcome.strict else "warning"
    for entry in outcome.entries:
        yield from _of_verdicts(entry)
        for warning in entry.warnings:
            yield _annotation(
                warning_level, "Warning", f"{entry.path}: warning: {warning}", entry.path
            )
    for warning in outcome.warnings:
        yield _annotation(warning_level, "Warning", warning)


def _of_verdicts(entry: Entry) -> Iterator[str]:
    for problem in entry.problems:
        # A problem may lie in a file that the entry names, such as an almanac.
        is_own = problem.path == entry.path
        message = str(problem) if is_own else f"{entry.path}: {problem}"
        line = problem.line if is_own else None
        yield _annotation("error", "Bad requirement file", message, entry.path, line)
    if entry.skipped:
        yield _annotation("notice", "Skipped", f"{entry.path}: {entry.skipped}", entry.path)
    for finding in entry.findings:
        level, word = ("notice", "available") if finding.available else ("error", "unavailable")
        title = f"{finding.name}: {word}"
        yield _annotation(level, title, f"{entry.path}: {title}. {finding.summary}", entry.path)


def _annotation(
    level: str, title: str, message: str, path: str | None = None, line: int | None = None
) -> str:
    properties = {"file": path, "line": line, "title": title}
    given = ",".join(f"{key}={_property(str(value))}" for key, value in properties.items() if value)
    return f"::{level} {given}::{_message(message)}"


def _message(text: str) -> str:
    return printable(text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A"))


def _property(text: str) -> str:
    return _message(text).replace(":", "%3A").replace(",", "%2C")
