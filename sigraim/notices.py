"""What sigraim has to say beside a result."""

from collections.abc import Iterable
from enum import Enum


class Severity(Enum):
    """A warning bears on the verdict, and fails --strict. A note is about the input."""

    WARNING = "warning"
    NOTE = "note"


class Notice(str):
    """A sentence with a severity and a code. The wording may change, and the code does not.

    It is a string, since released results give their warnings and notes as strings.
    """

    severity: Severity
    code: str

    def __new__(cls, severity: Severity, code: str, text: str) -> Notice:
        notice = super().__new__(cls, text)
        notice.severity, notice.code = severity, code
        return notice

    def __reduce__(self) -> tuple[type[Notice], tuple[Severity, str, str]]:
        return Notice, (self.severity, self.code, str(self))

    def about(self, subject: object) -> Notice:
        """The same notice, led by the file, metric or site that it is about."""
        return Notice(self.severity, self.code, f"{subject}: {self}")


def warning(code: str, text: str) -> Notice:
    return Notice(Severity.WARNING, code, text)


def note(code: str, text: str) -> Notice:
    return Notice(Severity.NOTE, code, text)


def warnings_in(notices: Iterable[Notice]) -> list[Notice]:
    return [notice for notice in notices if notice.severity is Severity.WARNING]


def notes_in(notices: Iterable[Notice]) -> list[Notice]:
    return [notice for notice in notices if notice.severity is Severity.NOTE]
