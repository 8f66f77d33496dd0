"""Decentralised location: message size, speed against real time, and growth of the conversion."""

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from scripts.benchmarks.harness import ROOT, Result, best_times
from sigraim.tracking.fusion import Node, to_mixture
from sigraim.tracking.fusion.api import load_locate
from sigraim.tracking.fusion.job import LocateJob
from sigraim.tracking.fusion.messages import LinkMessage

_FEW, _MANY = 4000, 256_000
# Six single-precision numbers, and no weight: the least that a particle could be sent in.
_PARTICLE_BYTES = 24


def measure() -> Iterator[Result]:
    job = load_locate(ROOT / "configs" / "locate" / "two-aircraft.toml")
    yield _message_size(job)

    start = time.process_time()
    result = job.run()
    used_s = time.process_time() - start
    yield Result(
        "two aircraft: flight time / processor time",
        result.end_s / used_s,
        at_least=1,
        detail=f"all five solutions in {used_s:.1f} s",
    )

    rng = np.random.default_rng(0)
    few, many = best_times(*(partial(to_mixture, _cone(n, rng)) for n in (_FEW, _MANY)))
    yield Result(
        "mixture conversion: growth in time / growth in N log N",
        (many / few) / (_MANY * math.log(_MANY) / (_FEW * math.log(_FEW))),
        at_most=1,
        detail=f"{_FEW:,} particles in {few * 1e3:.1f} ms, {_MANY:,} in {many * 1e3:.0f} ms",
    )


def _message_size(job: LocateJob) -> Result:
    """Over the messages of one aircraft, which are never acknowledged and so hold every track."""
    frames, _ = job.observed.simulate(job.settings.sensor)
    node = Node(job.settings, ["2"])
    ratios = []
    for index, frame in enumerate(frame for frame in frames[:600] if frame.vehicle == "1"):
        node.observe(frame)
        if index % 5 == 0:
            payload = node.send("2", frame.time_s)
            if tracks := len(LinkMessage.decode(payload).tracks):
                ratios.append(tracks * job.settings.particles * _PARTICLE_BYTES / len(payload))
    return Result(
        "particle sets / message, in bytes, at worst",
        min(ratios),
        at_least=20,
        detail=f"median {np.median(ratios):.0f}",
    )


def _cone(count: int, rng: np.random.Generator) -> np.ndarray:
    """Particles as a new track has them."""
    states = rng.standard_normal((count, 6))
    states[:, 0] = rng.uniform(3.5, 350, count)
    states[:, 1:3] *= math.radians(1) * states[:, :1]
    return states
