"""What `raim` does, as functions."""

import os
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from sigraim.config.document import Document, read_document
from sigraim.errors import InputError
from sigraim.gnss.orbits import local_frames
from sigraim.parallel import process_pool, usable_cores
from sigraim.position.file.load import build_study, require_geometry
from sigraim.position.file.places import placed
from sigraim.position.forecast import DEFAULT_MASK_DEG, SOLUTIONS_PER_TASK, Forecast
from sigraim.position.study import PositionReport, PositionStudy
from sigraim.position.world import grid_rows
from sigraim.types import Progress

# About two seconds on one core. For less, starting processes takes longer than it saves.
MIN_SOLUTIONS_FOR_PROCESSES = 2_000_000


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
    """For a command: processes for a large job, and else threads. By default, one per core."""
    workers = workers or usable_cores()
    if workers > 1 and _solutions(study) >= MIN_SOLUTIONS_FOR_PROCESSES:
        return process_pool(workers)
    return ThreadPoolExecutor(workers)


def _solutions(study: PositionStudy) -> float:
    """The work on a grid or at each site, judged from a few geometries at 0 N, 0 E."""
    if not study.is_forecast:
        return 0
    mask_deg = DEFAULT_MASK_DEG if study.mask_deg is None else study.mask_deg
    try:
        forecast = Forecast(study.almanac.without(study.exclude), study.period, mask_deg, ())
        per_task = forecast.geometries_per_task(
            study.spec, local_frames(np.zeros(1), np.zeros(1), 0)
        )
    except InputError:  # The run reports it, with its place in the file.
        return 0
    places = 1 if study.grid_deg is None else 2 * grid_rows(study.grid_deg) ** 2
    return places * study.period.epochs * SOLUTIONS_PER_TASK / per_task
