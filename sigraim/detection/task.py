"""What a detector is asked to do, and the figures that it answers with."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.chi_square import log_complement
from sigraim.detection.window_sum import WindowSum
from sigraim.notices import Notice
from sigraim.types import Counts, Flags, Floats

Kind = Literal["bound", "exact", "estimate", "approximation", "calibrated"]


class Task(NamedTuple):
    """Alarm within `m` samples of the change, and falsely with chance `alpha` per `m_alpha`."""

    change: Change
    m: int
    m_alpha: int
    alpha: float

    def with_fault(self, actual: Gaussian) -> Task:
        """The same task, for this one fault."""
        return self._replace(change=self.change.with_fault(actual))


class Figures(NamedTuple):
    """A threshold on the LLR scale, its two error probabilities, and the kind of figure each is.

    `pfa` is the chance of a false alarm within m_alpha samples, and `pmd` the chance of no alarm
    within m samples of a fault. A name with `log_` is a natural logarithm, safe from underflow.
    """

    threshold: float
    pfa: float
    log_pmd: float
    pfa_kind: Kind
    pmd_kind: Kind
    note: Notice | None = None
    log_pmd_proven: float | None = None
    """Beside an approximation: what can be proven, which the verdict needs too. 0 never passes."""
    pfa_stderr: float | None = None
    log_pmd_running: float | None = None
    """For a fault that starts after m nominal samples. Only the exact method gives it."""
    pmd_running_stderr: float | None = None
    pmd_running_kind: Kind | None = None
    worst_actual: Gaussian | None = None
    """Of a range of faults, the one that this detector misses most often."""
    log_pmd_unconditional: float | None = None
    """On correlated samples: before the allowance for "given no earlier alarm". Not a bound."""

    @property
    def pmd_running(self) -> float | None:
        return None if self.log_pmd_running is None else math.exp(self.log_pmd_running)

    @property
    def pmd(self) -> float:
        return math.exp(self.log_pmd)

    @property
    def log10_pmd(self) -> float:
        return self.log_pmd / math.log(10)

    def to_dict(self) -> dict[str, Any]:
        """The figures that it has, in plain values. The logarithm of a true zero is None."""
        names = (*self._fields, "pmd", "log10_pmd", "pmd_running")
        values = {name: getattr(self, name) for name in names if not name.startswith("log_")}
        values["worst_actual"] = self.worst_actual and asdict(self.worst_actual)
        return {k: None if v == -math.inf else v for k, v in values.items() if v is not None}

    def __repr__(self) -> str:
        pfa, pmd = f"{self.pfa:.6g} ({self.pfa_kind})", f"{self.pmd:.6g} ({self.pmd_kind})"
        return f"<Figures: threshold {self.threshold:.6g}, pfa {pfa}, pmd {pmd}>"

    def meets(self, beta: float) -> bool:
        """Whether the miss probability is at most `beta`. A figure that is NaN never is.

        For a requirement with a fault probability, pass its `max_pmd`.
        """
        limit = math.log(beta)
        proven = self.log_pmd_proven
        confirmed = proven is None or (proven <= limit and proven < 0)
        return self.log_pmd <= limit and confirmed


class Batch:
    """Many tasks as arrays, so that a gate or a sweep costs little more than one file."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.tasks = tasks
        self.m = np.array([task.m for task in tasks], dtype=float)
        self.m_alpha = np.array([task.m_alpha for task in tasks], dtype=float)
        self.alpha = np.array([task.alpha for task in tasks], dtype=float)
        changes = {id(task.change): task.change for task in tasks}  # Many tasks share one.
        nominal = {key: change.under_nominal for key, change in changes.items()}
        fault = {key: change.under_fault for key, change in changes.items()}
        self.nominal_llr = np.array([nominal[id(task.change)] for task in tasks])
        self.fault_llr = np.array([fault[id(task.change)] for task in tasks])
        self._solved: dict[object, list[Figures]] = {}

    def solved(self, solver: Callable[[Batch], list[Figures]]) -> list[Figures]:
        """The solver's figures, computed once even if detectors share it."""
        if solver not in self._solved:
            self._solved[solver] = solver(self)
        return self._solved[solver]

    def part(self, rows: Sequence[int]) -> Batch:
        """The batch of these tasks, which are given in rising order."""
        return self if len(rows) == len(self.tasks) else Batch([self.tasks[row] for row in rows])

    @cached_property
    def rho(self) -> Floats:
        return np.array([task.change.rho for task in self.tasks])

    @cached_property
    def tests(self) -> Floats:
        return np.array([task.change.tests for task in self.tasks], dtype=float)

    @cached_property
    def is_monotone(self) -> Flags:
        """Whether the LLR is monotone in the sample, or in its distance from the nominal mean."""
        curvature, slope, _, _ = self.nominal_llr.T
        is_monotone: Flags = (curvature == 0) | (slope == 0)
        return is_monotone

    @cached_property
    def nominal_sum(self) -> WindowSum:
        return WindowSum(self.nominal_llr, self.m)

    @cached_property
    def fault_sum(self) -> WindowSum:
        return WindowSum(self.fault_llr, self.m)

    def figures(self, threshold: Floats, log_pmd: Floats, kind: Kind) -> list[Figures]:
        """Figures for thresholds that spend the whole of alpha."""
        columns = zip(threshold.tolist(), self.alpha.tolist(), log_pmd.tolist(), strict=True)
        return [Figures(*row, kind, kind) for row in columns]


