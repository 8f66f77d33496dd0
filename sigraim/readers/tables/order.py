"""Bring the rows of a table in a file into time order, without believing a stray time."""

import math
import tempfile
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sigraim.readers import warnings
from sigraim.readers.collector import UNTIMED, Collector
from sigraim.readers.source import Source
from sigraim.readers.spool import spooling
from sigraim.readers.timing.stamps import Reading, Stamp
from sigraim.readers.timing.timeline import LogTimeline
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Floats

MAX_UNSORTED_SAMPLES = 20_000_000

# A blank time or value is a NaN. A batch may have more fields, for observables.
SAMPLE = np.dtype(
    [("clock_s", float), ("is_dated", bool), ("series", np.int16), ("value", float), ("lost", bool)]
)
Batch = NDArray[np.void]

_CHUNK_SAMPLES = 1 << 15
_MAX_SPOOLED_BYTES = 1 << 22  # Beyond this they go from memory to a file.
_MAX_FAULTY_SHARE = 0.2  # With more steps back than this, the rows are in some other order.
_MOVED_S = 1e-5


def in_time_order(
    source: Source, collector: Collector, batches: Iterator[Batch], dtype: np.dtype[np.void]
) -> Iterator[Batch]:
    """Only its end shows whether a table is sorted, so its samples wait in a temporary file.

    Empty batches come meanwhile, so that the caller can report progress.
    """
    with spooling(source.name), tempfile.SpooledTemporaryFile(max_size=_MAX_SPOOLED_BYTES) as spool:
        ordered, latest_s, count = True, -math.inf, 0
        for batch in batches:
            clock_s = _known(batch["clock_s"])
            ordered = ordered and bool((np.diff(clock_s, prepend=latest_s) >= 0).all())
            latest_s = clock_s.max(initial=latest_s)
            count += len(batch)
            if not ordered and count > MAX_UNSORTED_SAMPLES:
                raise source.error(
                    f"has more than {MAX_UNSORTED_SAMPLES:,} values and is not in time order. "
                    "Sort its rows by time."
                )
            spool.write(batch.tobytes())
            yield batch[:0]
        spool.seek(0)
        if ordered:
            while data := spool.read(_CHUNK_SAMPLES * dtype.itemsize):
                yield np.frombuffer(data, dtype)
            return
        samples = np.empty(count, dtype)
        for start in range(0, count, _CHUNK_SAMPLES):
            data = spool.read(_CHUNK_SAMPLES * dtype.itemsize)
            samples[start : start + _CHUNK_SAMPLES] = np.frombuffer(data, dtype)
    order = _order(collector, samples)
    source.count(UNTIMED, count - len(order))
    for start in range(0, len(order), _CHUNK_SAMPLES):
        yield samples[order[start : start + _CHUNK_SAMPLES]]


def _order(collector: Collector, samples: Batch) -> NDArray[np.intp]:
    """The order in which to read the samples. Stray times among them may be mended."""
    clock_s = samples["clock_s"]
    by_series = np.argsort(samples["series"], kind="stable")
    each_series = np.split(by_series, np.flatnonzero(np.diff(samples["series"][by_series])) + 1)
    steps_back = [_steps_back(clock_s[rows]) for rows in each_series]
    is_shuffled = sum(steps_back) > _MAX_FAULTY_SHARE * len(samples)
    if not is_shuffled and sum(_healed_by_sorting(clock_s[rows]) for rows in each_series) <= 0:
        if _steps_back(clock_s) <= max(steps_back):
            return np.arange(len(samples))  # In time order, but for what the timeline mends.
        for rows, back in zip(each_series, steps_back, strict=True):  # Sorted by series.
            if back or np.isnan(clock_s[rows]).any():
                clock_s[rows] = _mended(collector, clock_s[rows])
    return np.argsort(clock_s, kind="stable")[: len(_known(clock_s))]  # NaN sorts last.


def _known(clock_s: Floats) -> Floats:
    return clock_s[~np.isnan(clock_s)]


def _steps_back(clock_s: Floats) -> int:
    return int((np.diff(_known(clock_s)) < 0).sum())


def _healed_by_sorting(clock_s: Floats) -> int:
    """How many fewer irregular intervals a series has once sorted. A late row fills its hole."""
    steps_s = np.diff(_known(clock_s))
    if not (steps_s > 0).any():
        return 0
    usual_s = np.median(steps_s[steps_s > 0])

    def irregular(intervals_s: Floats) -> int:
        return int(((intervals_s > GAP_IN_PERIODS * usual_s) | (intervals_s < usual_s / 2)).sum())

    return irregular(steps_s) - irregular(np.diff(np.sort(_known(clock_s))))


def _mended(collector: Collector, clock_s: Floats) -> Floats:
    """The times of one series, with those that its own timeline does not believe put right."""
    timeline = LogTimeline(live=False, rate_hz=None)
    readings = [Reading(Stamp(each), series={0}) for each in clock_s.tolist()]
    for reading in readings:
        timeline.add(reading)
    timeline.finish()
    time_s = np.array([reading.time_s for reading in readings], dtype=float)
    offsets_s = _known(clock_s - time_s)
    if timeline.calendar.step_count or not len(offsets_s):
        return clock_s
    placed_s = time_s + np.median(offsets_s)
    believed = np.abs(placed_s - clock_s) < _MOVED_S
    if not believed.all():
        collector.note(warnings.MENDED_TIMES)
    return np.where(believed, clock_s, placed_s)
