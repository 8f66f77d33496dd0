"""The samples of a log between two times."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from sigraim.config import units
from sigraim.errors import InputError, at_key
from sigraim.monitoring.rows import LogSamples, joined
from sigraim.readers import Log

# A file is handed on in batches of this many samples, and a pipe as it comes.
_BATCH_SAMPLES = 2**17
_ROUNDING_S = 1e-9


class TimeSpan(NamedTuple):
    """In seconds from a log's first epoch: from the start, up to but not including the end."""

    start_s: float = 0.0
    end_s: float = math.inf

    @classmethod
    def parsed(cls, start: object, end: object) -> TimeSpan:
        """From the values of --from and --to, either of which may be None."""
        with at_key("--from"):
            start_s = 0.0 if start is None else float(units.convert(start, units.SECONDS))
            if start_s < 0:
                raise ValueError("counts from the log's first epoch, and cannot be negative.")
        with at_key("--to"):
            end_s = math.inf if end is None else float(units.convert(end, units.SECONDS))
            if end_s <= start_s:
                raise ValueError("must come after --from.")
        return cls(start_s, end_s)


class LogPart:
    """Iterate over it, once, for samples.

    Attributes:
        reached_s: The latest epoch so far in the span.
        goes_on: Whether the log has been seen to go on past the span's end.
    """

    def __init__(self, log: Log, span: TimeSpan) -> None:
        self._log, self._span = log, span
        self.reached_s, self.goes_on = 0.0, False

    def end_s(self, period_s: float) -> float:
        """The part's last epoch, counting those that a gap at its end should have had."""
        return max(self.reached_s, self._span.end_s - period_s) if self.goes_on else self.reached_s

    def __iter__(self) -> Iterator[LogSamples]:
        start_s, end_s = (limit_s - _ROUNDING_S for limit_s in self._span)
        batch: list[LogSamples] = []
        batched = total = 0
        for chunk in self._log:
            self.reached_s = float(
                chunk.epochs_s[chunk.epochs_s < end_s].max(initial=self.reached_s)
            )
            self.goes_on = chunk.end_s >= end_s
            first, stop = chunk.time_s.searchsorted([start_s, end_s]).tolist()
            whole = LogSamples(
                chunk.time_s, chunk.series, chunk.value, chunk.columns, chunk.receiver
            )
            batch.append(whole.part(slice(first, stop)))
            batched, total = batched + stop - first, total + stop - first
            if self._log.live or batched >= _BATCH_SAMPLES or not batched:
                yield joined(batch)
                batch, batched = [], 0
            if self.goes_on:
                break
        if batch:
            yield joined(batch)
        if not total:
            message = "has no sample between --from and --to."
            if self.reached_s < start_s:
                message += f" The last epoch before them is at {self.reached_s:g} s."
            raise InputError(message, path=self._log.name)
