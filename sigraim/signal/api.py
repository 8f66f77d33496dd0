"""What the signal-level commands do, as functions."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from sigraim.config.document import parse_document, read_document
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import figures_at
from sigraim.detection.task import Figures, OutOfReach
from sigraim.errors import InputError, in_file
from sigraim.signal import solve as solver
from sigraim.signal.assess import Assessment, assess, assess_all
from sigraim.signal.file.load import requirement_of
from sigraim.signal.file.variations import vary
from sigraim.signal.requirement import Requirement
from sigraim.signal.sweep import Sweep
from sigraim.types import Progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from sigraim.signal.simulate import Simulation

DEFAULT_ALPHAS = "1e-9:1e-1:17"
MAX_EXACT_POINTS = 1000

Source = str | os.PathLike[str] | Requirement


def load(path: str | os.PathLike[str]) -> Requirement:
    """Read a requirement file. `InputError` lists everything that is wrong with it."""
    return requirement_of(read_document(path))


def loads(text: str) -> Requirement:
    """As `load`, from the text of a file."""
    return requirement_of(parse_document(text))


def _requirement(source: Source) -> Requirement:
    return source if isinstance(source, Requirement) else load(source)


def check(
    source: Source, *, detector: str | None = None, method: str | None = None, seed: int = 0
) -> Assessment:
    """The verdict and figures for a file or a requirement. The options override its own."""
    with in_file(source):
        return assess(_requirement(source).using(detector, method), seed)


def sweep(
    path: str | os.PathLike[str],
    values: Mapping[str, str | Sequence[float | str]] | None = None,
    *,
    detector: str | None = None,
    method: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Sweep:
    """Assess a file over a grid, such as {"tta": ["4 s", "6 s"], "alpha": "1e-9:1e-1:50"}."""
    axes, grid = vary(read_document(path), values or {"alpha": DEFAULT_ALPHAS})
    if detector or method:
        with in_file(path):
            grid = [requirement.using(detector, method) for requirement in grid]
    if sum(len(each.metrics) for each in grid if each.method == "exact") > MAX_EXACT_POINTS:
        raise InputError(
            f"the exact method sweeps at most {MAX_EXACT_POINTS:,} points times metrics. "
            "Take fewer, or use --method bound."
        )
    return Sweep(tuple(axes), tuple(assess_all(grid, seed, progress)))


def solve(
    source: Source, target: str, *, method: str | None = None, seed: int = 0
) -> list[solver.Answer]:
    """Each detector's tightest "tta", "alpha", "beta" or "change" that is still available."""
    with in_file(source):
        return solver.solve(_requirement(source).using(method=method), target, seed)


def true_errors(source: Source, detector: str, threshold: float, *, seed: int = 0) -> Figures:
    """The true error probabilities at a threshold of your own, for a file with one metric."""
    requirement = _requirement(source).using(detector)
    requirement.require_uncalibrated("true_errors")
    if len(requirement.metrics) > 1 or not math.isfinite(threshold):
        raise InputError("true_errors needs a single metric and a finite threshold.")
    task = requirement.task(requirement.metrics[0])
    try:
        return figures_at(DETECTORS[detector], task, threshold, seed)
    except OutOfReach as reason:
        raise InputError(f"no true figures, since {reason}.") from None


def simulate(
    source: Source,
    *,
    runs: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    detectors: Sequence[str] = tuple(DETECTORS),
    progress: Progress | None = None,
) -> list[Simulation]:
    """Run the detectors on simulated samples of each metric. Any executor gives the same result."""
    from sigraim.signal.simulate import simulate_requirement

    with in_file(source):
        return simulate_requirement(_requirement(source), runs, seed, executor, detectors, progress)
