"""The results of `sigraim locate` in words and tables."""

from collections.abc import Iterator
from itertools import groupby

from sigraim.output.blocks import Block, Table, Text, Tone
from sigraim.output.numbers import duration, fixed, plural, significant
from sigraim.tracking.fusion import Comparison, Solution
from sigraim.tracking.fusion.job import LocateJob

_AXES = ("east", "north", "up")


def title(job: LocateJob) -> str:
    return f"{job.name or job.path} ({'simulated' if job.simulated else 'recorded'})"


def locate_blocks(job: LocateJob, result: Comparison, seed: int) -> Iterator[Block]:
    node = result.reporting
    yield _headline(result)
    yield Text()
    yield Text(
        f"{title(job)}: {plural(len(job.vehicles), 'vehicle')}, "
        f"{plural(result.observations, 'observation')}, {duration(result.end_s)}, seed {seed}."
    )
    if node.sources:
        yield Text()
        yield from _source_blocks(node, result)
    yield Text()
    yield from _comparison_blocks(result)


def _headline(result: Comparison) -> Text:
    located, held = result.located, len(result.reporting.sources)
    if not held:
        return Text("NOT LOCATED: no track counts as a source.", "bad")
    if not located:
        return Text(f"NOT LOCATED: {plural(held, 'source')} with a direction but no range.", "bad")
    count = plural(held, "source")
    if len(located) < held:
        count = f"{len(located)} of {count}"
    where = " on the ground" if result.on_ground else ""
    radius = significant(result.largest_radius_95_m, 2, "up")
    tone: Tone = "good" if len(located) == held else "warning"
    return Text(f"LOCATED: {count}{where}, to within {radius} m (95%, an estimate).", tone)


def _source_blocks(node: Solution, result: Comparison) -> Iterator[Block]:
    axes = _AXES[:2] if result.on_ground else _AXES
    headers = ["Source", *map(str.capitalize, axes), *(f"Std {axis}" for axis in axes), "Radius"]
    if result.truth_m is not None:
        headers.append("Error")
    decimals = 1 if min(source.radius_95_m for source in node.sources) >= 1 else 3
    rows = []
    for number, source in enumerate(node.sources, start=1):
        spreads_m = [*source.std_m[: len(axes)], source.radius_95_m]
        row = [str(number), *(fixed(value, decimals) for value in source.position_m[: len(axes)])]
        row += [significant(value, 2, "up") for value in spreads_m]
        if result.truth_m is not None:
            row.append("-" if source.error_m is None else significant(source.error_m, 2))
        rows.append(row)
    yield Text(f"{plural(len(rows), 'source')} at decentralised node {node.node}", "strong")
    yield Table(headers, rows, "r" * len(headers))
    yield Text("In metres. The radius is the longest half-axis of the 95% region.")


def _comparison_blocks(result: Comparison) -> Iterator[Block]:
    with_truth = result.truth_m is not None
    truth_headers = ["RMSE m", "In 95%"] if with_truth else []
    headers = ["Solution", "Sources", *truth_headers, "KL", "Entropy", "Over", "Bytes sent"]
    central, *nodes = result.solutions
    rows = [[central.mode, *_solution_cells(central, with_truth)]]
    for mode, solutions in groupby(nodes, key=lambda solution: solution.mode):
        rows.append([mode] + [""] * (len(headers) - 1))
        for solution in solutions:
            name = solution.node if solution.alive else f"{solution.node} (failed)"
            rows.append([f"  {name}", *_solution_cells(solution, with_truth)])
    yield Table(headers, rows, "l" + "r" * (len(headers) - 1))
    yield Text(
        "KL is the divergence from the centralised solution. It and the entropy are means in nats, "
        '"over" so many sources. Compare them only between rows with the same sources.'
    )


def _solution_cells(solution: Solution, with_truth: bool) -> list[str]:
    cells = [str(len(solution.sources))]
    if with_truth:
        cells += [_cell(solution.rmse_m), str(solution.covered_sources)]
    cells += [_cell(solution.kl), _cell(solution.entropy), str(solution.compared)]
    return [*cells, f"{solution.bytes_sent:,}"]


def _cell(value: float | None) -> str:
    return "-" if value is None else fixed(value, 2)
