"""The clock monitor's false alarms on simulated fault-free clocks, each with a fit of its own.

Run: python -m scripts.benchmarks._clock_false_alarms [FITS]. It takes about two seconds a fit.
The settings are those of configs/drift/clock.toml, but with no noise floor to hide behind.
"""

import sys

import numpy as np

from sigraim.tracking.drift import ClockSettings
from sigraim.tracking.drift.clock.calibration import ClockDetector
from sigraim.tracking.drift.clock.epochs import TICKS_PER_S, Span
from sigraim.tracking.drift.clock.fit import fit_noise
from sigraim.tracking.drift.statistics import highest

SETTINGS = ClockSettings(tta_s=150, t_alpha_s=600, alpha=0.01, beta=0.01, noise_floor_ns=0)
FITTED, WATCHED, FUTURES = 300, 600, 500
# Phase noise in ns, white frequency noise in ns and random walk in ns/s, each in one second.
CLOCKS = ((0.05, 0.3, 0.08), (10, 1, 0.3), (3, 0.05, 0.001), (0.1, 0.3, 0.004))


def false_alarm_share(deviations: tuple[float, ...], rng: np.random.Generator) -> float:
    """Fit one clock, and continue that same clock in many ways."""
    phase, white, walk = deviations
    draws = rng.standard_normal((4, FITTED + WATCHED, FUTURES))
    draws[:, :FITTED] = draws[:, :FITTED, :1]
    frequency = np.cumsum(walk * draws[0], axis=0)
    moves = frequency - walk * (draws[0] / 2 + draws[1] / 12**0.5) + white * draws[2]
    biases = np.cumsum(moves, axis=0) + phase * draws[3]
    seconds = np.arange(FITTED + WATCHED)
    span = Span(0, FITTED - 1, FITTED, len(seconds), (seconds - FITTED + 1) * TICKS_PER_S)
    posterior = fit_noise(seconds[:FITTED].astype(float), biases[:FITTED, 0])
    detector = ClockDetector(posterior, SETTINGS.noise_floor_ns, SETTINGS.window)
    t_alpha = WATCHED * TICKS_PER_S
    levels = detector.levels(span, SETTINGS.alpha_share, t_alpha, SETTINGS.alarm_runs, rng)
    peaks = np.array([highest(sums).max(axis=1) for sums in detector.sums(span, biases)])
    return float((levels < peaks.T).any(axis=1).mean())


if __name__ == "__main__":
    fits = int(sys.argv[1]) if len(sys.argv) > 1 else 150
    print(f"Budget of one period: {2 * SETTINGS.alpha_share:g}")
    for clock in CLOCKS:
        generator = np.random.default_rng(0)
        shares = np.array([false_alarm_share(clock, generator) for _ in range(fits)])
        error = shares.std(ddof=1) / fits**0.5
        print(
            f"{clock}: {shares.mean():.4f} +- {error:.4f}, worst fit {shares.max():.3f}", flush=True
        )
