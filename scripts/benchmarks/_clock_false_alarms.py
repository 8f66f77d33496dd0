"""The clock monitor's false alarms and misses on simulated clocks, each with a fit of its own.

Run: python -m scripts.benchmarks._clock_false_alarms simulation|bound [FITS]
The settings are those of configs/drift/clock.toml, but with no noise floor to hide behind.
"""

import sys

import numpy as np

from sigraim.tracking.drift import ClockSettings
from sigraim.tracking.drift.clock import bound
from sigraim.tracking.drift.clock.epochs import checked_epochs, split
from sigraim.tracking.drift.clock.fit import Grid, fit_noise
from sigraim.tracking.drift.clock.simulated import ClockSimulation
from sigraim.tracking.drift.statistics import highest
from sigraim.tracking.drift.work import Work

SETTINGS = ClockSettings(tta_s=150, t_alpha_s=600, alpha=0.01, beta=0.01, noise_floor_ns=0)
FITTED, WATCHED, FUTURES = 300, 600, 500
# Phase noise in ns, white frequency noise in ns and random walk in ns/s, each in one second.
CLOCKS = ((0.05, 0.3, 0.08), (10, 1, 0.3), (3, 0.05, 0.001), (0.1, 0.3, 0.004))
TIME_S = np.arange(FITTED + WATCHED, dtype=float)
EPOCHS = checked_epochs(TIME_S, TIME_S, SETTINGS)
(SPAN,) = split(EPOCHS, SETTINGS)


def futures(deviations, rng):
    """One clock's fault-free start, continued in many ways."""
    phase, white, walk = deviations
    draws = rng.standard_normal((4, len(TIME_S), FUTURES))
    draws[:, :FITTED] = draws[:, :FITTED, :1]
    frequency = np.cumsum(walk * draws[0], axis=0)
    moves = frequency - walk * (draws[0] / 2 + draws[1] / 12**0.5) + white * draws[2]
    return np.cumsum(moves, axis=0) + phase * draws[3]


def alarms(detector, design, biases):
    """Whether either statistic is over its threshold, (futures, epochs)."""
    ell, ol = (highest(detector.sums(SPAN, each)) for each in detector.excess(SPAN, biases))
    return (ell > design.ell_threshold) | (ol > design.ol_threshold)


def trial(rule, deviations, rng):
    """One fit's shares of false alarms and of missed late pulls, and that pull."""
    biases = futures(deviations, rng)
    start = (TIME_S[:FITTED], biases[:FITTED, 0])
    if rule == "bound":
        posterior = fit_noise(*start, Grid.for_tail(bound.fit_risk(SETTINGS)), Work())
        detector = bound.limiting_detector(posterior, SETTINGS)
        (design,) = bound.bounded_designs(detector, EPOCHS.step, [SPAN], SETTINGS, Work())
    else:
        simulation = ClockSimulation(fit_noise(*start, Grid(), Work()), SETTINGS, Work())
        detector, design = simulation.detector, simulation.design(SPAN, rng.integers(2**32))
    pulled_s = np.maximum(TIME_S - (TIME_S[-1] - SETTINGS.tta_s), 0)
    pulled = biases + design.late_pull_ns_per_s2 * pulled_s[:, None] ** 2 / 2
    seen = alarms(detector, design, pulled)[:, pulled_s[FITTED:] > 0].any(axis=1)
    false = alarms(detector, design, biases).any(axis=1)
    return false.mean(), 1 - seen.mean(), design.late_pull_ns_per_s2


if __name__ == "__main__":
    fits = int(sys.argv[2]) if len(sys.argv) > 2 else 50
    for clock in CLOCKS:
        generator = np.random.default_rng(0)
        false, missed, pull = np.transpose(
            [trial(sys.argv[1], clock, generator) for _ in range(fits)]
        )
        print(
            f"{clock}: false alarms {false.mean():.5f} +- {false.std(ddof=1) / fits**0.5:.5f} "
            f"(worst fit {false.max():.3f}), missed {missed.mean():.5f} "
            f"(worst fit {missed.max():.3f}), median pull {np.median(pull):.2g} ns/s^2",
            flush=True,
        )
