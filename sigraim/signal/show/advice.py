"""Answers as lines to put in a file, and the nearest requirements that would pass."""

from collections.abc import Sequence

from sigraim.signal.requirement import Requirement
from sigraim.signal.results import Assessment
lazy from sigraim.signal.solve import Answer


def file_lines(requirement: Requirement, answers: Sequence[Answer]) -> list[str]:
    """The TOML of answers that go together. Of several metrics, a comment names the one meant."""
    lines = []
    for answer in answers:
        if answer.metric and answer.text and len(requirement.metrics) > 1:
            lines.append(f"# in the metric {answer.metric}")
        lines += (answer.text or "").splitlines()
    return lines


def nearest_lines(assessment: Assessment, answers: Sequence[Answer]) -> list[str]:
    """A heading, and each way to pass. The changes, which may take several lines, come last."""
    if not answers:
        return []
    budgets, changes = _budgets_and_changes(answers)
    lines = [f"{_heading(assessment)}. Any one will do:"]
    lines += (f"  {answer.text}" for answer in budgets)
    change_lines = file_lines(assessment.requirement, changes)
    if len(change_lines) == 1:
        lines.append(f"  {change_lines[0]}")
    elif change_lines:
        lines += ["  all of these together:", *(f"    {line}" for line in change_lines)]
    return lines


def range_remarks(requirement: Requirement, answers: Sequence[Answer]) -> list[str]:
    """Says so if following these answers would drop a range of faults from the file."""
    changed = {answer.metric for answer in answers if answer.target == "change"}
    if any(each.change.actual_to and each.name in changed for each in requirement.metrics):
        return ["The change puts one fault in place of the range. Widen actual again, and check."]
    return []


def nearest_sentence(assessment: Assessment, answers: Sequence[Answer]) -> str:
    """The same on one line, or nothing."""
    budgets, changes = _budgets_and_changes(answers)
    ways = [str(answer.text) for answer in budgets]
    edits: list[str] = []
    for answer in changes:
        place = f" in {answer.metric}" if len(assessment.metrics) > 1 else ""
        edits += (line + place for line in (answer.text or "").splitlines())
    if edits:
        ways.append(" together with ".join(edits))
    if not ways:
        return ""
    return f"{_heading(assessment)}: {'; or '.join(ways)}."


def _heading(assessment: Assessment) -> str:
    if assessment.requirement.method == "exact":
        return "Nearest requirements that pass, by the bound"
    return "Nearest requirements that pass"


def _budgets_and_changes(answers: Sequence[Answer]) -> tuple[list[Answer], list[Answer]]:
    budgets = [answer for answer in answers if answer.target != "change"]
    return budgets, [answer for answer in answers if answer.target == "change"]
