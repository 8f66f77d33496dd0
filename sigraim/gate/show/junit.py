"""For the test report of a CI service: a suite per file, a case per verdict."""

from collections.abc import Sequence
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from sigraim.gate.entry import Entry, GateOutcome
from sigraim.output.blocks import printable

# Each attribute of a suite, and the element that it counts.
_COUNTED = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


class _Case(NamedTuple):
    name: str
    result: Literal["system-out", "failure", "error", "skipped"]
    lines: Sequence[str]


def document(outcome: GateOutcome) -> str:
    root = ElementTree.Element("testsuites", name="sigraim")
    for entry in outcome.entries:
        _add_suite(root, entry.path, _cases(entry, outcome.strict), entry.id)
    if outcome.warnings and outcome.strict:
        _add_suite(root, "sigraim check", [_Case("warnings", "failure", outcome.warnings)])
    elif outcome.warnings:
        detail = ElementTree.SubElement(_add_suite(root, "sigraim check", []), "system-err")
        detail.text = "\n".join(map(printable, outcome.warnings))
    _count(root)
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="us-ascii").decode()
    # The same XML, in which no CI service finds a command.
    text = text.replace("::", ":&#58;").replace("##", "#&#35;")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}'


def _cases(entry: Entry, strict: bool) -> list[_Case]:
    if entry.problems:
        return [_Case("file", "error", [str(problem) for problem in entry.problems])]
    if entry.skipped:
        return [_Case("file", "skipped", [entry.skipped])]
    warnings = [f"Warning: {warning}" for warning in entry.warnings]
    cases = [
        _Case(each.name, "system-out" if each.available else "failure", [each.summary, *warnings])
        for each in entry.findings
    ]
    if strict and warnings:
        cases.append(_Case("warnings", "failure", warnings))
    return cases


def _add_suite(
    root: ElementTree.Element, path: str, cases: Sequence[_Case], file_id: str | None = None
) -> ElementTree.Element:
    name = printable(path)
    suite = ElementTree.SubElement(root, "testsuite", name=name)
    if file_id:
        properties = ElementTree.SubElement(suite, "properties")
        ElementTree.SubElement(properties, "property", name="id", value=printable(file_id))
    for case in cases:
        element = ElementTree.SubElement(suite, "testcase", classname=name, file=name)
        element.set("name", printable(f"{file_id}: {case.name}" if file_id else case.name))
        detail = ElementTree.SubElement(element, case.result)
        detail.text = "\n".join(map(printable, case.lines))
        if case.result != "system-out":
            detail.set("message", printable(case.lines[0]))
    _count(suite)
    return suite


def _count(element: ElementTree.Element) -> None:
    for attribute, tag in _COUNTED.items():
        element.set(attribute, str(len(list(element.iter(tag)))))
