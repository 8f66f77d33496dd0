"""Run locate files over many seeds, and print the figures of docs/locate-method.md.

    python -m scripts.locate_study [--seeds 20] [--weights paper] [--scatter 600]
        [--no-elevation] [FILE ...]

Exits with 1 if, over all seeds, the decentralised nodes do not beat the stand-alone ones, their
entropy is not between the other two, or their 95% regions hold the truth less than 90% of the time.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from sigraim.tracking.fusion import Mixture, Scenario, Solution, entropy, intersect, join
from sigraim.tracking.fusion.api import load_locate
from sigraim.tracking.fusion.job import LocateJob

CONFIGS = Path(__file__).resolve().parents[1] / "configs" / "locate"
MODES = ("centralised", "decentralised", "standalone")


def scattered(job: LocateJob, half_width_m: float, seed: int) -> LocateJob:
    """The same job with its sources anywhere in a square about the origin."""
    assert isinstance(job.observed, Scenario)
    sources_m = job.observed.sources_m.copy()
    rng = np.random.default_rng([seed, 99])
    sources_m[:, :2] = rng.uniform(-half_width_m, half_width_m, (len(sources_m), 2))
    return replace(job, observed=replace(job.observed, sources_m=sources_m))


def summary(solutions: list[Solution]) -> dict[str, float]:
    sources = [source for solution in solutions for source in solution.sources]
    errors_m = [source.error_m for source in sources if source.error_m is not None]
    compared = [solution for solution in solutions if solution.compared]
    return {
        "sources": len(sources) / len(solutions),
        "median error m": np.median(errors_m),
        "in 95% region": np.mean([source.covered for source in sources]),
        "KL": np.mean([s.kl for s in compared]),
        "entropy over centralised": np.mean([s.entropy - s.centralised_entropy for s in compared]),
        "bytes sent": np.mean([solution.bytes_sent for solution in solutions]),
    }


def claims(solutions: list[Solution]) -> dict[str, bool]:
    linked, alone = (summary([s for s in solutions if s.mode == mode]) for mode in MODES[1:])
    excess = "entropy over centralised"
    return {
        "more sources than stand-alone": linked["sources"] > alone["sources"],
        "lower KL than stand-alone": linked["KL"] < alone["KL"],
        "entropy between the two": 0 < linked[excess] < alone[excess],
        "truth in the region 90% of the time": linked["in 95% region"] >= 0.9,
    }


def report(runs: list[list[Solution]]) -> bool:
    pooled = [solution for run in runs for solution in run]
    for mode in MODES:
        figures = summary([solution for solution in pooled if solution.mode == mode])
        print(f"  {mode}:", ", ".join(f"{name} {value:.3f}" for name, value in figures.items()))
    for claim, holds in claims(pooled).items():
        seeds = sum(claims(run)[claim] for run in runs)
        print(f"  {claim}: {'yes' if holds else 'NO'}, and in {seeds} of {len(runs)} single seeds")
    return all(claims(pooled).values())


def echo(weighting: str) -> None:
    """Fuse an estimate with itself 100 times, with no channel filter and no margin."""
    doubt = Mixture([0.7, 0.3], [[0, 0, 0], [40, 0, 0]], [np.eye(3), np.eye(3)])
    mixture = doubt
    for _ in range(100):
        mixture = join(intersect(mixture, mixture, 0.5, weighting), 2)
    print(
        f"100 self-fusions, {weighting} weights: entropy changes by "
        f"{entropy(mixture) - entropy(doubt):+.3f}, and the place that had 30% has "
        f"{mixture.weights @ (mixture.means[:, 0] > 20):.1%}"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    shipped = [CONFIGS / "two-aircraft.toml", CONFIGS / "jammer-ring.toml"]
    parser.add_argument("files", nargs="*", type=Path, default=shipped)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--weights", choices=("chernoff", "paper"))
    parser.add_argument("--scatter", type=float, metavar="M", help="place the sources at random")
    parser.add_argument("--no-elevation", action="store_true", help="observe bearings alone")
    options = parser.parse_args()
    echo("chernoff")
    echo("paper")
    passed = True
    for path in options.files:
        job = load_locate(path)
        if options.weights:
            job = replace(job, settings=replace(job.settings, weighting=options.weights))
        if options.no_elevation:
            sensor = replace(job.settings.sensor, elevation=False)
            job = replace(job, settings=replace(job.settings, sensor=sensor))
        print(f"{path.name}, {job.settings.weighting} weights, {options.seeds} seeds", flush=True)
        results = []
        for seed in range(options.seeds):
            this_job = scattered(job, options.scatter, seed) if options.scatter else job
            results.append(this_job.run(seed))
        passed &= report([list(result.solutions) for result in results])
        sparse = [result for result in results if not result.crowded]
        if 0 < len(sparse) < len(results):
            linked = [s for result in sparse for s in result.solutions if s.mode == MODES[1]]
            share = summary(linked)["in 95% region"]
            print(f"  in the {len(sparse)} seeds with no warning of crowding: {share:.3f}")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
