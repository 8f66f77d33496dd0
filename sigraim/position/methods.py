"""The one interface to single-fault RAIM and ARAIM. Only `method_of` tells their specs apart."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sigraim.notices import Notice
from sigraim.position import warnings
from sigraim.position.araim import measured as araim_measured
from sigraim.position.araim import timeline as araim_timeline
from sigraim.position.araim.geometry import AraimResult, assess_araim
from sigraim.position.araim.model import AraimSpec
from sigraim.position.model import Satellite
from sigraim.position.raim import measured as raim_measured
from sigraim.position.raim import timeline as raim_timeline
from sigraim.position.raim.clock import ClockGain, ClockModel, clock_gains
from sigraim.position.raim.geometry import GeometryResult, assess_geometry
from sigraim.position.raim.model import PositionSpec
from sigraim.position.sky import BlockVerdict, MeasuredBlock, Skies
from sigraim.position.timeline import Timeline

Spec = PositionSpec | AraimSpec


@dataclass(frozen=True, eq=False)
class Method[S]:
    """A way to protect a position. Each function takes the method's own kind of spec first."""

    # One geometry, in detail.
    assess: Callable[[S, Sequence[Satellite]], GeometryResult | AraimResult]
    # The levels and the verdict of many geometries.
    predict: Callable[[S, Skies], Timeline]
    # How many positions `predict` solves for in the costliest of them.
    solutions_per_geometry: Callable[[S, Skies], int]
    # Detection and exclusion on measured epochs.
    judge_block: Callable[[S, MeasuredBlock], BlockVerdict]
    # Why epochs are unavailable though they have satellites enough.
    outage_reason: Callable[[S, Timeline], str]
    # The flag says that the verdict is available, but would not be by the proven bounds.
    spec_warnings: Callable[[S, bool], Iterator[Notice]]
    # None if the method cannot use a model of the receiver clock.
    clock_gains: Callable[[S, Sequence[Satellite], ClockModel], tuple[ClockGain, ...]] | None = None
    # Whether unmonitored faults of this probability take the whole integrity budget.
    uses_up_budget: Callable[[S, float], bool] = lambda _spec, _probability: False
    # Whether an alarm leads to exclusion even if the spec does not ask for levels that cover it.
    always_excludes: bool = False


RAIM = Method[PositionSpec](
    assess=assess_geometry,
    predict=raim_timeline.predict,
    solutions_per_geometry=raim_timeline.solutions_per_geometry,
    judge_block=raim_measured.judge_block,
    outage_reason=raim_timeline.outage_reason,
    spec_warnings=warnings.of_raim_spec,
    clock_gains=clock_gains,
    always_excludes=True,
)
ARAIM = Method[AraimSpec](
    assess=assess_araim,
    predict=araim_timeline.predict,
    solutions_per_geometry=araim_timeline.solutions_per_geometry,
    judge_block=araim_measured.judge_block,
    outage_reason=araim_timeline.outage_reason,
    spec_warnings=warnings.of_araim_spec,
    uses_up_budget=lambda spec, probability: probability >= spec.budgets.phmi,
)


def method_of(spec: Spec) -> Method[Any]:
    return ARAIM if isinstance(spec, AraimSpec) else RAIM
