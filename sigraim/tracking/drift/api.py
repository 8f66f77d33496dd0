"""What `drift` does, as functions."""

from __future__ import annotations

import os

from sigraim.config.document import read_document
from sigraim.config.validation import validate
from sigraim.tracking.drift.file.keys import DriftFile


def read_drift_file(path: str | os.PathLike[str]) -> DriftFile:
    """The validated file. Its `job()` is for `run_scenario` or `monitor_clock`."""
    document = read_document(path)
    document.require_kind("drift")
    return validate(document, DriftFile)
