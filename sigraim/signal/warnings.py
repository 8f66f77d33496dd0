"""What the calculator says beside a verdict. Those about one figure are in detection/."""

import math

import numpy as np

from sigraim.notices import Notice, note, warning
from sigraim.signal.metrics import TRACKED_DBHZ, drop_advice

WHITENING = warning(
    "whitening",
    "Whitening needs the correlation time to be right. If it is not, the filtered samples "
    "have another spread and stay correlated, and the figures do not hold. The filter also "
    "removes much of a fault that varies more slowly than stated.",
)
LOOKS_LIKE_METRES = warning(
    "looks-like-metres",
    "Even the smallest fault is hundreds of times the nominal spread. "
    'A bare number is in chips. If metres were meant, add the unit, as in "15 m".',
)
_SAM_UNIT = "SAM is a sum of the correlation peak's slopes, and no length: give its own values."
SAM_FAR_FROM_NOMINAL = warning(
    "looks-like-metres",
    f"Even the smallest fault is hundreds of times the nominal spread. {_SAM_UNIT}",
)
SAM_IN_METRES = warning(
    "sam-in-metres", f"A state in metres says nothing of the range error. {_SAM_UNIT}"
)
SAM_BEYOND_THE_PEAK = warning(
    "implausible-state", f"No correlation peak gives such a mean or spread. {_SAM_UNIT}"
)
BEYOND_THE_PEAK = warning(
    "implausible-state",
    "No code loop that is in lock has such a spread. Bare numbers are chips: "
    'if metres were meant, add the unit, as in "15 m".',
)
FALLING_NOISE = warning(
    "falling-noise",
    "tuned has less spread than nominal, so the test alarms when the noise falls. "
    "If tuned is the tolerable error, the nominal noise is over it already. "
    "A variation is three times a std.",
)
PRIOR_WITHIN_BETA = warning(
    "prior-within-beta",
    "fault_probability is within beta, or fault_rate within hazard_rate. So the verdict holds even "
    "if every fault is missed, and says nothing of the monitor.",
)
BEYOND_CALIBRATION = warning(
    "beyond-calibration", "A budget is beyond what the calibration can support."
)
ACTUAL_NOT_SWEPT = note(
    "actual-not-swept",
    "What the file sets in actual stays as it is, and the figures are for that fault.",
)


def level_not_tracked(state: str, level_dbhz: float) -> Notice:
    low, high = TRACKED_DBHZ
    text = f"{state} is a C/N0 of {level_dbhz:.4g} dB-Hz, and receivers track from {low} to {high}."
    if state != "nominal" and level_dbhz < low:
        text += f" {drop_advice(level_dbhz)}"
    return warning("level-not-tracked", text)


def implausible_cn0_spread(low_db: float, high_db: float) -> Notice:
    return warning(
        "implausible-state",
        f"The nominal spread is outside {low_db:g} to {high_db:g} dB, where that of a C/N0 lies. "
        'Write it with its unit, as in std = "1 dB".',
    )


def change_reversed(metric: str, points: str) -> Notice:
    return warning(
        "change-reversed",
        f"At {points}, the fault of {metric} goes the other way from nominal than in the file, "
        "so the verdict is on another fault. A fault that is given as a change, such as "
        'change = "-6 dB" for C/N0, moves with nominal.',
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


LOOP_STRAYS = warning(
    "loop-strays",
    "The loop does not stay at the model's lock point, so the model's figures for this ray were "
    "not put to the test. That happens in a weak signal, and where the lock point jumps.",
)
TURNING_RAY_UNJUDGED = warning(
    "turning-ray-unjudged",
    "The model has no figure for a ray that turns. Judge its error and its misses yourself.",
)


def too_few_runs(name: str, budget: float, runs: int, needed: float) -> Notice:
    made = f"{runs:,} runs are too few" if runs else "No run was made"
    text = f"{made} to test {name} = {budget:.3g}: that takes {needed:.3g} or more."
    return warning("too-few-runs", text)


# Of a verdict in metres.
LOOP_TOO_SLOW = warning(
    "loop-too-slow",
    "The loop's time constant, 1 / (4 x loop_bandwidth), is over a fifth of the time to alert. "
    "The model takes the loop as settled, and the metrics see something else while it pulls in.",
)
DLL_HEAVY_TAILS = warning(
    "dll-heavy-tails",
    "The DLL output is a ratio, with heavier tails than a Gaussian. With the Shewhart test or a "
    "weak signal, its false alarms may be several times the stated ones. Test it with simulate.",
)
FLANK_IS_EARLY_AND_LATE = warning(
    "flank-nulled",
    "This flank is early and late alone. The loop nulls their difference, so the SAM is blind. "
    "Use correlators further out.",
)
NO_RAY_CAUGHT = warning(
    "no-ray-caught",
    "The monitor catches none of the rays that were tried. The verdict rests on the threat's "
    "limits alone.",
)
LOCK_LOST = warning(
    "lock-lost",
    "The loop loses lock on some of these rays. The receiver is taken to acquire the ray anew, "
    "with its whole delay as the error.",
)
RAY_AS_STRONG_AS_DIRECT = warning(
    "ray-as-strong-as-direct",
    "Some rays are as strong as the direct signal. The lock point can then jump, and the search is "
    "less sure. The figures are for a loop that was on the direct signal first: one that acquires "
    "the ray has its whole delay as the error. Cover that with a threat that has direct = 0.",
)
SEARCH_NOT_SETTLED = warning(
    "search-not-settled",
    "The search could neither find a missed ray with an error this large nor rule one out, as "
    "happens where the lock point jumps. The figure may be too high. Narrower ranges, above all "
    "of direct, help it to settle.",
)
PHASE_IN_RADIANS = warning(
    "phase-like-radians",
    'The phase is read in degrees, and covers only a few. If you meant radians, write "3.14 rad".',
)
FADING_NOT_JUDGED = warning(
    "fading-not-judged", "The verdict is for steady rays. Only simulate turns their phase."
)
WORST_RAY_TOO_WEAK = warning(
    "ray-too-weak-for-gaussian",
    "The worst ray leaves the signal too weak for Gaussian metrics. Test it with simulate.",
)


def too_weak_for_gaussian(metrics: str) -> Notice:
    return warning(
        "too-weak-for-gaussian",
        f"The signal is too weak for Gaussian metrics: a correlator of {metrics} is under 4 times "
        "its noise. False alarms and misses may be more frequent than stated. Integrate for "
        "longer, or test it with simulate.",
    )
