"""The answers for a requirement in metres: the first value at which the error is tolerable."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from sigraim.errors import InputError
from sigraim.signal.metres.design import designed, multipath_of
from sigraim.signal.metres.undetected import undetected_m
from sigraim.signal.multipath.receiver import CN0_LIMITS_DBHZ
from sigraim.signal.requirement import Requirement
from sigraim.signal.solve.candidates import Candidate, Candidates

_CN0_STEPS_PER_DB = 10
_LEAST_ERROR_M = 0.01  # A file cannot tolerate none at all.


def tolerable_error(requirement: Requirement, error_m: float | None = None) -> Candidate:
    """The least that passes. `error_m` is the largest undetected error, if it is known."""
    error_m = max(undetected_m(requirement) if error_m is None else error_m, _LEAST_ERROR_M)
    multipath = replace(multipath_of(requirement), tolerable_error_m=error_m)
    text = f'tolerable_error = "{error_m:g} m"'
    return Candidate(error_m, "m", text, replace(requirement, multipath=multipath))


def cn0_candidates(requirement: Requirement) -> Candidates:
    """Every tenth of a dB, from where the thermal noise is within each stated spread."""
    multipath = multipath_of(requirement)

    def at(step: int) -> Candidate:
        cn0 = step / _CN0_STEPS_PER_DB
        edited = replace(multipath, receiver=replace(multipath.receiver, cn0_dbhz=cn0))
        text = f'cn0 = "{cn0:g} dB-Hz"'
        return Candidate(cn0, "dB-Hz", text, designed(replace(requirement, multipath=edited)))

    def is_possible(step: int) -> bool:
        try:
            at(step)
        except InputError:
            return False
        return True

    lowest, highest = (round(limit * _CN0_STEPS_PER_DB) for limit in CN0_LIMITS_DBHZ)
    first = bisect_left(range(highest), True, lowest, key=is_possible)
    judged = range(len(requirement.metrics))
    return Candidates(highest - first + 1, lambda index: at(first + index), judged)


def first_tolerable(candidates: Candidates, tick: Callable[[], None]) -> int | None:
    """By bisection. The value found passes, and the error is taken to fall steadily beyond it."""

    def passes(index: int) -> bool:
        tick()
        requirement = candidates.at(index).requirement
        return undetected_m(requirement) <= multipath_of(requirement).tolerable_error_m

    last = candidates.size - 1
    return bisect_left(range(last), True, key=passes) if passes(last) else None
