"""What the figures of a run do not make plain: reasons to doubt a fix, or to miss a source."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sigraim.tracking.fusion.comparison import Comparison
from sigraim.tracking.fusion.job import LocateJob
from sigraim.tracking.fusion.scoring import Source

# Lines of bearing that are closer than so many standard deviations of a bearing count as one.
_DISTINCT_LINES_SIGMAS = 3


def cautions(job: LocateJob, result: Comparison) -> list[str]:
    """Sentences for the user, about the solution of `result.reporting`."""
    found = [
        *_left_out(result),
        *_doubtful_fixes(job, result),
        *_network_faults(job, result),
    ]
    if job.settings.weighting == "paper":
        found.append('weights = "paper" count common information twice: regions may be too small.')
    return found


def _left_out(result: Comparison) -> Iterator[str]:
    central = result.solutions[0]
    if not result.frames:
        yield "No source came into view. Check the routes, field_of_view and cutoff."
    if central.unconfirmed:
        yield (
            f"{central.unconfirmed:,} of the tracks had too few observations to count as a source. "
            "If those are not stray bearings, lower filter.confirm and filter.confirm_ray."
        )
    if result.crowded:
        yield (
            "Sources line up as seen from a vehicle: over 1% of the observations fitted several "
            "tracks. Tracks may be mixed or false, and regions too small."
        )


def _doubtful_fixes(job: LocateJob, result: Comparison) -> Iterator[str]:
    central, node = result.solutions[0], result.reporting
    if len(node.sources) > len(central.sources):
        yield (
            f"Node {node.node} has more sources than the centralised solution. Rays to different "
            "sources may have been taken for one, which leaves a false source where they cross."
        )
    if len(node.sources) < len(central.sources):
        yield (
            f"Node {node.node} has {len(node.sources)} of the centralised solution's "
            f"{len(central.sources)} sources. The others did not reach it, or were merged."
        )
    if result.on_ground and max(len(node.sources), len(central.sources)) > 1:
        yield (
            "Without elevations, the bearings of different sources cross as well as those of one. "
            "A source may be false."
        )
    elif result.on_ground and any(_lacks_third_line(job, result, s) for s in result.located):
        yield (
            "The fix rests on only two lines of bearing, which cross even if they point at "
            "different sources. A bearing from a third direction would check it."
        )
    unranged = len(node.sources) - len(result.located)
    if unranged:
        yield (
            f"{unranged:,} of the sources at node {node.node} have a direction but no usable "
            "range. Bearings from another place must cross theirs, within sensor.cutoff."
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


def _network_faults(job: LocateJob, result: Comparison) -> Iterator[str]:
    node = result.reporting
    neighbours = job.network.neighbours(job.vehicles)
    lone = [name for name in neighbours if not neighbours[name]]
    if len(neighbours) > 1 and lone:
        yield f"network.links has no link for: {', '.join(lone)}."
    elif cut_off := job.network.out_of_reach(node.node, job.vehicles):
        yield f"network.links has no path from {node.node} to: {', '.join(cut_off)}."
    if not node.alive:
        yield f"Every vehicle failed. The sources are those that node {node.node} last held."
