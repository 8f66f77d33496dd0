"""The memory of the largest sweep, and an exact search for the time to alert."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.harness import SIGRAIM, Result, best_times, peak_memory_mb, process

_SWEEP = (*SIGRAIM, "sweep", "configs/sam.toml", "--format", "json")
_GRIDS = {
    "100,000 alphas": ("--alpha", "1e-12:1e-1:100000"),
    "100 alphas by 1,000 changes": (
        "--alpha",
        "1e-12:1e-1:100",
        "--vary",
        "tuned.mean=0.15:0.3:1000",
    ),
    "316 by 316 states": (
        "--vary",
        "nominal.std=0.03:0.04:316",
        "--vary",
        "tuned.mean=0.15:0.3:316",
    ),
}
_THREE_METRICS = """
[requirements]
tta = "2 s"
t_alpha = "1 h"
alpha = 1e-5
beta = 1e-7
channels = 12

[[metric]]
type = "cn0"
rate = "50 Hz"
nominal = { mean = "44 dB-Hz", variation = "3 dB" }
tuned = { mean = "37 dB-Hz" }

[[metric]]
type = "dll"
rate = "50 Hz"
nominal = { variation = "0.01 chips" }
tuned = { variation = "0.02 chips" }

[[metric]]
type = "sam"
rate = "50 Hz"
nominal = { mean = 0.1, std = 0.034 }
tuned = { mean = 0.13, std = 0.04 }
"""


def measure() -> Iterator[Result]:
    for name, options in _GRIDS.items():
        yield Result(f"sweep of {name} to JSON, peak MB", peak_memory_mb(*_SWEEP, *options), 300)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "three_metrics.toml"
        path.write_text(_THREE_METRICS)
        solve, check = best_times(
            process(*SIGRAIM, "solve", path, "--for", "tta", "--method", "exact"),
            process(*SIGRAIM, "check", path, "--method", "exact"),
            repeats=1,
        )
    yield Result("exact solve for tta / exact check", solve / check, 2, detail=f"{solve:.1f} s")
