"""Locate sources three ways, and compare the results as Ong et al. do."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.errors import InputError
from sigraim.tracking.fusion.fleet import CENTRE, Fleet, Key, Mode
from sigraim.tracking.fusion.network import Network
from sigraim.tracking.fusion.scoring import Map, Source, against_truth, counterparts, information
from sigraim.tracking.fusion.sensor import Frame
from sigraim.tracking.fusion.settings import Settings
from sigraim.types import Floats

MOST_MESSAGES = 1_000_000
_CURVE_POINTS = 60
_CROWDED_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Solution:
    """What one node holds at the end. `kl` and `entropy` are means over `compared` sources.

    Those are the sources that every solution holds, so that the means can be set side by side. If
    there is none, they are those that the centralised solution and both of this node's hold.
    `centralised_entropy` is over the same sources.
    `curve` has rows of time, KL divergence and entropy for the same sources, NaN before the first.
    """

    mode: Mode
    node: str
    alive: bool
    sources: tuple[Source, ...]
    unconfirmed: int
    close_calls: int
    compared: int
    kl: float | None
    entropy: float | None
    centralised_entropy: float | None
    bytes_sent: int
    curve: Floats

    @property
    def rmse_m(self) -> float | None:
        errors = [source.error_m for source in self.sources if source.error_m is not None]
        return math.sqrt(np.mean(np.square(errors))) if errors else None

    @property
    def coverage(self) -> float | None:
        """The share of the sources whose 95% region holds the truth."""
        known = [source.covered for source in self.sources if source.covered is not None]
        return sum(known) / len(known) if known else None


@dataclass(frozen=True, eq=False)
class Comparison:
    """The solutions at `end_s`: the centralised one, the decentralised, then the stand-alone."""

    solutions: tuple[Solution, ...]
    frames: Sequence[Frame]
    end_s: float
    truth_m: Floats | None

    @property
    def observations(self) -> int:
        return sum(len(frame.angles_deg) for frame in self.frames)

    @property
    def crowded(self) -> bool:
        """Whether sources lined up so often that their tracks may have been mixed."""
        close_calls = max(solution.close_calls for solution in self.solutions)
        return close_calls > _CROWDED_SHARE * self.observations


def compare(
    frames: Iterable[Frame],
    settings: Settings,
    network: Network,
    *,
    vehicles: Sequence[str] | None = None,
    span_s: tuple[float, float] | None = None,
    truth_m: Floats | None = None,
    seed: int = 0,
    curves: bool = False,
    progress: Callable[[float, float], None] | None = None,
) -> Comparison:
    """Run the centralised, decentralised and stand-alone solutions over the same frames.

    `vehicles` gives the order for the topology, and may name relays that observe nothing. By
    default the span runs from the first frame until news of the last can have crossed the network.
    """
    ordered = sorted(frames, key=lambda frame: frame.time_s)
    observers = list(dict.fromkeys(frame.vehicle for frame in ordered))
    names = list(observers if vehicles is None else vehicles)
    if len(set(names)) < len(names) or not {*observers, *network.fails_at_s} <= set(names):
        raise ValueError("vehicles must name each vehicle of the frames and the network once")
    if span_s is None:
        if not ordered:
            raise ValueError("there are no frames")
        crossing_s = (len(names) - 1) * (network.period_s + network.delay_s)
        span_s = ordered[0].time_s, ordered[-1].time_s + crossing_s
    start_s, end_s = span_s
    if not start_s <= end_s or any(not start_s <= frame.time_s <= end_s for frame in ordered):
        raise ValueError("the span must hold every frame")

    times_s = _exchange_times(start_s, end_s, network, names)
    stride = math.ceil(len(times_s) / _CURVE_POINTS)
    fleet = Fleet(names, settings, network, seed)
    waiting = deque(ordered)
    history = []
    for index, time_s in enumerate(times_s, start=1):
        while waiting and waiting[0].time_s <= time_s:
            fleet.observe(waiting.popleft())
        fleet.exchange(time_s)
        if index == len(times_s) or (curves and index % stride == 0):
            history.append((time_s, fleet.maps(time_s)))
        if progress:
            progress(index, len(times_s))
    solutions = tuple(_solutions(fleet, network, history, truth_m))
    return Comparison(solutions, ordered, end_s, truth_m)


def _exchange_times(
    start_s: float, end_s: float, network: Network, names: list[str]
) -> list[float]:
    """One every period, and a last one at the end."""
    count = max(1, math.ceil(round((end_s - start_s) / network.period_s, 6)))
    links = sum(map(len, network.neighbours(names).values()))
    if count * max(links, 1) > MOST_MESSAGES:
        raise InputError(
            f"{end_s - start_s:.10g} s with an exchange every {network.period_s:g} s needs more "
            f"than the limit of {MOST_MESSAGES:,} messages. Check the times, or raise the period."
        )
    return [min(start_s + index * network.period_s, end_s) for index in range(1, count)] + [end_s]


def _solutions(
    fleet: Fleet,
    network: Network,
    history: list[tuple[float, dict[Key, Map]]],
    truth_m: Floats | None,
) -> Iterator[Solution]:
    end_s, final = history[-1]
    paired = {key: counterparts(final[CENTRE], held) for key, held in final.items()}
    everywhere = set(final[CENTRE]).intersection(*filter(None, paired.values()))
    for key, held in final.items():
        alike = [pairs for (_, node), pairs in paired.items() if pairs and node == key[1]]
        own = set(paired[key])
        numbers = own & everywhere if everywhere else own.intersection(*alike)
        curve = [
            (time_s, *information(maps[CENTRE], counterparts(maps[CENTRE], maps[key]), numbers))
            for time_s, maps in history
        ]
        yield Solution(
            mode=key[0],
            node=key[1],
            alive=key == CENTRE or network.is_alive(key[1], end_s),
            sources=against_truth(list(held.values()), truth_m),
            unconfirmed=fleet.trackers[key].unconfirmed,
            close_calls=fleet.trackers[key].close_calls,
            compared=len(numbers),
            kl=curve[-1][1],
            entropy=curve[-1][2],
            centralised_entropy=information(final[CENTRE], final[CENTRE], numbers)[1],
            bytes_sent=fleet.bytes_sent(key),
            curve=np.array(curve, dtype=float),
        )
