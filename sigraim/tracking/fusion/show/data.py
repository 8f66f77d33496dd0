"""The results of `sigraim locate` as JSON fields and CSV rows."""

from typing import Any

from sigraim.tracking.fusion import Comparison, Solution, Source
from sigraim.tracking.fusion.job import LocateJob


def locate_fields(job: LocateJob, result: Comparison) -> dict[str, Any]:
    return {
        "name": job.name,
        "simulated": job.simulated,
        "weights": job.settings.weighting,
        "observations": result.observations,
        "crowded": result.crowded,
        "on_ground": result.on_ground,
        "located": len(result.located),
        "end_s": result.end_s,
        "solutions": [
            {**solution_row(solution), "tracks": list(map(_track_fields, solution.sources))}
            for solution in result.solutions
        ],
    }


def solution_row(solution: Solution) -> dict[str, Any]:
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


def _track_fields(source: Source) -> dict[str, Any]:
    return {
        "position_m": source.position_m,
        "covariance_m2": source.covariance_m2,
        "radius_95_m": source.radius_95_m,
        "error_m": source.error_m,
        "covered": source.covered,
    }
