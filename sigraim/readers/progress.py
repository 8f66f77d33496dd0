"""Progress through a file, for readers that return only at its end."""

from collections.abc import Iterator

from sigraim.readers.source import Source
from sigraim.types import Progress


def report_progress(source: Source, progress: Progress | None) -> None:
    """Call `progress` with the bytes read and their total, at each block. A pipe has no total."""
    size = source.file_size
    if progress is None or size is None:
        return

    def reported(blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            progress(size.read_bytes, size.total_bytes)
            yield block

    source.blocks = reported(source.blocks)
