"""The particle filter against the `particles` package, and the clock monitor's cost."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scripts.benchmarks.harness import ROOT, Result, best_times
from sigraim.tracking import ParticleFilter
from sigraim.tracking.drift import (
    ClockSettings,
    monitor_clock,
    nonlinear_example,
    particle_statistics,
)

PEER = "particles==0.4"
RUNS, STEPS, PARTICLES = 32, 50, 500
MODEL, _ = nonlinear_example()


def log_likelihoods(observations: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """The same work as the peer's: move, weigh and resample at every step."""
    runs, steps, _ = observations.shape
    cloud = ParticleFilter(MODEL, np.zeros((runs, count, 1)), np.random.default_rng(1))
    totals = np.zeros(runs)
    for index in range(steps):
        cloud.predict(index + 1)
        totals += cloud.update(observations[:, index])
        cloud.resample()
    return totals


def peer_python() -> Path:
    """The peer needs numpy below 2, so an older Python. It gets an environment on first use."""
    folder = ROOT / ".venv-particles"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / f".installed-{PEER}"
    if not stamp.exists():
        print(f"Installing {PEER} into {folder.name}; this happens once.", file=sys.stderr)
        for command in (
            [os.environ.get("OLDER_PYTHON", "python3.12"), "-m", "venv", folder],
            [python, "-m", "pip", "install", PEER],
        ):
            subprocess.run(command, check=True, capture_output=True)
        stamp.touch()
    return python


def against_peer(observations: NDArray[np.float64]) -> Iterator[Result]:
    name = "particle filter: speed over the particles package"
    try:
        command = [peer_python(), Path(__file__).with_name("_particles_peer.py")]
    except subprocess.CalledProcessError, FileNotFoundError:
        yield Result(name, None, at_least=2, detail=f"{PEER} needs OLDER_PYTHON, 3.11 or 3.12")
        return
    ours_s = theirs_s = float("inf")
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as peer:
        task = {"particles": PARTICLES, "observations": observations[..., 0].tolist()}
        print(json.dumps(task), file=peer.stdin)
        for _ in range(6):  # The peer compiles during the first turn.
            print(file=peer.stdin, flush=True)
            seconds, totals = json.loads(peer.stdout.readline())
            theirs_s = min(theirs_s, seconds)
            job = partial(log_likelihoods, observations, PARTICLES)
            ours_s = min(ours_s, *best_times(job, repeats=2))
    per_step_ns = 1e9 / (RUNS * STEPS * PARTICLES)
    detail = f"{ours_s * per_step_ns:.0f} against {theirs_s * per_step_ns:.0f} ns a particle step"
    yield Result(name, theirs_s / ours_s, at_least=2, detail=detail)
    apart = abs(float(np.median(log_likelihoods(observations, PARTICLES) - totals))) / STEPS
    yield Result("particle filter: OL apart from that package's, nats a step", apart, at_most=0.05)


def clock_costs() -> Iterator[Result]:
    """Six hours at 1 Hz: evenly timed, jittered, and at a budget that needs the bound."""
    rng = np.random.default_rng(0)
    even_s = np.arange(6 * 3600.0)
    jittered_s = even_s + rng.uniform(-0.05, 0.05, len(even_s))
    bias_ns = np.cumsum(rng.normal(0, 0.3, len(even_s))) + rng.normal(0, 1, len(even_s))
    usual = ClockSettings(tta_s=150, t_alpha_s=600, alpha=1e-2, beta=1e-2)
    hourly = ClockSettings(tta_s=150, t_alpha_s=3600, alpha=1e-5, beta=1e-2)
    plain_s, *others_s = best_times(
        partial(monitor_clock, even_s, bias_ns, usual),
        partial(monitor_clock, jittered_s, bias_ns, usual),
        partial(monitor_clock, even_s, bias_ns, hourly),
        repeats=2,
    )
    names = ("jittered over even timestamps", "1e-5 an hour over 1e-2 in ten minutes")
    for name, seconds in zip(names, others_s, strict=True):
        detail = f"{seconds:.2f} s against {plain_s:.2f} s, for six hours at 1 Hz"
        yield Result(f"clock monitor: time of {name}", seconds / plain_s, 1.5, detail=detail)


def measure() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    observations = MODEL.simulate(RUNS, 8 * STEPS, rng)
    short = observations[:, :STEPS]
    yield from clock_costs()
    yield from against_peer(short)
    base_s, particles_s, steps_s = best_times(
        partial(particle_statistics, MODEL, short, rng, particles=PARTICLES),
        partial(particle_statistics, MODEL, short, rng, particles=8 * PARTICLES),
        partial(particle_statistics, MODEL, observations, rng, particles=PARTICLES),
    )
    for what, seconds in (("particles", particles_s), ("steps", steps_s)):
        exponent = float(np.log(seconds / base_s) / np.log(8))
        detail = f"8 times the {what} take {seconds / base_s:.1f} times as long"
        yield Result(f"drift statistics: exponent of cost in {what}", exponent, 1.2, detail=detail)
