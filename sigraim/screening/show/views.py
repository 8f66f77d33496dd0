"""A screening as a summary, as JSON, and as a row of CSV for each sample."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from sigraim.gnss.bands import system_of
from sigraim.gnss.numbering import SYSTEM_NAMES
from sigraim.output.blocks import Block, Table, Text
from sigraim.output.csv_format import csv_cell
from sigraim.output.numbers import Direction, fixed, plural
from sigraim.screening.report import ScreenReport, SeriesVerdicts
from sigraim.screening.verdicts import Reason, Verdicts
from sigraim.types import Floats

CSV_HEADER = (
    "time,satellite,signal,usable,reason,kept,cn0_dbhz,margin_db,elevation_deg,azimuth_deg\n"
)
CAVEAT = (
    "Usable is no guarantee: the method's error rates are measured, not bounded. A strong "
    "reflection passes, and so may an error shorter than the time to alert of 6 s. A solver that "
    "weights by C/N0 gains little from screening."
)
_POSITIONS = {"given": "the given site", "log": "the log's position", "rough fix": "a rough fix"}


def _percent(share: float, direction: Direction = "nearest") -> str:
    return f"{fixed(100 * share, 1, direction)}%"


def blocks(report: ScreenReport, max_blind: float, output: str | None) -> Iterator[Block]:
    passed = report.passed(max_blind)
    yield Text(
        f"{'SCREENED' if passed else 'TOO FEW SATELLITES'}: "
        f"{_percent(report.usable_share, 'down')} of {plural(report.samples, 'sample')} are "
        f"usable. Too few satellites for a fix for {fixed(report.too_few_s, 0)} s, "
        f"{_percent(report.too_few_share, 'up')} of the time; {100 * max_blind:g}% allowed.",
        "good" if passed else "bad",
    )
    yield Text()
    orbits = f" Orbits were seen from {_POSITIONS[at]}." if (at := report.position_from) else ""
    yield Text(
        f"{report.log}: {plural(report.epochs, 'epoch')} over {fixed(report.duration_s, 0)} s, "
        f"with elevations for {_percent(report.with_elevation / report.samples, 'down')} of the "
        f"samples.{orbits}"
    )
    if output:
        yield Text(f"Wrote {output}, with {plural(report.usable + report.filled, 'sample')}.")
    yield Text()
    yield _by_signal(report)
    yield Text()
    yield Text(CAVEAT)


def _by_signal(report: ScreenReport) -> Table:
    groups: dict[tuple[str, str], list[SeriesVerdicts]] = {}
    for each in report.series:
        system = SYSTEM_NAMES.get(system_of(each.satellite), "-")
        groups.setdefault((system, each.signal or "-"), []).append(each)
    words = [reason.word for reason in Reason]
    rows = []
    for key, group in sorted(groups.items()):
        counts: Counter[str] = Counter(filled=sum(each.filled for each in group))
        for each in group:
            counts.update(each.reasons)
        share = sum(each.usable for each in group) / sum(each.samples for each in group)
        figures = (f"{counts[word]:,}" for word in (*words, "filled"))
        rows.append([*key, str(len(group)), _percent(share, "down"), *figures])
    headers = ["system", "signal", "satellites", "usable", *words, "filled"]
    return Table(headers, rows, "llrrrrrrr", keys=2)


def json_fields(report: ScreenReport, max_blind: float, output: str | None) -> dict[str, Any]:
    names = ("epochs", "duration_s", "samples", "usable", "usable_share", "too_few_s")
    names_too = ("too_few_share", "keep", "filled", "filled_epochs", "with_elevation")
    return {
        "passed": report.passed(max_blind),
        "max_blind": max_blind,
        **{name: getattr(report, name) for name in (*names, *names_too, "position_from")},
        "output": output,
        "caveat": CAVEAT,
        "series": [
            {**asdict(each), "samples": each.samples, "usable": each.usable}
            for each in report.series
        ],
    }


def csv_rows(verdicts: Verdicts) -> str:
    """The rows of an epoch are in the order of their names."""
    names = np.array([",".join(map(csv_cell, name)) for name in verdicts.names], object)
    reasons = np.array([reason.word for reason in Reason], object)
    yes_or_no = np.array(["no", "yes"], object)
    columns = (
        _cells(verdicts.time_s, 6),
        names[verdicts.series],
        yes_or_no[verdicts.usable.astype(int)],
        reasons[verdicts.reason],
        yes_or_no[verdicts.kept.astype(int)],
        _cells(verdicts.cn0_dbhz, 3),
        _cells(verdicts.margin_db, 2),
        _cells(verdicts.elevation_deg, 2),
        _cells(verdicts.azimuth_deg, 2),
    )
    order = np.lexsort((np.argsort(np.argsort(names))[verdicts.series], verdicts.epoch))
    rows = zip(*(column[order].tolist() for column in columns), strict=True)
    return "".join([",".join(row) + "\n" for row in rows])


def _cells(values: Floats, decimals: int) -> Any:
    """Few of the values differ, so each is written once. Adding 0 turns -0 into 0."""
    distinct, index = np.unique(values.round(decimals) + 0, return_inverse=True)
    cells = ["" if np.isnan(value) else f"{value:.15g}" for value in distinct.tolist()]
    return np.array(cells, object)[index]
