"""What the gate says that belongs to no verdict."""

from sigraim.notices import Notice, note, warning

NOTHING_JUDGED = warning(
    "nothing-judged", "No file was judged: none of them is a signal or position file."
)
NOTHING_CHANGED = note(
    "nothing-changed", "Nothing to check: the change bears on no requirement file."
)
MISTYPED_ENDING = warning("mistyped-ending", "not checked, because its name does not end in .toml.")


def no_plot(path: str, reason: object) -> Notice:
    return note("report-without-plot", f"The report has no plot of {path}. {reason}")
