"""Locate sources three ways, and compare the results as Ong et al. do."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sigraim.errors import InputError
from sigraim.tracking.fusion.fleet import CENTRE, Fleet, Key, Mode
from sigraim.tracking.fusion.mixture import Mixture
from sigraim.tracking.fusion.network import Network
from sigraim.tracking.fusion.scoring import Map, Source, against_truth, counterparts, information
from sigraim.tracking.fusion.sensor import Frame
from sigraim.tracking.fusion.settings import Settings
from sigraim.types import Floats, Progress

MAX_MESSAGES = 1_000_000
_MAX_CURVE_POINTS = 60
# The share of close calls above which sources count as lined up.
_CROWDED_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Solution:
    """What one node holds at the end.

    Attributes:
        mode: "centralised", "decentralised" or "standalone".
        node: The vehicle's name, or "all" for the central station.
        alive: False for a vehicle that has failed.
        sources: The tracks that count as sources.
        unconfirmed: The tracks that had too few observations to count.
        close_calls: The observations that were left out because they fitted several tracks.
        compared: How many sources the next three are means over. Those are the sources that every
            solution holds. If there is none, they are those that the centralised solution and
            both of this node's hold.
        kl: The Kullback-Leibler divergence from the centralised solution, in nats.
        entropy: Of a source's position, in nats.
        centralised_entropy: The same for the centralised solution.
        bytes_sent: Lost messages included. For the central station, what raw frames would take.
        curve: Rows of time in seconds, `kl` and `entropy`; NaN before the first source.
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
        """The root mean square of the sources' errors, or None without a truth."""
        errors = [source.error_m for source in self.sources if source.error_m is not None]
        return math.sqrt(np.mean(np.square(errors))) if errors else None

    @property
    def covered_sources(self) -> int:
        """How many of the sources have the truth within their 95% region."""
        return sum(bool(source.covered) for source in self.sources)

    @property
    def coverage(self) -> float | None:
        """The share of the sources whose 95% region holds the truth."""
        known = [source.covered for source in self.sources if source.covered is not None]
        return sum(known) / len(known) if known else None


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of locating sources three ways.

    Attributes:
        solutions: The centralised one, then the decentralised, then the stand-alone.
        frames: All that was observed, in order of time.
        end_s: The time at which the solutions stand.
        truth_m: The true positions then, as rows of east, north and up, if they are known.
        on_ground: Whether no elevation was measured, so that fixes are in east and north alone.
    """

    solutions: tuple[Solution, ...]
    frames: Sequence[Frame]
    end_s: float
    truth_m: Floats | None
    on_ground: bool = False

    @property
    def observations(self) -> int:
        """How many bearings the frames hold."""
        return sum(len(frame.angles_deg) for frame in self.frames)

    @property
    def reporting(self) -> Solution:
        """The decentralised node whose sources are reported: the first that is still alive."""
        nodes = [solution for solution in self.solutions if solution.mode == "decentralised"]
        return next((node for node in nodes if node.alive), nodes[0])

    @cached_property
    def located(self) -> tuple[Source, ...]:
        """The sources of the reporting node that have a range, and not just a direction."""
        places_m = np.array([frame.pose.position_m for frame in self.frames])
        return tuple(source for source in self.reporting.sources if source.has_range(places_m))

    @property
    def largest_radius_95_m(self) -> float:
        """Of the `located` sources; infinite if there is none."""
        return max((source.radius_95_m for source in self.located), default=math.inf)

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
    progress: Progress | None = None,
) -> Comparison:
    """Run the centralised, decentralised and stand-alone solutions over the same frames.

    Args:
        frames: The observations, in any order.
        settings: The sensor, the sources' motion and the filter's sizes, for every node.
        network: The links and their faults.
        vehicles: The order for the topology. It may name relays that observe nothing.
        span_s: The start and the end. By default it runs from the first frame until news of the
            last can have crossed the network.
        truth_m: The true positions at the end, as rows of east, north and up.
        seed: Of the particles and of the radio's faults.
        curves: Whether to record the divergence and the entropy along the way.
        progress: Called with the frames and exchanges done and their number.
    """
    ordered = sorted(frames, key=lambda frame: frame.time_s)
    observers = list(dict.fromkeys(frame.vehicle for frame in ordered))
    names = list(observers if vehicles is None else vehicles)
    if len(set(names)) < len(names) or not {*observers, *network.fails_at_s} <= set(names):
        raise ValueError("vehicles must name each vehicle of the frames and the network once")
    start_s, end_s = _default_span_s(ordered, network, len(names)) if span_s is None else span_s
    if not start_s <= end_s or any(not start_s <= frame.time_s <= end_s for frame in ordered):
        raise ValueError("the span must hold every frame")

    times_s = _exchange_times(start_s, end_s, network, names)
    stride = math.ceil(len(times_s) / _MAX_CURVE_POINTS)
    settings = _fitted_to(settings, ordered)
    on_ground = not settings.sensor.elevation
    fleet = Fleet(names, settings, network, seed)
    waiting = deque(ordered)
    history = []
    steps = len(ordered) + len(times_s)
    for index, time_s in enumerate(times_s, start=1):
        while waiting and waiting[0].time_s <= time_s:
            if progress:
                progress(len(ordered) - len(waiting) + index - 1, steps)
            fleet.observe(waiting.popleft())
        fleet.exchange(time_s)
        if index == len(times_s) or (curves and index % stride == 0):
            history.append((time_s, fleet.maps(time_s)))
        if progress:
            progress(len(ordered) - len(waiting) + index, steps)
    solutions = tuple(_solutions(fleet, network, history, truth_m, on_ground))
    return Comparison(solutions, ordered, end_s, truth_m, on_ground)


def _fitted_to(settings: Settings, frames: Sequence[Frame]) -> Settings:
    """The settings, for sensors without an elevation if the frames have bearings alone."""
    if frames and all(frame.without_elevation == len(frame.angles_deg) for frame in frames):
        return replace(settings, sensor=replace(settings.sensor, elevation=False))
    return settings


def _default_span_s(
    ordered: Sequence[Frame], network: Network, vehicle_count: int
) -> tuple[float, float]:
    if not ordered:
        raise ValueError("there are no frames")
    crossing_s = (vehicle_count - 1) * (network.period_s + network.delay_s)
    return ordered[0].time_s, ordered[-1].time_s + crossing_s


def _exchange_times(
    start_s: float, end_s: float, network: Network, names: list[str]
) -> list[float]:
    """One every period, and a last one at the end."""
    count = max(1, math.ceil(round((end_s - start_s) / network.period_s, 6)))
    links = sum(map(len, network.neighbours(names).values()))
    if count * max(links, 1) > MAX_MESSAGES:
        raise InputError(
            f"{end_s - start_s:.10g} s with an exchange every {network.period_s:g} s needs more "
            f"than the limit of {MAX_MESSAGES:,} messages. Check the times, or raise the period."
        )
    return [min(start_s + index * network.period_s, end_s) for index in range(1, count)] + [end_s]


def _compared_sources(key: Key, paired: dict[Key, dict[int, Mixture]]) -> set[int]:
    """The numbers of the centralised tracks that a solution is judged on; see `Solution`."""
    holdings = {other: set(tracks) for other, tracks in paired.items() if tracks}
    held_by_all = set(paired[CENTRE]).intersection(*holdings.values())
    if held_by_all:
        return held_by_all.intersection(paired[key])
    same_vehicle = [held for other, held in holdings.items() if other.node == key.node]
    return set(paired[key]).intersection(*same_vehicle)


def _solutions(
    fleet: Fleet,
    network: Network,
    history: list[tuple[float, dict[Key, Map]]],
    truth_m: Floats | None,
    on_ground: bool,
) -> Iterator[Solution]:
    end_s, final = history[-1]
    paired = {key: counterparts(final[CENTRE], held) for key, held in final.items()}
    for key, held in final.items():
        numbers = _compared_sources(key, paired)
        curve = [
            (time_s, *information(maps[CENTRE], counterparts(maps[CENTRE], maps[key]), numbers))
            for time_s, maps in history
        ]
        _, kl, entropy = curve[-1]
        _, centralised_entropy = information(final[CENTRE], final[CENTRE], numbers)
        yield Solution(
            mode=key.mode,
            node=key.node,
            alive=key == CENTRE or network.is_alive(key.node, end_s),
            sources=against_truth(list(held.values()), truth_m, on_ground),
            unconfirmed=fleet.trackers[key].unconfirmed,
            close_calls=fleet.trackers[key].close_calls,
            compared=len(numbers),
            kl=kl,
            entropy=entropy,
            centralised_entropy=centralised_entropy,
            bytes_sent=fleet.bytes_sent(key),
            curve=np.array(curve, dtype=float),
        )
