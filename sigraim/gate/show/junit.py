"""For the test report of a CI service: a suite per file, a case per verdict."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree

from sigraim.gate.entry import Entry
from sigraim.output.blocks import printable


def write(entries: Sequence[Entry]) -> None:
    root = ElementTree.Element("testsuites", name="sigraim")
    for entry in entries:
        suite = ElementTree.SubElement(root, "testsuite", name=printable(entry.path))
        for name, outcome, lines in _cases(entry):
            path = printable(entry.path)
            case = ElementTree.SubElement(suite, "testcase", classname=path, file=path)
            case.set("name", printable(name))
            detail = ElementTree.SubElement(case, outcome)
            detail.text = "\n".join(map(printable, lines))
            if outcome != "system-out":
                detail.set("message", printable(lines[0]))
        _count(suite)
    _count(root)
    ElementTree.indent(root)
    print('<?xml version="1.0" encoding="UTF-8"?>')
    print(ElementTree.tostring(root, encoding="us-ascii").decode())


def _cases(entry: Entry) -> list[tuple[str, str, list[str]]]:
    if entry.problems:
        return [("file", "error", [str(problem) for problem in entry.problems])]
    if entry.skipped:
        return [("file", "skipped", [entry.skipped])]
    return [
        (f.name, "system-out" if f.available else "failure", [f.summary]) for f in entry.findings
    ]


def _count(element: ElementTree.Element) -> None:
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for attribute, tag in tags.items():
        element.set(attribute, str(sum(1 for _ in element.iter(tag))))
