"""From requirements in metres to the largest undetected error of each threat and detector."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Batch
from sigraim.signal.metres.design import Sensors, designed, multipath_of, sensors_of, with_states
from sigraim.signal.metres.results import ThreatAssessment, ThreatResult
from sigraim.signal.multipath.limits import catch_lines
from sigraim.signal.multipath.model import Peaks
from sigraim.signal.multipath.search import Limits, Worst, edges, every_ray, search
from sigraim.signal.multipath.threat import Threat
from sigraim.signal.requirement import Requirement
from sigraim.signal.results import Assessment
from sigraim.types import Progress

_REQUIREMENTS_AT_ONCE = 100  # They share the rays that are tried. More would only cost memory.

# Judges requirements that state their own states.
AssessStates = Callable[[Sequence[Requirement]], Sequence[Assessment]]


def assess_threats(
    requirements: Sequence[Requirement], assess_states: AssessStates, progress: Progress | None
) -> list[ThreatAssessment]:
    """Requirements that differ in their budgets alone are searched together."""
    requirements = list(map(designed, requirements))
    groups: dict[object, list[int]] = defaultdict(list)
    for place, each in enumerate(requirements):
        groups[sensors_of(each), multipath_of(each).threats, each.combine].append(place)
    results: dict[int, ThreatAssessment] = {}
    for places in groups.values():
        for start in range(0, len(places), _REQUIREMENTS_AT_ONCE):
            part = places[start : start + _REQUIREMENTS_AT_ONCE]
            assessed = _assess_alike([requirements[place] for place in part], assess_states)
            results.update(zip(part, assessed, strict=True))
            if progress:
                progress(len(results), len(requirements))
    return [results[place] for place in range(len(requirements))]


def undetected_m(requirement: Requirement) -> float:
    """The deciding detector's largest undetected error, without the rest of an assessment."""
    requirement = designed(requirement)
    return undetected_within_m(requirement, limits_of([requirement], [requirement.detector]))


def undetected_within_m(requirement: Requirement, limits: Limits) -> float:
    """The same for one monitor with these limits."""
    sensors, threats = sensors_of(requirement), multipath_of(requirement).threats
    return max(_searched(sensors, threat, limits)[0].error_m for threat in threats)


def limits_of(requirements: Sequence[Requirement], detectors: Sequence[str]) -> Limits:
    """A monitor for each designed requirement with each detector. The detector runs fastest."""
    pairs = [(each, metric) for each in requirements for metric in each.metrics]
    batch = Batch([each.task(metric) for each, metric in pairs])
    max_pmds = [each.max_pmd for each, _ in pairs]
    by_bound = {DETECTORS[name].bound: DETECTORS[name] for name in detectors}  # Some share one.
    solved = {bound: catch_lines(each, batch, max_pmds) for bound, each in by_bound.items()}
    lines = np.array([solved[DETECTORS[name].bound] for name in detectors])
    count = len(requirements[0].metrics)
    weight, level = lines.reshape(len(detectors), -1, count, 2).T.reshape(2, count, -1)
    return Limits(weight, level, one_is_enough=requirements[0].combine == "any")


def _searched(sensors: Sensors, threat: Threat, limits: Limits) -> list[Worst]:
    """Equal monitors are searched once."""
    columns = np.vstack([limits.weight, limits.level])
    _, first, same = np.unique(columns, axis=1, return_index=True, return_inverse=True)
    found = search(sensors.receiver, threat, sensors.observe, limits.of(first))
    return [found[place] for place in same.ravel()]


def _assess_alike(
    requirements: list[Requirement], assess_states: AssessStates
) -> Iterator[ThreatAssessment]:
    names = list(DETECTORS)
    limits = limits_of(requirements, names)
    deciding = [row * len(names) + names.index(r.detector) for row, r in enumerate(requirements)]
    columns = [
        _threat_results(requirements, threat, limits, deciding, assess_states)
        for threat in multipath_of(requirements[0]).threats
    ]
    for requirement, monitor, *threats in zip(requirements, deciding, *columns, strict=True):
        yield ThreatAssessment.of(requirement, tuple(threats), limits.of([monitor]))


def _threat_results(
    requirements: list[Requirement],
    threat: Threat,
    limits: Limits,
    deciding: list[int],
    assess_states: AssessStates,
) -> Iterator[ThreatResult]:
    sensors = sensors_of(requirements[0])
    *found, envelope = _searched(sensors, threat, limits.and_no_monitor())
    rays = [found[monitor].ray or envelope.ray for monitor in deciding]
    errors_m, *states = sensors.observe(np.array(rays))
    at_rays = assess_states(
        list(map(with_states, requirements, np.transpose(states).tolist(), strict=True))
    )

    grid = every_ray([np.unique(each) for each in edges(sensors.receiver, threat)])
    on_grid, loses_lock = sensors.observe(grid), bool(Peaks(sensors.receiver, grid).lost.any())
    for row, monitor in enumerate(deciding):
        own = found[row * len(DETECTORS) : (row + 1) * len(DETECTORS)]
        # Where the lock point jumps, one search may find what another stepped over.
        envelope_m = max(each.error_m for each in (envelope, *own))
        yield ThreatResult(
            threat,
            envelope_m,
            dict(zip(DETECTORS, own, strict=True)),
            found[monitor].ray,
            found[monitor].error_m,
            at_rays[row].metrics,
            float(errors_m[row]),
            is_blind=bool(limits.may_miss(on_grid, on_grid, monitor).all()),
            loses_lock=loses_lock,
        )
