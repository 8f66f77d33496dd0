"""What the signal-level commands do, as functions."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
lazy from concurrent.futures import Executor

from sigraim.config.document import Document, parse_document, read_document
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import figures_at
from sigraim.detection.task import Figures, OutOfReach
from sigraim.errors import InputError, in_file
from sigraim.progress import part_of
from sigraim.signal.assess import Assessment, assess, of_both_tests
from sigraim.signal.file.load import requirement_of
from sigraim.signal.file.variations import vary
from sigraim.signal.requirement import Requirement
from sigraim.signal.solve import answers
from sigraim.signal.sweep import Sweep, assess_grid
from sigraim.types import Progress
lazy from sigraim.signal.simulate import Simulation, simulate_requirement

DEFAULT_ALPHAS = "1e-9:1e-1:17"
MAX_EXACT_POINTS = 1000
MAX_THREAT_POINTS = 5000
# Of a sweep's progress: the part that making its requirements stands for.
_READING_SHARE = 0.2

Source = str | os.PathLike[str] | Requirement


def load(path: str | os.PathLike[str]) -> Requirement:
    """Read a requirement file.

    Args:
        path: A signal-level TOML file.

    Returns:
        The requirement, validated and in plain numbers.

    Raises:
        InputError: With everything that is wrong with the file.
    """
    return requirement_of(read_document(path))


def loads(text: str) -> Requirement:
    """As `load`, from the text of a file."""
    return requirement_of(parse_document(text))


def _requirement(source: Source) -> Requirement:
    return source if isinstance(source, Requirement) else load(source)


def check(
    source: Source, *, detector: str | None = None, method: str | None = None, seed: int = 0
) -> Assessment:
    """Judge a requirement.

    Args:
        source: The path of a requirement file, or a `Requirement`.
        detector: Whose verdict counts: "fma", "cusum", "wlc" or "shewhart". By default, the
            requirement's own.
        method: "bound", "exact" or "edgeworth". By default, the requirement's own.
        seed: Of the exact method, where it samples.

    Returns:
        The verdict, `available`, with every detector's threshold and risk for each metric.
        For a file with a [[threat]] it is a `ThreatAssessment`, with the errors in metres.

    Raises:
        InputError: If the file is not valid.
    """
    with in_file(source):
        return assess(_requirement(source).using(detector, method), seed)


def sweep(
    source: Document | Requirement,
    values: Mapping[str, str | Sequence[float | str]] | None,
    detector: str | None,
    method: str | None,
    seed: int,
    progress: Progress | None,
) -> Sweep:
    """The part of `sigraim.sweep` for the signal level."""
    values = values or {"alpha": DEFAULT_ALPHAS}
    reading = part_of(progress, 0, _READING_SHARE)
    axes, grid = vary(source, values, detector, method, reading)
    if grid[0].multipath and len(grid) > MAX_THREAT_POINTS:
        raise InputError(f"a [[threat]] is swept over at most {MAX_THREAT_POINTS:,} points.")
    if sum(len(each.metrics) for each in grid if each.method == "exact") > MAX_EXACT_POINTS:
        raise InputError(
            f"the exact method sweeps at most {MAX_EXACT_POINTS:,} points times metrics. "
            "Take fewer, or use --method bound."
        )
    result = assess_grid(axes, grid, seed, part_of(progress, _READING_SHARE, 1))
    as_written = source if isinstance(source, Requirement) else requirement_of(source)
    return replace(result, as_written=as_written)


def solve(
    source: Source,
    target: str,
    *,
    method: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> list[answers.Answer]:
    """Find the tightest value of one key that is still available.

    Args:
        source: The path of a requirement file, or a `Requirement`.
        target: "tta", "alpha", "beta", or "change" for the smallest change that is caught.
            A file with a [[threat]] has "cn0" and "tolerable_error" in place of "change".
        method: As for `check`.
        seed: As for `check`.
        progress: Called with the work done and the total.

    Returns:
        An answer for each detector; for "change", one for each detector and metric. A calibrated
        requirement has the FMA alone.

    Raises:
        InputError: If the file is not valid, or is calibrated and the target is "tta".
        ValueError: If the target is not known.
    """
    with in_file(source):
        results = answers.solve(_requirement(source).using(method=method), target, seed, progress)
    return [result.answer for result in results]


def true_errors(source: Source, detector: str, threshold: float, *, seed: int = 0) -> Figures:
    """Compute the true error probabilities at a threshold of your own.

    Args:
        source: The path of a requirement file with one metric, or such a `Requirement`.
        detector: "fma", "cusum", "wlc" or "shewhart".
        threshold: On the scale of the log-likelihood ratio.
        seed: Of the figures that are sampled.

    Returns:
        The chance of a false alarm per `t_alpha`, and of no alarm within the time to alert.

    Raises:
        InputError: For several metrics, a calibration, or a case beyond the exact method.
    """
    requirement = _requirement(source).using(detector)
    requirement.require_uncalibrated("true_errors")
    requirement.require_states("true_errors")
    if len(requirement.metrics) > 1 or not math.isfinite(threshold):
        raise InputError("true_errors needs a single metric and a finite threshold.")
    task = requirement.task(requirement.metrics[0])
    try:
        figures = figures_at(DETECTORS[detector], task, threshold, seed)
    except OutOfReach as reason:
        raise InputError(f"no true figures, since {reason}.") from None
    return of_both_tests(figures) if task.change.tests > 1 else figures


def simulate(
    source: Source,
    *,
    runs: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    detectors: Sequence[str] = tuple(DETECTORS),
    progress: Progress | None = None,
) -> list[Simulation]:
    """Run the detectors on simulated samples, and count their false alarms and misses.

    Args:
        source: The path of a requirement file, or a `Requirement`.
        runs: For each rate. By default 200,000, or as many as fit in 1e8 samples.
        seed: Of the samples.
        executor: Where the runs are made. Any executor gives the same result.
        detectors: The names of those to run.
        progress: Called with the work done and the total.

    Returns:
        For each metric, the observed rates beside the computed ones. A file with a [[threat]] runs
        a tracking loop, by default less often. Its list is a `LoopSimulation`, with `threats`.

    Raises:
        InputError: If the file is not valid, is calibrated, or asks for too many samples.
    """
    with in_file(source):
        return simulate_requirement(_requirement(source), runs, seed, executor, detectors, progress)
