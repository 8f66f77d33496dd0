"""Wording a TOML syntax error as the slip that most likely caused it."""

import re

from sigraim.errors import InputError, Problem

ASSIGNMENT = re.compile(r"\s*([\w\-.\"' ]+?)\s*=")
_STRING_OR_COMMENT = re.compile(r"\"[^\"]*\"|'[^']*'|#.*")
_SYNTAX_HINTS = (
    (
        r"=\s*[+-]?\d+,\d",
        "A decimal comma: write the number with a point, as in 0.01.",
    ),
    (r"[\u201c\u201d\u201e\u2018\u2019]", 'Typographic quotes: use plain ones, as in "6 s".'),
    (r"[\u2212\u2013]", "A typographic minus sign: use the plain one, as in 1e-2."),
    (r"=\s*[+-]?(\.\d|\d+\.(?!\d))", "A number needs a digit on both sides of its point: 0.5."),
    (
        r"=\s*[+-]?[\d.]+(?:[eE][+-]?\d+)?\s*(?![eE][+-]?\d)[A-Za-z%/\u00b0]",
        'A value with a unit needs quotes, as in "6 s".',
    ),
    (r"=\s*(?!true|false|nan|inf)[A-Za-z]", 'Text needs quotes, as in "cn0".'),
    (r"^\s*```", "Remove the Markdown fence around the text."),
    (r"^\s*\w+\s*:", 'Write "key = value", with an equals sign.'),
)


def syntax_error(error: ValueError, text: str, path: str, unicode: bool) -> InputError:
    """From tomli's error. `unicode` is False for a file in a legacy code page."""
    lines = text.split("\n")
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", str(error))
    cause = (found[1] if found else str(error))[:200]
    failed = int(found[2]) if found and found[2] else len(text.rstrip().split("\n"))
    first = _syntax_hint(lines[failed - 1], path, failed)
    # In East Asian code pages, half of a character can be a backslash.
    advice = "" if unicode else " The file is in a legacy code page: save it as UTF-8."
    problems = [first or Problem(f"not valid TOML: {cause}.{advice}", path, failed)]
    # The parser stops at its first error, but slips of these kinds seldom come alone.
    if first and '"""' not in text and "'''" not in text:
        later = enumerate(lines[failed : failed + 1000], start=failed + 1)
        problems += filter(None, (_syntax_hint(line, path, number) for number, line in later))
    return InputError.of(problems)


def _syntax_hint(line: str, path: str, number: int) -> Problem | None:
    code = _STRING_OR_COMMENT.sub('""', line[:300])
    assignment = ASSIGNMENT.match(line[:300])
    for pattern, hint in _SYNTAX_HINTS:
        if re.search(pattern, code):
            return Problem(f"not valid TOML. {hint}", path, number, assignment and assignment[1])
    return None
