"""What a simulation observed, beside what was computed."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Figures, Task
from sigraim.notices import Notice
from sigraim.sampling import clopper_pearson
from sigraim.signal.allocation import miss_budget
from sigraim.signal.requirement import Metric
from sigraim.signal.results import Judgement
from sigraim.signal.warnings import too_few_runs
from sigraim.types import Floats
lazy from sigraim.signal.show.python import simulation_dict

Quantity = Literal["pfa", "pmd", "pmd_running"]

QUANTITIES: tuple[Quantity, ...] = ("pfa", "pmd", "pmd_running")
CONFIDENCE = 0.95
EVENTS_NEEDED = 10
# A rate contradicts a figure only beyond this interval, and this many of the figure's own errors.
# A metric has 24 rates, and each passes the two limits by chance less than twice in 1e11.
_SURE, SURE_STDERRS = 1 - 2e-11, 7
_CURVE_POINTS = 40


class Rate(NamedTuple):
    """How often something happened."""

    events: int
    runs: int

    @property
    def value(self) -> float | None:
        return self.events / self.runs if self.runs else None

    def interval(self, confidence: float = CONFIDENCE) -> tuple[float, float]:
        """The Clopper-Pearson interval."""
        return clopper_pearson(self.events, self.runs, (1 - confidence) / 2)


class Observed(NamedTuple):
    """The rates at one threshold."""

    threshold: float
    pfa: Rate
    pmd: Rate
    pmd_running: Rate


class Crosscheck(NamedTuple):
    """A method's figures, and what was observed at its threshold."""

    computed: Figures
    observed: Observed

    def contradicts(self, quantity: Quantity) -> bool:
        """Whether the observed rate is above the computed figure by more than chance explains."""
        figure = getattr(self.computed, quantity)
        if figure is None:  # The worst case bounds the running miss probability too.
            figure = self.computed.pmd
        stderr = getattr(self.computed, f"{quantity}_stderr", None) or 0
        rate: Rate = getattr(self.observed, quantity)
        return bool(rate.interval(_SURE)[0] > figure + SURE_STDERRS * stderr)


class Curves(NamedTuple):
    """Each detector's bounds and the floor, at each of `alphas`."""

    alphas: Floats
    bounds: Mapping[str, Sequence[Figures]]
    floor: Floats


class Simulation(NamedTuple):
    """For one metric. `detectors` is by detector and then method; `roc` is by detector."""

    metric: Metric
    task: Task
    beta: float
    detectors: Mapping[str, Mapping[str, Crosscheck]]
    roc: Mapping[str, Sequence[Observed]]
    fault_probability: float = 1.0

    @property
    def max_pmd(self) -> float:
        return miss_budget(self.beta, self.fault_probability)

    def judge(self, figures: Figures) -> Judgement:
        return Judgement.of(figures, self.metric, self.beta, self.fault_probability)

    @property
    def contradictions(self) -> list[tuple[str, str, Quantity]]:
        """The detector, method and quantity of each figure that the runs show to be too low."""
        return [
            (name, method, quantity)
            for name, methods in self.detectors.items()
            for method, comparison in methods.items()
            for quantity in QUANTITIES
            if comparison.contradicts(quantity)
        ]

    @property
    def warnings(self) -> list[Notice]:
        """One for each budget that the runs are too few to test."""
        observed = next(iter(self.detectors.values()))["bound"].observed
        beta = "beta" if self.fault_probability == 1 else "beta / fault_probability"
        budgets = (("alpha", self.task.alpha, observed.pfa), (beta, self.max_pmd, observed.pmd))
        return [
            too_few_runs(name, budget, rate.runs, EVENTS_NEEDED / budget)
            for name, budget, rate in budgets
            if rate.runs * budget < EVENTS_NEEDED
        ]

    def to_dict(self) -> dict[str, Any]:
        """The metric as in `simulate --format json`, in plain values."""
        return simulation_dict(self)

    def __repr__(self) -> str:
        return f"<Simulation {self.metric.name!r}: {len(self.contradictions)} figures contradicted>"

    def curves(self) -> Curves:
        """The computed side of the ROC, down to the alpha that the runs can test."""
        runs = next(iter(self.roc.values()))[0].pfa.runs
        alphas = np.geomspace(min(1e-2, EVENTS_NEEDED / max(runs, 1)), 0.5, _CURVE_POINTS)
        of_a_test = (alphas / self.metric.tests).tolist()
        batch = Batch([self.task._replace(alpha=alpha) for alpha in of_a_test])
        bounds = {name: batch.solved(DETECTORS[name].bound) for name in self.roc}
        return Curves(alphas, bounds, np.exp(log_floor(batch)))
