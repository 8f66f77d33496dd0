"""For GitHub Actions: an annotation for what is wrong, and a plain line for any other file.

GitHub shows ten annotations of each level for a step. Its log has all of them, but only their
messages, so each message says which file it is about and what its verdict is.
"""

from collections.abc import Iterator

from sigraim.gate.entry import GateOutcome
from sigraim.gate.show.overview import distinct_problems, file_line, headline
from sigraim.gate.show.review import change_line
from sigraim.output.blocks import no_ci_command, printable


def document(outcome: GateOutcome) -> str:
    return "\n".join([*_lines(outcome), headline(outcome).text])


def _lines(outcome: GateOutcome) -> Iterator[str]:
    warning_level = "error" if outcome.strict else "warning"
    for problem, text in distinct_problems(outcome.entries):
        yield _annotation("error", "Bad requirement file", text, problem.path, problem.line)
    for entry in outcome.entries:
        subject = f"{entry.path}: {entry.id}" if entry.id else entry.path
        if entry.status != "unavailable":
            yield no_ci_command(printable(file_line(entry)))
        for finding in entry.findings:
            if not finding.available:
                title = f"{finding.name}: unavailable"
                message = f"{subject}: {title}. {finding.summary}"
                yield _annotation("error", title, message, entry.path)
        for warning in entry.warnings:
            yield _annotation(
                warning_level, "Warning", f"{subject}: warning: {warning}", entry.path
            )
    for change in outcome.review.changes if outcome.review else ():
        yield no_ci_command(printable(change_line(change)))
    for warning in outcome.warnings:
        yield _annotation(warning_level, "Warning", warning)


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
