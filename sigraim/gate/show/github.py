"""Annotations for GitHub Actions. Users' text appears only inside them, escaped.

GitHub shows ten annotations of each level for a step. Its log has all of them, but only their
messages, so each message says which file it is about and what its verdict is.
"""

from __future__ import annotations

from sigraim.gate.entry import Entry, Outcome
from sigraim.gate.show.overview import headline
from sigraim.output.blocks import printable


def write(outcome: Outcome) -> None:
    warning_level = "error" if outcome.strict else "warning"
    for entry in outcome.entries:
        _annotate_verdicts(entry)
        for warning in entry.warnings:
            _annotate(warning_level, "Warning", f"{entry.path}: warning: {warning}", entry.path)
    for warning in outcome.warnings:
        _annotate(warning_level, "Warning", warning)
    print(headline(outcome).text)


def _annotate_verdicts(entry: Entry) -> None:
    for problem in entry.problems:
        # A problem may lie in a file that the entry names, such as an almanac.
        is_own = problem.path == entry.path
        message = str(problem) if is_own else f"{entry.path}: {problem}"
        line = problem.line if is_own else None
        _annotate("error", "Bad requirement file", message, entry.path, line)
    if entry.skipped:
        _annotate("notice", "Skipped", f"{entry.path}: {entry.skipped}", entry.path)
    for finding in entry.findings:
        level, word = ("notice", "available") if finding.available else ("error", "unavailable")
        title = f"{finding.name}: {word}"
        _annotate(level, title, f"{entry.path}: {title}. {finding.summary}", entry.path)


def _annotate(
    level: str, title: str, message: str, path: str | None = None, line: int | None = None
) -> None:
    properties = {"file": path, "line": line, "title": title}
    given = ",".join(f"{key}={_property(str(value))}" for key, value in properties.items() if value)
    print(f"::{level} {given}::{_message(message)}")


def _message(text: str) -> str:
    return printable(text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A"))


def _property(text: str) -> str:
    return _message(text).replace(":", "%3A").replace(",", "%2C")
