"""Steps of the bias: the receiver's own resets, those that cannot be, and any within the fit."""

from dataclasses import dataclass

import numpy as np

from sigraim.errors import InputError
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.tracking.drift.clock.epochs import Epochs
from sigraim.tracking.drift.clock.model import filter_clock
from sigraim.tracking.drift.clock.result import MAX_USUAL_JUMP_MS
from sigraim.types import Flags, Floats

NS_PER_MS = 1e6
# A reset from +0.5 ms to -0.5 ms leaves the size of the bias as it was, give or take some drift.
_OUTWARD_MS = 0.5
# A kink in the fitted stretch is taken for a step if it is this many times the usual kink,
# which is this quantile of them all.
_WILD_FACTOR = 10
_USUAL_QUANTILE = 0.9
# A Gaussian innovation is this large once in 500 million.
_WILD_DEVIATIONS = 6


@dataclass(frozen=True)
class Jumps:
    """One value per epoch.

    Attributes:
        size_ms: The step of whole milliseconds that led to the epoch, or 0.
        smooth_ns: The bias without those steps. What a step has beyond them stays in.
        outward: Steps that took the bias away from zero, where a reset would bring it back.
        faulty: Outward steps that left it further out than at the start by more than a usual jump.
    """

    size_ms: Floats
    smooth_ns: Floats
    outward: Flags
    faulty: Flags


def find_jumps(time_s: Floats, bias_ns: Floats, fitted: int) -> Jumps:
    """The steps of whole milliseconds, beyond the drift of the first `fitted` epochs."""
    rate = usual_rate(time_s[:fitted], bias_ns[:fitted])
    return jumps_beyond(rate, time_s, bias_ns, bias_ns[0])


def usual_rate(time_s: Floats, bias_ns: Floats) -> float:
    """In ns/s. One of the rates, not a mean of two, which could lie between a jump and none."""
    return float(np.quantile(np.diff(bias_ns) / np.diff(time_s), 0.5, method="lower"))


def jumps_beyond(rate: float, time_s: Floats, bias_ns: Floats, first_ns: float) -> Jumps:
    """The same in any part of a log, whose first bias was `first_ns`."""
    size_ms = np.append(0.0, np.rint((np.diff(bias_ns) - rate * np.diff(time_s)) / NS_PER_MS))
    distance_ms = np.abs(bias_ns) / NS_PER_MS
    without_jump_ms = np.abs(bias_ns / NS_PER_MS - size_ms)
    outward = distance_ms > without_jump_ms + _OUTWARD_MS
    faulty = outward & (distance_ms > abs(first_ns) / NS_PER_MS + MAX_USUAL_JUMP_MS)
    return Jumps(size_ms, bias_ns - np.cumsum(size_ms) * NS_PER_MS, outward, faulty)


def refuse_steps_in_fit(epochs: Epochs, smooth_ns: Floats, noise_floor_ns: float) -> None:
    """A step or a wild value in the fit would be learned as noise, and blind the monitor."""
    time_s = epochs.time_s[: epochs.fitted]
    steps_s = np.diff(time_s)
    rates = np.diff(smooth_ns[: epochs.fitted]) / steps_s
    beside_no_gap = np.maximum(steps_s[1:], steps_s[:-1]) < GAP_IN_PERIODS * epochs.step_s
    kinks_ns = (np.abs(np.diff(rates)) * epochs.step_s)[beside_no_gap]
    if not kinks_ns.size:
        return
    usual_ns = max(float(np.quantile(kinks_ns, _USUAL_QUANTILE)), noise_floor_ns)
    if usual_ns and kinks_ns.max() > _WILD_FACTOR * usual_ns:
        near_s = time_s[1:-1][beside_no_gap][kinks_ns.argmax()]
        raise _step_in_fit(kinks_ns.max(), near_s)


def refuse_steps_in_gaps(
    epochs: Epochs, smooth_ns: Floats, noises: Floats, noise_floor_ns: float
) -> None:
    """The same for a step within a gap of the fit, which only the fitted `noises` can judge.

    However much noise the step adds to the fit, it stands out from the other epochs.
    """
    time_s = epochs.time_s[: epochs.fitted]
    is_gap = np.diff(time_s) > GAP_IN_PERIODS * epochs.step_s
    steps = filter_clock(time_s, smooth_ns[: epochs.fitted], noises)
    # An innovation spans three epochs, and so either of two steps.
    for at_s, spans_gap, step in zip(time_s[2:], is_gap[:-1] | is_gap[1:], steps, strict=True):
        size_ns = float(np.abs(step.innovation))
        deviation_ns = max(float(np.sqrt(step.innovation_variance)), noise_floor_ns)
        if spans_gap and size_ns > _WILD_DEVIATIONS * deviation_ns:
            raise _step_in_fit(size_ns, at_s)


def _step_in_fit(size_ns: float, near_s: float) -> InputError:
    return InputError(
        f"the bias steps by about {size_ns:.3g} ns near {near_s:.10g} s, within the fit, which "
        "must be free of faults. Blank a wild value, or start the log after the step."
    )