def log_share_of(alpha: Floats, trials: Floats | Counts) -> Floats:
    """ln p, where independent trials of chance p together have chance alpha."""
    return log_complement(np.log1p(-alpha) / trials)


class OutOfReach(ArithmeticError):
    """A true figure cannot be computed for this task. The message completes "since ..."."""


class FalseAlarm(NamedTuple):
    """A false-alarm probability; a sampled one has a standard error."""

    value: float
    kind: Kind
    stderr: float | None = None


class Truth(Protocol):
    """A detector's true error probabilities. Any of them may raise `OutOfReach`."""

    def lowest_threshold(
        self, task: Task, enough: float, rng: np.random.Generator
    ) -> tuple[float, FalseAlarm]:
        """The lowest threshold that meets alpha; `enough` is one that is proven to."""

    def false_alarm(self, task: Task, threshold: float, rng: np.random.Generator) -> FalseAlarm:
        """For the worst stretch of m_alpha samples."""

    def worst_start(self, task: Task, threshold: float) -> int:
        """The number of samples before that stretch."""

    def log_miss(self, task: Task, threshold: float) -> float:
        """For the worst start of the fault, which is the first sample."""

    def log_running_miss(
        self, task: Task, threshold: float, log_miss: float, rng: np.random.Generator
    ) -> tuple[float, float | None]:
        """For a fault after m nominal samples; with its relative standard error if sampled."""


# ln of the miss probability of each task at its threshold, or of an upper bound on it.
LogMiss = Callable[[Batch, Floats], Floats]
Run = Callable[[Floats, int, Floats | None], tuple[Floats, Floats]]
CappedRun = Callable[[Floats, Floats | None, float], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Detector:
    """A stopping rule: its figures by each method, and its running statistic.

    `run(llr, m, state)` takes LLRs with time on the first axis and returns the statistic at each
    sample, with the state to pass along with the next samples. The first state is None. An alarm
    is a statistic at or above the threshold; it is -inf until the detector operates.
    """

    name: str
    label: str
    bound: Callable[[Batch], list[Figures]]
    edgeworth: Callable[[Batch], list[Figures]]
    run: Run
    truth: Truth | None
    """None if `bound` is exact already."""
    log_miss_bound: LogMiss
    """For one actual fault, before the allowance for correlated samples in `conditioning`."""
    exact_false_alarm: Callable[[Task, float], float] | None = None
    """In place of a `truth`: the false-alarm probability at any threshold."""
    run_capped: CappedRun | None = None
    """For a statistic that remembers without limit, and so would stay in alarm long after a fault.
    `run_capped(llr, state, ceiling)` is `run` on one series, carrying over at most `ceiling`."""
    summed_samples: Callable[[int], int] | None = None
    """For a statistic that is the sum of the latest LLRs: how many, given m."""
    can_be_calibrated: bool = False
    """Whether it is the test that a calibration measures: the mean over a whole window."""
