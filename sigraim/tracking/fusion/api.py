"""What `locate` does, as functions."""

import os

from sigraim.config.document import read_document
from sigraim.tracking.fusion.file.load import build_job
from sigraim.tracking.fusion.job import LocateJob


def load_locate(
    path: str | os.PathLike[str], observations: str | os.PathLike[str] | None = None
) -> LocateJob:
    """Read a locate file.

    Args:
        path: A TOML file with `kind = "locate"`.
        observations: A CSV of bearings to use in place of the file's own input.

    Returns:
        The job. Its `run()` locates the sources.

    Raises:
        InputError: With all that is wrong with either file.
    """
    return build_job(read_document(path), observations)
