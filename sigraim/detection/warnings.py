"""What a detector says beside its figures. Each is a warning where that detector decides."""

from sigraim.notices import Notice, warning

ONLY_BOUNDS = warning(
    "method-needs-independence",
    "These are the bounds, since other methods need independent or whitened samples.",
)
NO_BOUND = warning(
    "no-miss-bound",
    "No miss probability under 1 is proven, since false alarms may come within a few windows or "
    "correlation times of each other. Lower alpha, or set whiten = true.",
)
NEAR_EDGE = warning(
    "threshold-at-edge",
    "The threshold is at the largest value that can occur: it will hardly ever alarm.",
)
NO_THRESHOLD = warning(
    "no-edgeworth-threshold",
    "Corollary 4 gives no threshold here; these are the bounds of Theorem 1.",
)
THRESHOLD_TOO_LOW = warning(
    "edgeworth-threshold-unproven",
    "Theorem 1 cannot confirm alpha at this approximate threshold, so it does not count.",
)
NOT_A_PROBABILITY = warning(
    "edgeworth-out-of-range",
    "The series is no probability at this threshold; the exact law stands in.",
)


def no_exact_figures(reason: object) -> Notice:
    return warning("no-exact-figures", f"These are the bounds, since {reason}.")


def no_exact_miss(reason: object) -> Notice:
    return warning("no-exact-miss", f"The miss probability is a bound, since {reason}.")
