"""What the calculator says beside a verdict. Those about one figure are in detection/."""

from __future__ import annotations

import math

import numpy as np

from sigraim.notices import Notice, note, warning

WHITENING = warning(
    "whitening",
    "Whitening needs the correlation time to be right. If it is not, the filtered samples "
    "have another spread and stay correlated, and the figures do not hold.",
)
LOOKS_LIKE_METRES = warning(
    "looks-like-metres",
    "Even the smallest fault is hundreds of times the nominal spread. "
    'A bare number is in chips. If metres were meant, add the unit, as in "15 m".',
)
PRIOR_WITHIN_BETA = warning(
    "prior-within-beta",
    "fault_probability is within beta, so the verdict holds even if every fault is missed.",
)
BEYOND_CALIBRATION = warning(
    "beyond-calibration", "A budget is beyond what the calibration can support."
)
ACTUAL_NOT_SWEPT = note(
    "actual-not-swept",
    "What the file sets in actual stays as it is, and the figures are for that fault.",
)


def beyond_calibration(name: str, budget: float, held: int, needed: float, what: str) -> Notice:
    """`BEYOND_CALIBRATION`, with its numbers."""
    return warning(
        "beyond-calibration",
        f"{name} = {budget:.3g} is beyond what the data can support: it holds {held:,} {what}, "
        f"and {np.ceil(needed):,.9g} are needed. The figures extrapolate a Gaussian tail.",
    )


def larger_faults_missed(
    label: str,
    key: str,
    first: float,
    last: float | None,
    worst: float,
    log_pmd: float,
    *,
    unit: str,
    max_pmd: float,
) -> Notice:
    """After the detector's `label` come the fields of a `LargerFaults`."""
    end = "on" if last is None else f"to {last:.4g}"
    return warning(
        "larger-faults-missed",
        f"The {label} misses larger faults too often: those with a {key} from about "
        f"{first:.4g} {end}. At {worst:.4g} {unit} the miss probability is about "
        f"{math.exp(log_pmd):.2g}, where {max_pmd:.3g} is allowed. "
        "Give actual the range of faults that can happen.",
    )


def too_few_runs(name: str, budget: float, runs: int, needed: float) -> Notice:
    return warning(
        "too-few-runs",
        f"{runs:,} runs are too few to test {name} = {budget:.3g}: "
        f"that takes {needed:.3g} or more.",
    )
