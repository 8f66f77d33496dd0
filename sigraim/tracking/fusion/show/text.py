"""The results of `sigraim locate` as text, JSON and CSV."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import duration, fixed, plural
from sigraim.tracking.fusion import Comparison, Solution, Source
from sigraim.tracking.fusion.job import LocateJob


def title(job: LocateJob) -> str:
    return f"{job.name or job.path} ({'simulated' if job.simulated else 'recorded'})"


def shown_node(result: Comparison) -> Solution:
    """The node whose sources are listed: the first that is still alive."""
    nodes = [solution for solution in result.solutions if solution.mode == "decentralised"]
    return next((node for node in nodes if node.alive), nodes[0])


def cautions(job: LocateJob, result: Comparison) -> list[str]:
    """What the figures alone would not make plain."""
    found = []
    central, node = result.solutions[0], shown_node(result)
    if not result.frames:
        found.append("no source came into view. Check the routes, field_of_view and cutoff.")
    elif waiting := central.unconfirmed:
        found.append(
            f"{plural(waiting, 'track')} had too few observations to count as a source. If those "
            "are not stray bearings, lower filter.confirm and filter.confirm_ray."
        )
    if result.crowded:
        found.append(
            "sources line up as seen from a vehicle: over 1% of the observations fitted several "
            "tracks. Tracks may be mixed or false, and regions too small."
        )
    if len(node.sources) > len(central.sources):
        found.append(
            f"node {node.node} has more sources than the centralised solution. Rays to different "
            "sources may have been taken for one, which leaves a false source where they cross."
        )
    neighbours = job.network.neighbours(job.vehicles)
    if len(neighbours) > 1 and (lone := [name for name in neighbours if not neighbours[name]]):
        found.append(f"network.links has no link for: {', '.join(lone)}.")
    if job.settings.weighting == "paper":
        found.append(
            "the paper's weights count common information twice: regions may be too small."
        )
    return found


def blocks(job: LocateJob, result: Comparison, seed: int) -> Iterator[Block]:
    node = shown_node(result)
    observations = plural(result.observations, "observation")
    yield Text(title(job), "strong")
    yield Text(
        f"{plural(len(job.vehicles), 'vehicle')}, {observations}, {duration(result.end_s)}, "
        f"seed {seed}. Every figure is an estimate, not a bound."
    )
    yield Text()
    yield Text(f"{plural(len(node.sources), 'source')} at decentralised node {node.node}", "strong")
    if node.sources:
        yield _source_table(node, with_truth=result.truth_m is not None)
        yield Text("In metres. The 95% radius is the longest half-axis of the 95% ellipsoid.")
    yield Text()
    headers = ["mode", "node", "sources", "RMSE m", "in 95%", "KL", "entropy", "over", "bytes sent"]
    yield Table(headers, [_solution_row(solution) for solution in result.solutions], "llrrrrrrr", 2)
    yield Text(
        'KL divergence from the centralised solution and entropy are means in nats, "over" so '
        "many sources. Compare them only between rows with the same sources."
    )


def _source_table(solution: Solution, with_truth: bool) -> Table:
    headers = ["source", "east", "north", "up", "std east", "std north", "std up", "95% radius"]
    if with_truth:
        headers.append("error")
    rows = []
    for number, source in enumerate(solution.sources, start=1):
        spreads = [*source.std_m, source.radius_95_m]
        row = [str(number), *(fixed(value, 2) for value in source.position_m)]
        row += [fixed(value, 2, "up") for value in spreads]
        if with_truth:
            row.append(_cell(source.error_m))
        rows.append(row)
    return Table(headers, rows, "r" * len(headers))


def _solution_row(solution: Solution) -> list[str]:
    covered = sum(bool(source.covered) for source in solution.sources)
    return [
        solution.mode,
        solution.node + ("" if solution.alive else " (failed)"),
        str(len(solution.sources)),
        _cell(solution.rmse_m),
        "-" if solution.coverage is None else str(covered),
        _cell(solution.kl),
        _cell(solution.entropy),
        str(solution.compared),
        f"{solution.bytes_sent:,}",
    ]


def _cell(value: float | None) -> str:
    return "-" if value is None else fixed(value, 2)


def fields(job: LocateJob, result: Comparison, seed: int) -> dict[str, Any]:
    return {
        "path": job.path,
        "name": job.name,
        "simulated": job.simulated,
        "seed": seed,
        "weights": job.settings.weighting,
        "observations": result.observations,
        "crowded": result.crowded,
        "end_s": result.end_s,
        "solutions": [
            {**_summary(solution), "tracks": [_track(source) for source in solution.sources]}
            for solution in result.solutions
        ],
    }


def csv_table(result: Comparison) -> tuple[list[str], list[list[Any]]]:
    summaries = [_summary(solution) for solution in result.solutions]
    return list(summaries[0]), [list(summary.values()) for summary in summaries]


def _summary(solution: Solution) -> dict[str, Any]:
    return {
        "mode": solution.mode,
        "node": solution.node,
        "sources": len(solution.sources),
        "rmse_m": solution.rmse_m,
        "kl": solution.kl,
        "entropy": solution.entropy,
        "bytes_sent": solution.bytes_sent,
        "coverage": solution.coverage,
        "centralised_entropy": solution.centralised_entropy,
        "compared": solution.compared,
        "unconfirmed": solution.unconfirmed,
        "close_calls": solution.close_calls,
        "alive": solution.alive,
    }


def _track(source: Source) -> dict[str, Any]:
    return {
        "position_m": source.position_m,
        "covariance_m2": source.covariance_m2,
        "radius_95_m": source.radius_95_m,
        "error_m": source.error_m,
        "covered": source.covered,
    }
