"""Prints the table of docs/correlation.md: a real discriminator's autocorrelation, and the model's.

Its argument is the output of GNSS-DSP-tools' track-gps-l1.py, with one row a millisecond.
"""

import math
import sys

import numpy as np
from scipy.signal import lfilter

RATE_HZ = 1000
EARLY, LATE = 6, 8  # Columns.
LAGS_S = (0.02, 0.05, 0.1, 0.25, 0.5, 1)
BANDWIDTHS_HZ = (5, 1)


def autocorrelation(series: np.ndarray) -> list[float]:
    centred = series - series.mean()
    lags = [round(lag_s * RATE_HZ) for lag_s in LAGS_S]
    return [centred[:-lag] @ centred[lag:] / (centred @ centred) for lag in lags]


def smoothed(series: np.ndarray, time_s: float) -> np.ndarray:
    """Behind a first-order filter, less the time that it takes to settle."""
    rho = math.exp(-1 / (RATE_HZ * time_s))
    return lfilter([1 - rho], [1, -rho], series - series.mean())[round(4 * time_s * RATE_HZ) :]


def main(path: str) -> None:
    early, late = np.loadtxt(path, usecols=(EARLY, LATE)).T
    discriminator = (early - late) / (early + late)
    place = np.linspace(-1, 1, len(discriminator))
    steady = discriminator - np.polyval(np.polyfit(place, discriminator, 2), place)
    rows = {"Unfiltered, less its trend": autocorrelation(steady)}
    for bandwidth_hz in BANDWIDTHS_HZ:
        time_s = 1 / (4 * bandwidth_hz)
        rows[f"{bandwidth_hz} Hz: the model"] = [math.exp(-lag_s / time_s) for lag_s in LAGS_S]
        rows[f"{bandwidth_hz} Hz: real, less its trend"] = autocorrelation(smoothed(steady, time_s))
        rows[f"{bandwidth_hz} Hz: real"] = autocorrelation(smoothed(discriminator, time_s))
    print("| Lag |", " | ".join(f"{lag_s} s" for lag_s in LAGS_S), "|")
    print("|---|" + "---:|" * len(LAGS_S))
    for name, values in rows.items():
        print(f"| {name} |", " | ".join(f"{value:.2f}" for value in values), "|")


if __name__ == "__main__":
    main(sys.argv[1])
