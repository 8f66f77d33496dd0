"""`sweep`, for a file of either kind that has a verdict."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from sigraim.config.document import Document, read_document
from sigraim.config.ranges import Value
from sigraim.errors import InputError
from sigraim.gate.warnings import satellites_keep_own
from sigraim.progress import part_of
from sigraim.signal.api import sweep as sweep_signal
from sigraim.signal.requirement import Requirement
from sigraim.signal.sweep import Sweep
from sigraim.types import Progress
lazy from sigraim.position.api import run_study
lazy from sigraim.position.file.load import build_study, require_geometry
lazy from sigraim.position.file.variations import vary
lazy from sigraim.position.sweep import PositionSweep


# With Any in place of PositionSweep, typed programs need not tell the two results apart.
def sweep(
    path: str | os.PathLike[str] | Requirement,
    values: Mapping[str, str | Sequence[float | str]] | None = None,
    *,
    detector: str | None = None,
    method: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Sweep | Any:
    """Judge a file or a `Requirement` at each point of a grid.

    Args:
        path: A signal file, a position file, or a `Requirement`.
        values: For each key of the file, its values as the file would give them, or a range
            "FIRST:LAST:COUNT". An example is {"tta": ["4 s", "6 s"], "alpha": "1e-9:1e-1:50"}.
            By default, a signal file's alpha runs from 1e-9 to 1e-1.
        detector: As for `check`.
        method: As for `check`.
        seed: As for `check`.
        progress: Called with the work done and the total.

    Returns:
        A `Sweep`: an assessment for each point, with the last key running fastest, and where
        verdicts flip. A position file gives a `PositionSweep`, with a report for each point.

    Raises:
        InputError: If the file, a key or a value is not valid, or the grid is too large.
    """
    source = path if isinstance(path, Requirement) else read_document(path)
    if isinstance(source, Requirement) or source.kind != "position":
        return sweep_signal(source, values, detector, method, seed, progress)
    if detector or method:
        raise InputError("a position file has no detector or method to choose.", path=source.path)
    return _sweep_position(source, values or {}, progress)


def _sweep_position(
    document: Document, values: Mapping[str, str | Sequence[Value]], progress: Progress | None
) -> PositionSweep:
    require_geometry(document, build_study(document))
    variations = vary(document, values)
    points, studies, reports = variations.points, [], []
    for point in points:  # A bad value is refused before any point is run.
        with variations.at(point) as edited:
            studies.append(build_study(edited))
    for done, (point, study) in enumerate(zip(points, studies, strict=True)):
        share = part_of(progress, done / len(points), (done + 1) / len(points))
        with variations.at(point) as edited:
            reports.append(run_study(edited, study, share))
    notes = tuple(map(satellites_keep_own, variations.overridden))
    return PositionSweep(variations.axes, tuple(reports), notes)
