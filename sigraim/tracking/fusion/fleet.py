"""The same observations given to a central tracker, to linked nodes and to lone ones."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from sigraim.tracking.fusion.motion import POSITION
from sigraim.tracking.fusion.network import Network, Radio
from sigraim.tracking.fusion.node import Node
from sigraim.tracking.fusion.scoring import Map
from sigraim.tracking.fusion.sensor import Frame
from sigraim.tracking.fusion.settings import Settings
from sigraim.tracking.fusion.tracker import Tracker

Mode = Literal["centralised", "decentralised", "standalone"]


class Key(NamedTuple):
    """Which solution: its mode, and the vehicle that holds it."""

    mode: Mode
    node: str


CENTRE = Key("centralised", "all")

# Each part draws from its own stream of the seed.
_RADIO_STREAM, _VEHICLE_STREAM, _CENTRE_STREAM = 1, 2, 3

# What a central station needs: time and position as doubles, the three turns and a count for each
# frame, and two angles for each observation.
_FRAME_BYTES = 4 * 8 + 3 * 4 + 2
_OBSERVATION_BYTES = 2 * 4


class Fleet:
    """Calls must come in order of time. The central tracker gets every frame, at once."""

    def __init__(
        self, vehicles: Sequence[str], settings: Settings, network: Network, seed: int
    ) -> None:
        self._network = network
        self._neighbours = network.neighbours(vehicles)
        self._radio = Radio(network, np.random.default_rng([seed, _RADIO_STREAM]))
        self._central_bytes = 0
        self._nodes = {
            name: Node(settings, self._neighbours[name], [seed, _VEHICLE_STREAM, index])
            for index, name in enumerate(vehicles)
        }
        self.trackers: dict[Key, Tracker] = {CENTRE: Tracker(settings, [seed, _CENTRE_STREAM])}
        for name, node in self._nodes.items():
            self.trackers[Key("decentralised", name)] = node
        for index, name in enumerate(vehicles):
            # The seed of the linked node, so that the two differ only by what is received.
            self.trackers[Key("standalone", name)] = Tracker(
                settings, [seed, _VEHICLE_STREAM, index]
            )

    def observe(self, frame: Frame) -> None:
        self._deliver(frame.time_s)
        if self._network.is_alive(frame.vehicle, frame.time_s):
            self._central_bytes += _FRAME_BYTES + _OBSERVATION_BYTES * len(frame.angles_deg)
            self.trackers[CENTRE].observe(frame)
            self._nodes[frame.vehicle].observe(frame)
            self.trackers[Key("standalone", frame.vehicle)].observe(frame)

    def exchange(self, time_s: float) -> None:
        """Every living node sends to each of its neighbours."""
        self._deliver(time_s)
        for name, node in self._nodes.items():
            if self._network.is_alive(name, time_s):
                for neighbour in self._neighbours[name]:
                    self._radio.transmit(name, neighbour, node.send(neighbour, time_s), time_s)
        self._deliver(time_s)

    def maps(self, time_s: float) -> dict[Key, Map]:
        """Every solution's positions."""
        return {
            key: {n: state.marginal(POSITION) for n, state in tracker.estimates(time_s).items()}
            for key, tracker in self.trackers.items()
        }

    def bytes_sent(self, key: Key) -> int:
        if key.mode == "decentralised":
            return self._nodes[key.node].bytes_sent
        return self._central_bytes if key == CENTRE else 0

    def _deliver(self, until_s: float) -> None:
        for time_s, _, sender, receiver, payload in self._radio.arrivals(until_s):
            if self._network.is_alive(receiver, time_s):
                self._nodes[receiver].receive(sender, payload, time_s)
