"""Who can talk to whom, and a simulated radio that loses, delays and repeats messages."""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

TOPOLOGIES = ("full", "ring", "line", "star")

Link = tuple[str, str]


@dataclass(frozen=True)
class Network:
    """Every `period_s`, each node sends one message over each of its links.

    `links` is a topology, laid over the vehicles in their order, or pairs of names. A message is
    lost with the chance `loss`, else arrives twice with the chance `repeat`. Each copy takes
    between zero and `delay_s`. A vehicle in `fails_at_s` stops for good at that time.
    """

    links: str | Sequence[Link] = "full"
    period_s: float = 1.0
    loss: float = 0.0
    repeat: float = 0.0
    delay_s: float = 0.0
    fails_at_s: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.links, str) and self.links not in TOPOLOGIES:
            raise ValueError(f"links must be pairs of names or one of {', '.join(TOPOLOGIES)}")
        if not (0 < self.period_s < math.inf and 0 <= self.delay_s < math.inf):
            raise ValueError("the period must be positive, and the delay zero or more")
        if not (0 <= self.loss <= 1 and 0 <= self.repeat <= 1):
            raise ValueError("loss and repeat must be from 0 to 1")

    def neighbours(self, vehicles: Sequence[str]) -> dict[str, list[str]]:
        """For each vehicle, those that it has a link with."""
        found: dict[str, list[str]] = {vehicle: [] for vehicle in vehicles}
        for first, second in self._pairs(vehicles):
            if first not in found or second not in found:
                raise ValueError(f"the link {first} to {second} names an unknown vehicle")
            if first != second and second not in found[first]:
                found[first].append(second)
                found[second].append(first)
        return found

    def out_of_reach(self, vehicle: str, vehicles: Sequence[str]) -> list[str]:
        """Those of `vehicles` that no chain of links joins to this one."""
        neighbours = self.neighbours(vehicles)
        reached, waiting = set(), [vehicle]
        while waiting:
            name = waiting.pop()
            if name not in reached:
                reached.add(name)
                waiting += neighbours[name]
        return [name for name in vehicles if name not in reached]

    def is_alive(self, vehicle: str, time_s: float) -> bool:
        """Whether the vehicle still observes and talks at this time."""
        return time_s < self.fails_at_s.get(vehicle, math.inf)

    def _pairs(self, vehicles: Sequence[str]) -> Sequence[Link]:
        if not isinstance(self.links, str):
            return self.links
        if self.links == "full":
            return list(itertools.combinations(vehicles, 2))
        if self.links == "star":
            return [(vehicles[0], other) for other in vehicles[1:]]
        if self.links == "ring":
            return list(itertools.pairwise([*vehicles, *vehicles[:1]]))
        return list(itertools.pairwise(vehicles))


class Delivery(NamedTuple):
    """A message and when it arrives. `order` keeps those of one moment as they were sent."""

    time_s: float
    order: int
    sender: str
    receiver: str
    payload: bytes


class Radio:
    """The messages that are on their way."""

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self._network = network
        self._rng = rng
        self._order = itertools.count()
        self._queue: list[Delivery] = []

    def transmit(self, sender: str, receiver: str, payload: bytes, time_s: float) -> None:
        if self._rng.random() < self._network.loss:
            return
        copies = 2 if self._rng.random() < self._network.repeat else 1
        for _ in range(copies):
            arrival_s = time_s + self._network.delay_s * self._rng.random()
            delivery = Delivery(arrival_s, next(self._order), sender, receiver, payload)
            heapq.heappush(self._queue, delivery)

    def arrivals(self, until_s: float) -> Iterator[Delivery]:
        while self._queue and self._queue[0].time_s <= until_s:
            yield heapq.heappop(self._queue)
