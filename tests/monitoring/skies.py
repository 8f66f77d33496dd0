"""Made-up logs with correlated noise, whose statistics are known, and a monitor to run on them."""

import functools
import itertools
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

import sigraim as api
from sigraim.monitoring.pipeline import Monitor
from sigraim.monitoring.rows import LogSamples
from sigraim.monitoring.summary import summarise
from sigraim.readers import Series
from sigraim.readers.samples import ReceiverTrack
from tests.helpers import CASE1, ROOT

VERSION_1 = ROOT / "tests/stored/calibrated-v1.toml"
VERSION_2 = ROOT / "tests/stored/calibrated-v2.toml"  # Fitted on bands(0, 7200).
# The same log, with `ranging`, power and the fixes of a static receiver.
VERSION_3 = ROOT / "tests/stored/calibrated-v3.toml"
HAND_WRITTEN = CASE1.replace('variation = "3 dB"', 'std = "1 dB"') + 'scale = "db"\n'
DETECTORS = ["fma", "cusum", "wlc", "shewhart"]


def noise(rng, length, correlation=0.8):
    """Unit variance."""
    white = rng.standard_normal(length + 200)
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)[200:]


def sky(seed, length=600, satellites=8):
    """C/N0 from 30 to 50 dB-Hz, whose std is 0.5 dB at 40 and grows by 0.3 decades per 10 dB."""
    rng = np.random.default_rng(seed)
    levels = np.linspace(30, 50, satellites)
    return {
        f"G{number:02}": level + 0.5 * 10 ** (0.03 * (40 - level)) * noise(rng, length)
        for number, level in enumerate(levels, start=1)
    }


def bands(seed=1, length=1200):
    """Six satellites each of three systems on L1, and GPS on L2, from 42 to 47 dB-Hz."""
    rng = np.random.default_rng(seed)
    return {
        f"{system}{number:02} {signal}": 41 + number + 0.4 * noise(rng, length)
        for system, signal in (("G", "1C"), ("E", "1C"), ("R", "1C"), ("G", "2L"))
        for number in range(1, 7)
    }


def one_series(length=1200):
    return 44 + 0.3 * noise(np.random.default_rng(0), length)


def shift(columns, start, stop, change_db, which=""):
    """Add to the series whose names hold `which`; NaN loses them."""
    for name, values in columns.items():
        if which in name:
            values[start:stop] += change_db
    return columns


def write_log(path, columns, period_s=1.0, time_s=None):
    """A wide table; NaN is a gap."""
    values = np.column_stack(list(columns.values()))
    time_s = period_s * np.arange(len(values)) if time_s is None else time_s
    rows = np.column_stack([time_s, values])
    np.savetxt(path, rows, "%.6f", ",", header=",".join(["time", *columns]), comments="")
    return path


@functools.cache
def assessed(kind):
    """`kind` is a stored file, a file's text, or a detector for the hand-written requirement."""
    if kind in DETECTORS:
        return api.check(api.loads(HAND_WRITTEN), detector=kind)
    return api.check(api.loads(kind) if isinstance(kind, str) else kind)


def ranging(columns, seed=0, code_std_m=0.3):
    """The code and carrier of satellites that move at hundreds of m/s, by observable and series."""
    rng, code, carrier = np.random.default_rng(seed), {}, {}
    for name, values in columns.items():
        range_m = 2.2e7 + 150.0 * (int(name[1:3]) - 3) * np.arange(len(values))
        code[name] = range_m + code_std_m * noise(rng, len(values))
        carrier[name] = range_m * (1575.42e6 if " 1" in name else 1227.6e6) / 299_792_458
    return {"pseudorange_m": code, "carrier_cycles": carrier}


def watch(
    columns, kind=VERSION_2, cuts=(), time_s=None, resume=None, observed=(), receiver=(), **options
):
    """The report on these columns at 1 Hz, fed in pieces that end at the `cuts`, in samples.

    As in a log, a series is named only from its first sample on. With `resume`, each piece goes
    to a new monitor, which gets what that makes of the last one's state. `observed` is as from
    `ranging`, and `receiver` has a value for each epoch, by name and band.
    """
    matrix = np.column_stack(list(columns.values()))
    time_s = np.arange(len(matrix), dtype=float) if time_s is None else time_s
    order = np.argsort(np.isnan(matrix).argmin(axis=0), kind="stable")
    names = [Series(*list(columns)[index].partition(" ")[::2]) for index in order]
    row, column = np.nonzero(~np.isnan(matrix[:, order]))
    own = {
        name: np.column_stack([by_series[each] for each in columns])[:, order][row, column]
        for name, by_series in dict(observed).items()
    }
    samples = LogSamples(time_s[row], column, matrix[:, order][row, column], own)
    tracks = [
        ReceiverTrack(name, time_s[~np.isnan(values)], values[~np.isnan(values)], band)
        for (name, band), values in dict(receiver).items()
    ]
    assessment = assessed(kind)
    new = functools.partial(Monitor, assessment.requirement, assessment.metrics, **options)
    monitor = new(timeline=True)
    edges = sorted({0, len(row), *(cut % len(row) for cut in cuts)})
    for start, stop in itertools.pairwise(edges):
        known = names[: column[:stop].max() + 1]
        after_s, until_s = samples.time_s[start - 1] if start else -1, samples.time_s[stop - 1]
        due = [(after_s < track.time_s) & (track.time_s <= until_s) for track in tracks]
        reports = [
            replace(track, time_s=track.time_s[now], value=track.value[now])
            for track, now in zip(tracks, due, strict=True)
        ]
        monitor.feed(samples.part(slice(start, stop))._replace(receiver=reports), known, until_s)
        if resume:
            monitor = new(state=resume(monitor.state))
    return summarise(monitor, time_s[-1])


def states(series, start_s, end_s):
    """The states that a series was in between two times."""
    return {state for begin, end, state in series.timeline if begin < end_s and end > start_s}
