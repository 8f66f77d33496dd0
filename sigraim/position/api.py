"""What `raim` does, as functions."""

from __future__ import annotations

import os
from concurrent.futures import Executor

from sigraim.config.document import Document, read_document
from sigraim.position.file.load import build_study, require_geometry
from sigraim.position.file.places import placed
from sigraim.position.study import PositionReport, PositionStudy
from sigraim.types import Progress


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
