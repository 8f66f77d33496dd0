"""The cost of advice for a file that fails, on correlated samples with a range of faults."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.harness import SIGRAIM, Result, best_times, process

FILE = """
[requirements]
tta = {tta}
t_alpha = "1 h"
alpha = 1e-5
beta = 1e-7
fault_probability = 1e-4
channels = 12

[metric]
type = "sam"
rate = {rate}
correlation_time = 2
nominal = {{ mean = 0.1, std = 0.034 }}
tuned = {{ mean = 0.25, std = 0.045 }}
actual = {{ mean = [0.25, 0.5], std = [0.045, 0.1] }}
"""


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:

        def file(tta: int, rate: int) -> Path:
            path = Path(folder) / f"{tta}-{rate}.toml"
            path.write_text(FILE.format(tta=tta, rate=rate))
            return path

        passing, failing, long, solve = best_times(
            process(*SIGRAIM, "check", file(60, 50)),
            process(*SIGRAIM, "check", file(6, 50)),
            process(*SIGRAIM, "check", file(6, 50_000)),
            process(*SIGRAIM, "solve", file(6, 50), "--for", "tta"),
            repeats=3,
        )
    yield Result("check with advice / passing check", failing / passing, 3)
    yield Result("the same at m = 300,000", long / passing, 3)
    yield Result("solve --for tta / passing check", solve / passing, 10)
