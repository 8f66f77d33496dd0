"""The tracking dump of one channel of GNSS-SDR (`Tracking_1C.dump=true`): C/N0 or the DLL output.

The layout is that of version 0.0.17. There is a record for each code period until the data bits
are found, and then one for each bit. The early records are of a loop that is still pulling in, and
are far noisier, so they give no samples.
"""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sigraim.readers import warnings
from sigraim.readers.collector import Collector
from sigraim.readers.samples import CN0, LogOptions
from sigraim.readers.source import Source

RECORD = np.dtype(
    {
        "names": ["sample", "code_rate_hz", "dll", "cn0", "sample_again", "prn"],
        "formats": ["<u8", "<f4", "<f4", "<f4", "<f8", "<u4"],
        "offsets": [28, 48, 64, 72, 84, 92],
        "itemsize": 96,
    }
)
Records = NDArray[np.void]

_CA_RATE_HZ = 1.023e6
_CODE_RATES_HZ = np.array([0.511e6, 0.5115e6, _CA_RATE_HZ, 2.046e6, 5.115e6, 10.23e6])
_TOLERANCE = 1e-3  # Of a code's rate or period. Doppler is far under this.
_RUN = 5  # So many like steps in a row are a rate, and no gap.
_MAX_HELD = 300_000  # Five minutes of pulling in.


def is_dump(head: bytes) -> bool:
    """Whether these bytes begin with two records. Another version's first may pass for one."""
    return len(head) >= 2 * RECORD.itemsize and bool(
        _is_sound(np.frombuffer(head, RECORD, 2)).all()
    )


def why_unreadable(head: bytes) -> str | None:
    """For what is no dump by `is_dump`: a sentence, if a code's rate recurs in it as in one."""
    for start in range(4):
        words = np.frombuffer(head[start:], "<f4", len(head[start:]) // 4)
        sizes = 4 * np.diff(np.flatnonzero(_is_code_rate(words)))
        if len(sizes) < _RUN or (sizes != sizes[0]).any():
            continue
        if sizes[0] == RECORD.itemsize:
            return "is a GNSS-SDR tracking dump whose start is cut off or damaged."
        return (
            f"looks like a GNSS-SDR tracking dump with records of {sizes[0]} bytes. Only those of "
            f"{RECORD.itemsize} bytes, as of version 0.0.17, are read. Save its values as CSV."
        )
    return None


def open_reader(source: Source, collector: Collector, options: LogOptions) -> Iterator[None]:
    """Settle the metric now, and return the reader of the records."""
    if options.sample_rate_hz is None:
        raise source.error(
            "is a GNSS-SDR tracking dump, which counts time in samples. Give the receiver's "
            "internal_fs_sps with --sample-rate, such as 4MHz."
        )
    if options.metric == "sam":
        raise source.error(
            "is a GNSS-SDR tracking dump, which is read for cn0 and dll. A SAM needs correlators "
            "besides early and late, which the loop keeps equal."
        )
    collector.metric = options.metric or CN0
    return _read(source, collector, options.sample_rate_hz)


def _read(source: Source, collector: Collector, rate_hz: float) -> Iterator[None]:
    batches = _batches(source)
    opening, steps = _until_rate_changes(batches)
    if not len(steps):
        raise source.error("is a GNSS-SDR tracking dump with too few records to tell their rate.")
    code_ms, bit_ms = (_whole_ms(source, int(step), rate_hz) for step in (steps.min(), steps.max()))
    if code_ms == bit_ms:
        collector.note(warnings.one_dump_rate(bit_ms))
    if collector.metric == CN0:
        collector.note(warnings.SMOOTHED_CN0)
    # The dump names no constellation, but only the C/A code has this rate and period.
    is_ca = code_ms == 1 and abs(opening["code_rate_hz"][0] / _CA_RATE_HZ - 1) < _TOLERANCE
    satellite, signal = ("G{:02}", "1C") if is_ca else ("PRN{}", "")

    previous_s = epoch_s = -math.inf
    was_tracking = has_tracked = False
    for records in chain([opening], batches):
        rows = []
        for sample, prn, value in records[["sample", "prn", collector.metric]].tolist():
            time_s = sample / rate_hz
            is_tracking = abs(1e3 * (time_s - previous_s) - bit_ms) < 0.5
            # Pulling in has epochs too, at the same rate, so that it shows as time without samples.
            if is_tracking or 1e3 * abs(time_s - epoch_s) > bit_ms - 0.5:
                collector.epoch(epoch_s := time_s)
            if is_tracking:
                series = collector.series(satellite.format(prn), signal)
                lock_lost, has_tracked = has_tracked and not was_tracking, True
                rows.append((collector.claim(series), series, value, lock_lost))
            previous_s, was_tracking = time_s, is_tracking
        source.count("record before the bits were found", len(records) - len(rows))
        number, numbered, values, lost = np.array(rows, float).reshape(-1, 4).T
        collector.add_arrays((number.astype(np.intp), numbered.astype(np.intp), values, lost > 0))
        yield


def _batches(source: Source) -> Iterator[Records]:
    """The whole records that have arrived."""
    rest, done = b"", 0
    for block in source.blocks:
        data = rest + block
        records = np.frombuffer(data, RECORD, len(data) // RECORD.itemsize)
        if len(damaged := np.flatnonzero(~_is_sound(records))):
            byte = (done + damaged[0]) * RECORD.itemsize
            raise source.error(f"is a GNSS-SDR tracking dump that is damaged after {byte:,} bytes.")
        rest, done = data[records.nbytes :], done + len(records)
        yield records
    source.count("record cut off by the end of the file", int(bool(rest)))


def _until_rate_changes(batches: Iterator[Records]) -> tuple[Records, NDArray[np.int64]]:
    """The first records, and those steps between them that are regular, in samples."""
    held, steps = np.empty(0, RECORD), np.empty(0, np.int64)
    for records in batches:
        held = np.concatenate([held, records], dtype=RECORD)
        if len(held) > _RUN:
            runs = sliding_window_view(np.diff(held["sample"].astype(np.int64)), _RUN)
            steps = runs[np.ptp(runs, axis=1) < 0.01 * runs[:, 0], -1]
        if len(held) > _MAX_HELD or (len(steps) and steps.max() > 1.5 * steps.min()):
            break
    return held, steps


def _whole_ms(source: Source, samples: int, rate_hz: float) -> int:
    """Every code lasts whole milliseconds, which shows most slips in the sampling rate."""
    step_ms = 1e3 * samples / rate_hz
    if not 0.5 < step_ms <= 1000 or abs(step_ms / round(step_ms) - 1) > 10 * _TOLERANCE:
        raise source.error(
            f"has records {samples:,} samples apart, which at this --sample-rate is "
            f"{step_ms:.4g} ms, and no period of a code. Give the receiver's internal_fs_sps."
        )
    return round(step_ms)


def _is_sound(records: Records) -> NDArray[np.bool_]:
    """A record holds its sample count twice, as an integer and as a float."""
    sound: NDArray[np.bool_] = records["sample"] == records["sample_again"]
    return sound & (records["sample"] > 0)


def _is_code_rate(words: NDArray[np.float32]) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore"):  # Any four bytes may be a NaN.
        return np.asarray(np.isclose(words[:, None], _CODE_RATES_HZ, rtol=1e-4).any(axis=1))
