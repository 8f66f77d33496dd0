"""The lines of a table as they arrive, with a way to look at the rest before reading on."""

import json
import tempfile
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from sigraim.readers.source import Source, decode
from sigraim.readers.spool import spooling


class Lines(NamedTuple):
    """Lines that arrived together. `unterminated` is for a file's last line with no ending."""

    lines: list[str]
    unterminated: bool


class Batches:
    """An iterator over the lines of a source, in batches."""

    def __init__(self, source: Source):
        self._name, self._live = source.name, source.live
        self._latest = Lines([], False)
        self._rest: Iterator[Lines] = (
            Lines([decode(line) for line in batch], source.unterminated)
            for batch in source.line_batches()
        )

    def __iter__(self) -> Batches:
        return self

    def __next__(self) -> Lines:
        self._latest = next(self._rest)
        return self._latest

    def put_back(self, lines: list[str]) -> None:
        """These lines, which end with the latest batch, come next."""
        self._rest = chain([Lines(lines, self._latest.unterminated)], self._rest)

    def look_ahead(self) -> Iterator[str]:
        """The lines of the latest batch and, unless it is a pipe, of all the rest. None is lost."""
        yield from self._latest.lines
        if self._live:
            return
        # The batches wait in a temporary file, so that memory stays flat.
        with spooling(self._name):
            spool, rest = tempfile.TemporaryFile("w+"), self._rest  # noqa: SIM115

        def replayed() -> Iterator[Lines]:
            with spool:
                spool.seek(0)
                for saved in spool:
                    yield Lines(*json.loads(saved))

        self._rest = chain(replayed(), rest)
        for batch in rest:
            with spooling(self._name):
                print(json.dumps(batch), file=spool, flush=True)
            yield from batch.lines
