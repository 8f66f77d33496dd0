"""Annotations for GitHub Actions. Users' text appears only inside them, escaped."""

from __future__ import annotations

from collections.abc import Sequence

from sigraim.gate.entry import Entry
from sigraim.gate.show.overview import headline
from sigraim.output.blocks import printable


def write(entries: Sequence[Entry]) -> None:
    for entry in entries:
        for problem in entry.problems:
            message = ": ".join(filter(None, (problem.key, problem.message)))
            _annotate("error", entry.path, "Bad requirement file", message, problem.line)
        if entry.skipped:
            _annotate("notice", entry.path, "Skipped", entry.skipped)
        for finding in entry.findings:
            level, word = ("notice", "available") if finding.available else ("error", "unavailable")
            _annotate(level, entry.path, f"{finding.name}: {word}", finding.summary)
    print(headline(entries).text)


def _message(text: str) -> str:
    return printable(text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A"))


def _property(text: str) -> str:
    return _message(text).replace(":", "%3A").replace(",", "%2C")


def _annotate(level: str, path: str, title: str, message: str, line: int | None = None) -> None:
    place = f"file={_property(path)}" + (f",line={line}" if line else "")
    print(f"::{level} {place},title={_property(title)}::{_message(message)}")
