"""What measured residuals lack: whole epochs, and satellites that were high in the sky."""

from dataclasses import dataclass

import numpy as np

from sigraim.gnss.residuals import Residuals
from sigraim.position.timeline import Outage
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Flags, Floats

NO_DATA = "no data"

# So many short steps in a row show a rate. A stray epoch makes only two.
_STEPS_OF_A_RATE = 3
# A rate is another one if it is about twice the usual or more; jitter does not come near.
_FASTER_RATE = 1.9
# A satellite may set at the engine's mask, which is taken as the lowest elevation in the log, but
# within this range: tracking is fitful below it, and masks above it are rare.
_MASK_RANGE_DEG = (15.0, 30.0)
_MASK_MARGIN_DEG = 1.0
# No navigation satellite climbs faster.
_MAX_CLIMB_DEG_PER_S = 0.01


@dataclass(frozen=True)
class Dropout:
    """A satellite that was missing while high in the sky, as when an engine excludes it.

    `start_s` and `end_s` are the first and last epochs without it. `elevation_deg` is where it
    went, or where it came if only that was high.
    """

    satellite: str
    start_s: float
    end_s: float
    elevation_deg: float


def usual_step_s(times_s: Floats) -> float:
    """The time between epochs when none is missing, even if most are; 0 for a single epoch."""
    steps_s = np.diff(times_s)
    if not steps_s.size:
        return 0.0
    median_s = float(np.quantile(steps_s, 0.5, method="lower"))
    if steps_s.size < _STEPS_OF_A_RATE:
        return median_s
    stretches = np.lib.stride_tricks.sliding_window_view(steps_s, _STEPS_OF_A_RATE)
    fastest_s = float(stretches.max(axis=1).min())
    return fastest_s if 0 < _FASTER_RATE * fastest_s < median_s else median_s


def after_gaps(times_s: Floats, step_s: float) -> Flags:
    """For each epoch, whether epochs are missing just before it."""
    return np.append(False, np.diff(times_s) > GAP_IN_PERIODS * step_s)


def gap_outage(before_s: float, after_s: float, step_s: float) -> Outage:
    """The epochs that are missing between two, spread evenly."""
    missing = max(round((after_s - before_s) / step_s) - 1, 1)
    spacing_s = (after_s - before_s) / (missing + 1)
    start_s, end_s = round(before_s + spacing_s, 6), round(after_s - spacing_s, 6)
    return Outage(start_s, end_s, missing, fewest_satellites=0, reason=NO_DATA)


def find_dropouts(residuals: Residuals, step_s: float, after_gap: Flags) -> list[Dropout]:
    """Satellites that went or came too high to have set or risen, in order of time."""
    times_s, tracks = residuals.times_s, list(residuals.tracks())
    lowest_deg = min(elevation_deg.min() for _, _, elevation_deg in tracks)
    mask_deg = np.clip(lowest_deg, *_MASK_RANGE_DEG)
    high_deg = mask_deg + _MASK_MARGIN_DEG + _MAX_CLIMB_DEG_PER_S * step_s
    has_rows = np.zeros(len(times_s), dtype=bool)
    for _, epochs, _ in tracks:
        has_rows[epochs] = True
    # Only between two epochs that follow each other, and have satellites, is a going seen.
    continues = np.append(False, has_rows[:-1] & has_rows[1:]) & ~after_gap
    dropouts = []
    for name, epochs, elevation_deg in tracks:
        # The satellite's epochs, between two that stand for the ends of the log.
        seen = np.concatenate([[-1], epochs, [len(times_s)]])
        seen_deg = np.concatenate([[-np.inf], elevation_deg, [-np.inf]])
        for index in np.flatnonzero(np.diff(seen) > 1):
            gone, back = seen[index] + 1, seen[index + 1]
            if seen_deg[index] > high_deg and continues[gone]:
                edge_deg = seen_deg[index]
            elif seen_deg[index + 1] > high_deg and continues[back]:
                edge_deg = seen_deg[index + 1]
            else:
                continue
            start_s, end_s = float(times_s[gone]), float(times_s[back - 1])
            dropouts.append(Dropout(name, start_s, end_s, float(edge_deg)))
    return sorted(dropouts, key=lambda dropout: dropout.start_s)
