"""What the gate says that belongs to no verdict."""

from collections.abc import Iterable, Iterator

from sigraim.gate.entry import FileChange, Review
from sigraim.notices import Notice, note, warning

_MAX_NAMED = 5

NOTHING_JUDGED = warning(
    "nothing-judged", "No file was judged: none of them is a signal or position file."
)
NOTHING_CHANGED = note(
    "nothing-changed", "Nothing to check: the change bears on no requirement file."
)
MISTYPED_ENDING = warning("mistyped-ending", "not checked, because its name does not end in .toml.")
NOT_EXPORTED = note("not-exported", "Nothing was exported, since the check did not pass.")
LOST_IN_ROUNDING = warning(
    "lost-in-rounding",
    "FAILED: nothing was exported. With their constants rounded, the detectors miss a budget, "
    "even in double precision. Leave more room under it.",
)


def exported(folder: str, in_float: bool) -> Notice:
    text = f"Exported to {folder}. The budgets hold for the rounded constants"
    if in_float:
        return note("exported", f"{text}, in single precision.")
    return note("exported-in-double", f"{text}, but ONLY IN DOUBLE PRECISION.")


def satellites_keep_own(key: str) -> Notice:
    return note("satellites-not-swept", f"A [[satellite]] with its own {key} keeps it throughout.")


def no_plot(path: str, reason: object) -> Notice:
    return note("report-without-plot", f"The report has no plot of {path}. {reason}")


def of_review(review: Review) -> Iterator[Notice]:
    """One warning for each way in which a change may have made passing easier."""
    loosened = [each for each in review.changes if each.loosened]
    if won := [each for each in loosened if each.starts_to_pass]:
        text = f"A pass was won by loosening {_keys(won)}: {_files(won)}."
        yield warning("pass-won-by-loosening", text)
    if others := [each for each in loosened if not each.starts_to_pass]:
        text = f"The change loosens {_keys(others)}: {_files(others)}."
        yield warning("requirement-loosened", text)
    if removed := [each for each in review.changes if not each.after]:
        yield warning("requirement-removed", f"Removed, or no longer judged: {_files(removed)}.")
    unread = [each for each in review.changes if each.before and not each.before.document]
    if unread := [each for each in unread if each.starts_to_pass]:
        text = f"Not compared, since they could not be read at {review.revision}: {_files(unread)}."
        yield warning("not-compared", text)


def _keys(changes: list[FileChange]) -> str:
    return _some(key for each in changes for key in each.loosened)


def _files(changes: list[FileChange]) -> str:
    return _some(each.path for each in changes)


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MAX_NAMED
    return ", ".join(distinct[:_MAX_NAMED]) + (f" and {more:,} more" if more > 0 else "")
