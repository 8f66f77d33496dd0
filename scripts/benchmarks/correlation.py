"""What correlated samples add to the cost of `check`, and how that cost grows with the window."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sigraim
from scripts.benchmarks.harness import SIGRAIM, Result, best_times, process

BUDGETS = '[requirements]\ntta = {tta_s}\nt_alpha = "1 h"\nalpha = 1e-5\nbeta = 1e-3\n'
STATES = {
    "cn0": 'nominal = { mean = "44 dB-Hz", variation = "3 dB" }\ntuned = { mean = "37 dB-Hz" }',
    "dll": "nominal = { std = 0.0033 }\ntuned = { std = 0.0165 }",
    "sam": "nominal = { mean = 0.1, std = 0.034 }\ntuned = { mean = 0.25, std = 0.045 }",
}
LOOP = 'loop_bandwidth = "1 Hz"'


def three_metrics(tta_s: int, correlation: str) -> str:
    """A file at 50 Hz."""
    tables = (
        f'[[metric]]\ntype = "{name}"\nrate = "50 Hz"\n{correlation}\n{states}\n'
        for name, states in STATES.items()
    )
    return BUDGETS.format(tta_s=tta_s) + "".join(tables)


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "plain.toml"), Path(folder, "correlated.toml")
        for path, correlation in zip(paths, ("", LOOP), strict=True):
            path.write_text(three_metrics(6, correlation))
        plain, correlated = best_times(*(process(*SIGRAIM, "check", p) for p in paths), repeats=7)
    name = "correlated check / plain check, three metrics at 50 Hz and 6 s"
    yield Result(name, correlated / plain, 2, detail=f"{correlated:.2f} s")

    short, long = (sigraim.loads(three_metrics(tta_s, LOOP)) for tta_s in (20, 2000))
    short_s, long_s = best_times(lambda: sigraim.check(short), lambda: sigraim.check(long))
    name = "exponent of the cost in m, from 1,000 to 100,000"
    yield Result(name, math.log(long_s / short_s, 100), 1, detail=f"{long_s:.2f} s")
