"""Timing, memory and the results that a benchmark topic yields."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SIGRAIM = (sys.executable, "-m", "sigraim")

# A child's peak starts at its parent's size, so a small go-between launches the command.
_PEAK_OF_CHILD = (
    "import resource, subprocess, sys;"
    "code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode;"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(code)"
)


@dataclass(frozen=True)
class Result:
    """A measured figure and its target. A value of None is a skip, and `detail` says why."""

    name: str
    value: float | None
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def missed(self) -> bool:
        if self.value is None:
            return False
        too_high = self.at_most is not None and not self.value <= self.at_most
        return too_high or (self.at_least is not None and not self.value >= self.at_least)


def best_times(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The shortest wall time of each job. They take turns, so a busy spell hits all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def _run(command: Sequence[object], stdout: int) -> bytes:
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=ROOT, stdout=stdout, stderr=subprocess.PIPE, check=False)
    # 1 is a verdict, unless Python itself gave up.
    if done.returncode not in (0, 1) or b"Traceback" in done.stderr:
        raise RuntimeError(f"{' '.join(words)} failed: {done.stderr.decode()}")
    return done.stdout


def process(*command: object) -> Callable[[], object]:
    """A job that runs a command and drops its output."""
    return lambda: _run(command, subprocess.DEVNULL)


def peak_memory_mb(*command: object) -> float:
    """The peak resident memory of a command."""
    peak = int(_run([sys.executable, "-c", _PEAK_OF_CHILD, *command], subprocess.PIPE))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
