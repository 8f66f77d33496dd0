"""Notes on recorded bearings, and warnings on what the figures of a run do not make plain."""

from collections.abc import Iterator, Sequence

import numpy as np

from sigraim.notices import Notice, note, warning
from sigraim.tracking.fusion.comparison import Comparison
from sigraim.tracking.fusion.job import LocateJob
from sigraim.tracking.fusion.scoring import Source

# Lines of bearing that are closer than so many standard deviations of a bearing count as one.
_DISTINCT_LINES_SIGMAS = 3

ZERO_ELEVATIONS = note(
    "zero-elevations", "every elevation is 0. If none was measured, set sensor.elevation = false."
)
UNUSED_SIMULATION = note(
    "unused-simulation",
    "[simulation] and the vehicles' routes are not used: the observations are recorded.",
)


def absent_columns(names: Sequence[str]) -> Notice:
    return note("absent-pose-columns", f"no column for {', '.join(names)}: taken as 0.")


def unused_columns(names: Sequence[str]) -> Notice:
    return note("unused-bearing-columns", f"columns that are not used: {', '.join(names)}.")


def repeated_rows(count: int) -> Notice:
    return note("repeated-bearings", f"left out {count:,} of the rows, as exact repeats.")


def relays(vehicles: Sequence[str]) -> Notice:
    return note("silent-vehicle", f"no observation by {', '.join(vehicles)}: taken as a relay.")


def assumed_height(observations: int, height_m: float, std_m: float) -> Notice:
    return note(
        "assumed-source-height",
        f"{observations:,} of the observations have no elevation. A source that they find is taken "
        f"to be at up = {height_m:g} m, with a standard deviation of {std_m:g} m "
        "(sources.height and sources.height_std).",
    )


def of_result(job: LocateJob, result: Comparison) -> Iterator[Notice]:
    """Reasons to doubt a fix of `result.reporting`, or to miss a source."""
    yield from _left_out(result)
    yield from _doubtful_fixes(job, result)
    yield from _network_faults(job, result)
    if job.settings.weighting == "paper":
        yield warning(
            "paper-weights",
            'weights = "paper" count common information twice: regions may be too small.',
        )


def _left_out(result: Comparison) -> Iterator[Notice]:
    central = result.solutions[0]
    if not result.frames:
        yield warning(
            "no-source-in-view",
            "No source came into view. Check the routes, field_of_view and cutoff.",
        )
    if central.unconfirmed:
        yield warning(
            "unconfirmed-tracks",
            f"{central.unconfirmed:,} of the tracks had too few observations to count as a source. "
            "If those are not stray bearings, lower filter.confirm and filter.confirm_ray.",
        )
    if result.crowded:
        yield warning(
            "sources-line-up",
            "Sources line up as seen from a vehicle: over 1% of the observations fitted several "
            "tracks. Tracks may be mixed or false, and regions too small.",
        )


def _doubtful_fixes(job: LocateJob, result: Comparison) -> Iterator[Notice]:
    central, node = result.solutions[0], result.reporting
    if len(node.sources) > len(central.sources):
        yield warning(
            "more-sources-than-central",
            f"Node {node.node} has more sources than the centralised solution. Rays to different "
            "sources may have been taken for one, which leaves a false source where they cross.",
        )
    if len(node.sources) < len(central.sources):
        yield warning(
            "fewer-sources-than-central",
            f"Node {node.node} has {len(node.sources)} of the centralised solution's "
            f"{len(central.sources)} sources. The others did not reach it, or were merged.",
        )
    if result.on_ground and max(len(node.sources), len(central.sources)) > 1:
        yield warning(
            "bearings-may-cross-falsely",
            "Without elevations, the bearings of different sources cross as well as those of one. "
            "A source may be false.",
        )
    elif result.on_ground and any(_lacks_third_line(job, result, s) for s in result.located):
        yield warning(
            "two-lines-of-bearing",
            "The fix rests on only two lines of bearing, which cross even if they point at "
            "different sources. A bearing from a third direction would check it.",
        )
    unranged = len(node.sources) - len(result.located)
    if unranged:
        yield warning(
            "source-without-range",
            f"{unranged:,} of the sources at node {node.node} have a direction but no usable "
            "range. Bearings from another place must cross theirs, within sensor.cutoff.",
        )


def _lacks_third_line(job: LocateJob, result: Comparison, source: Source) -> bool:
    """Whether all the places that observed lie on two lines through the source, within noise."""
    gaps_m = np.array([frame.pose.position_m for frame in result.frames]) - source.position_m
    lines_rad = np.arctan2(gaps_m[:, 0], gaps_m[:, 1])
    apart_rad = _DISTINCT_LINES_SIGMAS * job.settings.sensor.std_rad[0]
    for _ in range(2):
        if len(lines_rad):
            # The sine is also small for a place on the opposite side, which is on the same line.
            lines_rad = lines_rad[np.abs(np.sin(lines_rad - lines_rad[0])) > apart_rad]
    return not len(lines_rad)


def _network_faults(job: LocateJob, result: Comparison) -> Iterator[Notice]:
    node = result.reporting
    neighbours = job.network.neighbours(job.vehicles)
    lone = [name for name in neighbours if not neighbours[name]]
    if len(neighbours) > 1 and lone:
        yield warning("vehicle-without-link", f"network.links has no link for: {', '.join(lone)}.")
    elif cut_off := job.network.out_of_reach(node.node, job.vehicles):
        yield warning(
            "vehicle-out-of-reach",
            f"network.links has no path from {node.node} to: {', '.join(cut_off)}.",
        )
    if not node.alive:
        yield warning(
            "every-vehicle-failed",
            f"Every vehicle failed. The sources are those that node {node.node} last held.",
        )
