"""Why a verdict on measured residuals may say less than it seems to."""

from collections.abc import Iterator, Sequence

import numpy as np

from sigraim.gnss.clocks import groups_in_use
from sigraim.gnss.residuals import Residuals
from sigraim.position.absences import Dropout
from sigraim.position.timeline import Timeline
from sigraim.types import Floats

# The statistic has a mean of 1 per degree of freedom. Kilometres read as metres give 1e-6.
_MIN_MEAN_STATISTIC = 1e-5
_MAX_DROPOUTS_NAMED = 3
# Receivers log every 30 s or more often.
_MAX_USUAL_STEP_S = 60


def engine_warnings(
    residuals: Residuals, shared: Sequence[str], taken_out: Sequence[str], mask_deg: float | None
) -> Iterator[str]:
    """The engine's own habits, and where the tested position is not the one that it gave."""
    if residuals.engine is None:
        return
    yield from residuals.engine.warnings
    engines = groups_in_use(residuals.ids, residuals.engine.shared_clocks)
    if tuple(shared) != engines:
        yield (
            f"The engine's shared clocks are {','.join(engines) or 'none'}, and the test's are "
            f"{','.join(shared) or 'none'}. The levels do not hold for the engine's own position."
        )
    left_out = [
        name
        for name, _, elevation_deg in residuals.tracks()
        if name in taken_out or (mask_deg is not None and elevation_deg.min() < mask_deg)
    ]
    if left_out:
        yield (
            f"The engine used {', '.join(left_out)} where the test did not. A fault there moves "
            "the engine's own position unseen."
        )


def size_warnings(chi_square: Floats, timeline: Timeline) -> Iterator[str]:
    """Residuals that are too small to have been measured."""
    tested = ~np.isnan(chi_square)
    zeros = int(np.count_nonzero(chi_square == 0))
    if zeros:
        yield (
            f"Every residual is zero in {zeros:,} of {tested.sum():,} tested epochs: the file may "
            "not hold measured ones."
        )
    elif chi_square[tested].sum() < _MIN_MEAN_STATISTIC * timeline.dof[tested].sum():
        yield "The residuals are hundreds of times smaller than sigma. Check that they are metres."


def absence_warnings(
    gaps: Sequence[tuple[float, float]], dropouts: Sequence[Dropout], step_s: float
) -> Iterator[str]:
    """Epochs and satellites that never reached the test. `step_s` is the usual step."""
    if step_s > _MAX_USUAL_STEP_S:
        yield (
            f"The epochs are {step_s:g} s apart, and the time between them was not tested. "
            "An engine under a large fault may write only a few."
        )
    if gaps:
        places = "1 place" if len(gaps) == 1 else f"{len(gaps):,} places"
        yield (
            f"Epochs are missing in {places}, first after {gaps[0][0]:.10g} s, and count as "
            "outages. An engine may leave out the very epochs that hold a large fault."
        )
    if dropouts:
        named = [
            f"{each.satellite} at {each.elevation_deg:.0f} deg, from {each.start_s:.10g} s to "
            f"{each.end_s:.10g} s"
            for each in dropouts[:_MAX_DROPOUTS_NAMED]
        ]
        if len(dropouts) > len(named):
            named.append(f"and {len(dropouts) - len(named):,} more")
        yield (
            f"Missing while high in the sky: {'; '.join(named)}. The signal was lost, or the "
            "engine excluded it as faulty."
        )
