"""The changes since a revision. An edit that many files inherit is shown once."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from numpy import format_float_scientific

from sigraim.gate.entry import Entry, FileChange, Review
from sigraim.gate.show.measures import bare_margin, margin_value
from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import plural, significant

_MAX_VALUE_LENGTH = 80
_MAX_THRESHOLDS = 4


def review_blocks(review: Review | None) -> Iterator[Block]:
    if not review:
        return
    since = f"since {review.revision} ({review.commit[:12]})"
    yield Text()
    if not review.changes:
        yield Text(f"No requirement has changed {since}.")
        return
    statuses = [change.status for change in review.changes]
    counts = ", ".join(f"{statuses.count(each):,} {each}" for each in sorted(set(statuses)))
    yield Text(f"Files {since}: {counts}", "strong")
    if (inputs := _inputs_table(review.changes)).rows:
        yield from (Text(), inputs)
    rows = [
        [change.path, _id(change) or "", _verdicts(change), _margins(change), _thresholds(change)]
        for change in sorted(review.changes, key=_urgency)
    ]
    yield from (Text(), Table(["File", "Id", "Verdict", "Margin", "Thresholds"], rows, "lllrl"))


def change_line(change: FileChange) -> str:
    """For a log, which has no tables."""
    parts = [_verdicts(change), f"margin {_margins(change)}"]
    parts += (
        f"{each.key} {_step(_value(each.before), _value(each.after))}" for each in change.inputs
    )
    if thresholds := _thresholds(change):
        parts.append(f"threshold of {thresholds}")
    return f"{change.status:<13}{change.path}: {'; '.join(parts)}"


def review_fields(review: Review) -> dict[str, Any]:
    against = {"revision": review.revision, "commit": review.commit}
    return {"against": against, "changes": [_fields(change) for change in review.changes]}


def _fields(change: FileChange) -> dict[str, Any]:
    return {
        "path": change.path,
        "id": _id(change),
        "status": change.status,
        "margin_before": margin_value(change.before),
        "margin_after": margin_value(change.after),
        "verdict_before": change.before and change.before.status,
        "verdict_after": change.after and change.after.status,
        "inputs": [_plain(asdict(each)) for each in change.inputs],
        "thresholds": [
            _plain({"name": name, "before": before, "after": after})
            for name, (before, after) in change.thresholds.items()
        ],
    }


def _plain(value: Any) -> Any:
    """TOML has dates and infinities, which JSON lacks."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    is_finite = isinstance(value, float) and math.isfinite(value)
    return value if is_finite or isinstance(value, str | int | None) else str(value)


def _inputs_table(changes: Sequence[FileChange]) -> Table:
    counts: dict[tuple[str, ...], int] = {}
    for change in changes:
        for each in change.inputs:
            flag = "LOOSER" if each.looser else ""
            row = (each.key, _value(each.before), _value(each.after), flag, each.file)
            counts[row] = counts.get(row, 0) + 1
    rows = [
        [*cells, file if count == 1 else f"{file} ({plural(count, 'file')})"]
        for (*cells, file), count in counts.items()
    ]
    rows.sort(key=lambda row: not row[3])
    return Table(["Input", "Before", "After", "", "In"], rows, "lllll")


def _value(value: Any) -> str:
    text = _toml(value)
    return text if len(text) <= _MAX_VALUE_LENGTH else f"{text[:_MAX_VALUE_LENGTH]}..."


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and 0 < value < 0.01:
        return format_float_scientific(value, trim="-", exp_digits=1)
    return "-" if value is None else str(value)


def _urgency(change: FileChange) -> tuple[bool, float]:
    """First the files whose verdict changed, and then those with the least margin."""
    before, after = change.before, change.after
    same_verdict = bool(before and after and before.status == after.status)
    return same_verdict, after.measure.log_margin if after and after.measure else -math.inf


def _id(change: FileChange) -> str | None:
    entry = change.after or change.before
    return entry.id if entry else None


def _step(before: str, after: str) -> str:
    return after if before == after else f"{before} -> {after}"


def _verdicts(change: FileChange) -> str:
    def word(entry: Entry | None, absent: str) -> str:
        return entry.status if entry else absent

    return _step(word(change.before, "added"), word(change.after, "removed"))


def _margins(change: FileChange) -> str:
    return _step(bare_margin(change.before), bare_margin(change.after))


def _thresholds(change: FileChange) -> str:
    steps = [
        f"{name} {_step(*('-' if each is None else significant(each, 5) for each in pair))}"
        for name, pair in change.thresholds.items()
    ]
    more = len(steps) - _MAX_THRESHOLDS
    return ", ".join(steps[:_MAX_THRESHOLDS]) + (f" and {more} more" if more > 0 else "")
