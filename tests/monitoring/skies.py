"""Made-up logs with correlated noise, whose statistics are known."""

import numpy as np
from scipy.signal import lfilter

from sigraim.readers import Series, Track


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


def write_log(path, columns, period_s=1.0):
    """A wide table; NaN is a gap."""
    values = np.column_stack(list(columns.values()))
    rows = np.column_stack([period_s * np.arange(len(values)), values])
    np.savetxt(path, rows, "%.6f", ",", header=",".join(["time", *columns]), comments="")
    return path


def track(values, lock_lost=(), satellite="G05"):
    present = np.flatnonzero(np.isfinite(values))
    return Track(
        Series(satellite, ""), present.astype(float), values[present], np.isin(present, lock_lost)
    )
