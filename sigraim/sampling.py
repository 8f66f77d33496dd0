"""Rules about samples that every part of sigraim shares."""

lazy from scipy.special import betaincinv

# An interval longer than this many usual ones is a gap.
GAP_IN_PERIODS = 1.5


def clopper_pearson(events: int, trials: int, tail: float) -> tuple[float, float]:
    """The exact interval of a proportion, which leaves out `tail` on each side."""
    # Imported here, since the readers need the constant above and no scipy.
    rest = trials - events
    low = betaincinv(events, rest + 1, tail) if events else 0.0
    high = betaincinv(events + 1, rest, 1 - tail) if rest else 1.0
    return float(low), float(high)
