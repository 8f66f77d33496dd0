"""A sweep in words and tables: the verdict, the whole receiver, then each metric."""

import math
from collections.abc import Callable, Iterator, Sequence

from sigraim.detection.detectors import DETECTORS
from sigraim.grid import ReceiverFlip
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text, verdict_word
from sigraim.signal.results import MetricResult
from sigraim.signal.show.calibrated import level_text
from sigraim.signal.sweep import Flip, Sweep

_MAX_FLIPS_TOLD = 4
# These keep a table of four detectors within 80 columns.
_MAX_KEY_WIDTH = 14
_LOGS_WITH_DIGITS = ((-99 * math.log(10), 3), (-999 * math.log(10), 2))


def value_text(key: str, value: float | str) -> str:
    """A swept value, to six digits."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        number, space, unit = value.partition(" ")
        return f"{float(number):.6g} {unit}" if space and _is_number(number) else value
    if key in ("alpha", "beta", "fault_probability", "hazard_rate"):
        return numbers.budget(value)
    return f"{value:.6g}"


def _is_number(text: str) -> bool:
    return text.lstrip("-").replace(".", "", 1).isdigit()


def held_text(sweep: Sweep, point: int, varied: int) -> str:
    """The keys and values at this point, less the axis at the place `varied`."""
    pairs = enumerate(zip(sweep.axes, sweep.points[point], strict=True))
    held = [(axis.key, value) for place, (axis, value) in pairs if place != varied]
    return ", ".join(f"{key} = {value_text(key, value)}" for key, value in held)


def verdict_blocks(sweep: Sweep) -> Iterator[Block]:
    yield _headline(sweep)
    if sweep.receiver_flips:
        yield Text(f"It {_flips_text(sweep, sweep.receiver_flips)}.")


def sweep_blocks(sweep: Sweep) -> Iterator[Block]:
    yield from verdict_blocks(sweep)
    metrics = sweep.assessments[0].metrics
    if len(metrics) > 1:
        yield from _receiver_blocks(sweep)
    for place in range(len(metrics)):
        yield from _metric_blocks(sweep, place)
    yield Text()
    yield Text("+ available; - unavailable; < the verdict flips here; * decides the verdict.")


def deciding_detector(sweep: Sweep) -> str | None:
    """The detector whose verdict counts, unless that is swept too."""
    names = {assessment.requirement.detector for assessment in sweep.assessments}
    return names.pop() if len(names) == 1 else None


def _headline(sweep: Sweep) -> Text:
    passing, total = sum(sweep.available), len(sweep.available)
    detector = deciding_detector(sweep)
    judge = f" with the {DETECTORS[detector].label}" if detector else ""
    if sweep.is_extrapolated:
        judge += " (extrapolated)"
    name = sweep.assessments[0].requirement.name
    subject = f": {name}" if name else ""
    if passing == total:
        return Text(f"AVAILABLE at every point{judge}{subject}", "good")
    if passing == 0:
        return Text(f"UNAVAILABLE at every point{judge}{subject}", "bad")
    return Text(f"PARTLY AVAILABLE, at {passing:,} of {total:,} points{judge}{subject}", "warning")


def _receiver_blocks(sweep: Sweep) -> Iterator[Block]:
    flipped = {flip.after for flip in sweep.receiver_flips}

    def cells(point: int) -> list[str]:
        worst = sweep.assessments[point].limiting()
        verdict = verdict_word(sweep.available[point])
        miss = _miss_text(worst.figures.log_pmd)
        return [f"{verdict} <" if point in flipped else verdict, miss, worst.metric.name]

    headers = ["Verdict", "Miss prob.", "Limited by"]
    which = (
        "worst" if all(a.requirement.combine == "each" for a in sweep.assessments) else "deciding"
    )
    yield from tables(sweep, f"Whole receiver: {which} miss probability", headers, "lrl", cells)


def _metric_blocks(sweep: Sweep, place: int) -> Iterator[Block]:
    results = [assessment.metrics[place] for assessment in sweep.assessments]
    first, deciding = results[0], deciding_detector(sweep)
    flips = [flip for flip in sweep.flips if flip.metric == place]
    flipped = {(flip.after, flip.detector) for flip in flips}

    def cells(point: int) -> list[str]:
        result = results[point]
        misses = [_miss_cell(result, name, (point, name) in flipped) for name in result.detectors]
        return [*misses, _last_cell(result)]

    headers = [
        DETECTORS[name].label + (" * " if name == deciding else "   ") for name in first.detectors
    ]
    headers.append("All available above" if first.signals else "Floor")
    yield from tables(
        sweep, f"{first.metric.name}: miss probability", headers, "r" * len(headers), cells
    )
    for name in first.detectors:
        kinds = " or ".join(sorted({result.detectors[name].pmd_kind for result in results}))
        own_flips = [flip for flip in flips if flip.detector == name]
        story = _flips_text(sweep, own_flips) or f"{verdict_word(first.passes(name))} throughout"
        yield Text(f"{DETECTORS[name].label} ({kinds}): {story}.")
        if name != deciding:
            notes = dict.fromkeys(result.detectors[name].note for result in results)
            yield from (Text(f"  At some or all points: {note}") for note in notes if note)


def tables(
    sweep: Sweep, title: str, headers: list[str], align: str, cells: Callable[[int], list[str]]
) -> Iterator[Block]:
    """A table along the last axis for each value of the others, so that none grows wider."""
    key, values = sweep.axes[-1]
    labels = [value_text(key, value) for value in values]
    key_header = key
    if not sweep.assessments[0].requirement.multipath:
        title += _budget_text(sweep)
    if len(key) > _MAX_KEY_WIDTH:
        title, key_header = f"{title}, by {key}", "Value"
    for start in range(0, len(sweep.points), len(labels)):
        held = held_text(sweep, start, len(sweep.axes) - 1)
        rows = [[label, *cells(point)] for point, label in enumerate(labels, start)]
        yield Text()
        yield Text(f"{title}, at {held}" if held else title, "strong")
        yield Table([key_header, *headers], rows, "r" + align)


def _budget_text(sweep: Sweep) -> str:
    """What the miss probabilities are held against."""
    requirement, keys = sweep.assessments[0].requirement, [axis.key for axis in sweep.axes]
    is_plain = requirement.margin == 1 and requirement.fault_scope == "receiver"
    if requirement.per_hour or not is_plain or {"margin", "fault_scope"} & set(keys):
        budgets = {each.requirement.max_pmd for each in sweep.assessments}
        allowed = f" of {numbers.budget(budgets.pop())}" if len(budgets) == 1 else ""
        return f" against its allocation{allowed}"
    has_prior = requirement.fault_probability < 1 or "fault_probability" in keys
    name = "beta / fault_probability" if has_prior else "beta"
    if "beta" in keys or "fault_probability" in keys:
        return f" against {name}"
    return f" against {name} = {numbers.budget(requirement.max_pmd)}"


def _miss_text(log_pmd: float, direction: numbers.Direction = "up") -> str:
    """A long exponent leaves room for fewer digits."""
    digits = next((count for lowest, count in _LOGS_WITH_DIGITS if log_pmd >= lowest), 1)
    return numbers.from_log(log_pmd, direction, digits)


def _miss_cell(result: MetricResult, detector: str, flips_here: bool) -> str:
    sign = "+" if result.passes(detector) else "-"
    mark = "<" if flips_here else " "
    return f"{_miss_text(result.detectors[detector].log_pmd)} {sign}{mark}"


def _last_cell(result: MetricResult) -> str:
    if not result.signals:
        return _miss_text(result.log_pmd_floor, "down")
    return level_text(result.available_above_dbhz) if result.metric.kind.is_strength else "-"


def _flips_text(sweep: Sweep, flips: Sequence[Flip | ReceiverFlip]) -> str:
    parts = [_flip_text(sweep, flip) for flip in flips[:_MAX_FLIPS_TOLD]]
    if len(flips) > _MAX_FLIPS_TOLD:
        parts.append(numbers.plural(len(flips) - _MAX_FLIPS_TOLD, "more flip"))
    return "; ".join(parts)


def _flip_text(sweep: Sweep, flip: Flip | ReceiverFlip) -> str:
    key = sweep.axes[flip.axis].key
    before = value_text(key, sweep.points[flip.before][flip.axis])
    after = value_text(key, sweep.points[flip.after][flip.axis])
    text = f"turns {verdict_word(flip.available)} between {key} = {before} and {after}"
    held = held_text(sweep, flip.after, flip.axis)
    return f"{text} at {held}" if held else text
