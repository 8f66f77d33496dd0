"""What there is to say about a receiver's own solution: its clock, and its residuals."""

from collections.abc import Iterable, Mapping

from sigraim.notices import Notice, note, warning
from sigraim.readers.timing.stamps import ClockStep

BIAS_WITHOUT_UNIT = note(
    "bias-without-unit", "the bias has no unit, and is read as ns. --bias-unit sets another."
)
HIDES_FAULTS = warning(
    "engine-hides-faults",
    "This file has the layout of RTKLIB 2.4.3, which writes nothing for an epoch that fails its "
    "own test. So the engine hides large faults, and one that lasts to the end leaves no trace. "
    "Check that the file is as long as the observations, or use RTKLIB's demo5 fork.",
)


def skipped_lines(skipped: Mapping[str, int]) -> list[Notice]:
    return [note("clock-lines-skipped", f"skipped: {why} ({n:,}).") for why, n in skipped.items()]


def damaged_clock_lines(count: int) -> Notice:
    text = f"Damaged lines were left out ({count:,}), and could hold a fault."
    return warning("damaged-clock-lines", text)


def clock_not_from_gps(first_led_s: Mapping[str, float]) -> Notice:
    leaders = [f"{name} (first at {at_s:.10g} s)" for name, at_s in first_led_s.items()]
    return note("clock-not-from-gps", f"the clock comes from {' or '.join(leaders)}.")


def late_offset(constellation: str, at_s: float, offset_ns: float) -> Notice:
    return warning(
        "late-clock-offset",
        f"{constellation} gave the clock from {at_s:.10g} s, but was absent at the start. "
        f"Its offset of {offset_ns:.0f} ns was taken as free of faults.",
    )


def steered_clock(largest_ns: float) -> Notice:
    return warning(
        "steered-clock",
        f"The bias stays within {largest_ns:.3g} ns of zero, so the receiver seems to steer its "
        "clock. A steered clock follows a slow pull, and hides it. Switch the steering off.",
    )


def time_step(step: ClockStep) -> Notice:
    return warning(
        "clock-time-step",
        f"The receiver's time steps by {step.step_s:+,.10g} s at {step.time_s:.10g} s. The bias "
        "does not show such a step.",
    )


def marked_invalid(satellites: Iterable[str]) -> Notice:
    return warning(
        "engine-marked-invalid",
        f"The engine marked {', '.join(sorted(satellites))} as invalid at times. "
        "Those residuals were tested with the rest, so the levels may be lower than those "
        "of the engine's own position.",
    )


def untested_frequencies(frequencies: Iterable[int]) -> Notice:
    numbers = ", ".join(map(str, sorted(frequencies)))
    text = f"Only frequency 1 was tested. The file has residuals on {numbers} too."
    return warning("untested-frequencies", text)
