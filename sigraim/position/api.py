"""What `raim` does, as functions."""

from __future__ import annotations

import os
from concurrent.futures import Executor, ThreadPoolExecutor

from sigraim.config.document import Document, read_document
from sigraim.parallel import process_pool, usable_cores
from sigraim.position.file.load import build_study, require_geometry
from sigraim.position.file.places import placed
from sigraim.position.methods import method_of
from sigraim.position.study import PositionReport, PositionStudy
from sigraim.position.world import grid_rows
from sigraim.types import Progress

# About two seconds on one core. For less, starting processes takes longer than it saves.
MIN_SOLUTIONS_FOR_PROCESSES = 2_000_000
# ARAIM and exclusion each solve about one subset for each satellite in view.
_USUAL_SATELLITES = 18


def read_position(path: str | os.PathLike[str]) -> PositionStudy:
    """The study that a position file describes. Its `run` and `monitor` give the verdict."""
    return build_study(read_document(path))


def run_study(
    document: Document,
    study: PositionStudy,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> PositionReport:
    """The study's report. Errors point at the file that it came from."""
    require_geometry(document, study)
    with placed(document):
        return study.run(progress, executor)


def command_executor(study: PositionStudy, workers: int | None) -> Executor:
    """For a command: processes for a large grid, and else threads. By default, one per core."""
    workers = workers or usable_cores()
    cells = 0 if study.grid_deg is None else 2 * grid_rows(study.grid_deg) ** 2
    solutions = cells * study.period.epochs
    if method_of(study.spec).solves_subsets:
        solutions *= _USUAL_SATELLITES
    if study.spec.exclusion:
        solutions *= _USUAL_SATELLITES
    if workers > 1 and solutions >= MIN_SOLUTIONS_FOR_PROCESSES:
        return process_pool(workers)
    return ThreadPoolExecutor(workers)
