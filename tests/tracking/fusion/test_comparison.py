from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sigraim.errors import InputError
from sigraim.tracking.fusion import Mixture, Network, compare
from sigraim.tracking.fusion.api import load_locate
from sigraim.tracking.fusion.network import Radio
from sigraim.tracking.fusion.scoring import against_truth, counterparts
from tests.tracking.fusion.helpers import SETTINGS, sighting

CONFIGS = Path(__file__).parents[3] / "configs" / "locate"
SOURCE = np.array([[200.0, 300, 0]])
PLACES = {"a": (0, 0, 50), "b": (600, 100, 50), "c": (100, 800, 50)}


def frames(seed=0, count=6):
    rng = np.random.default_rng(seed)
    return [sighting(t, n, place, SOURCE, rng) for t in range(count) for n, place in PLACES.items()]


def by_mode(result, mode):
    return [solution for solution in result.solutions if solution.mode == mode]


def test_the_papers_findings_on_a_lighter_flight():
    job = load_locate(CONFIGS / "two-aircraft.toml")
    lighter = replace(job.observed, rate_hz=6)
    result = replace(job, observed=lighter, settings=replace(job.settings, particles=300)).run()
    central = result.solutions[0]
    assert len(central.sources) == 34
    for linked, alone in zip(
        *(by_mode(result, m) for m in ("decentralised", "standalone")), strict=True
    ):
        assert (len(linked.sources), len(alone.sources)) == (34, 31)
        assert 0 < linked.kl < alone.kl
        assert central.entropy < linked.entropy < alone.entropy
        assert linked.coverage > 0.85
        assert linked.bytes_sent > alone.bytes_sent == 0


def test_regions_hold_the_truth_on_a_bad_loop():
    network = Network("ring", loss=0.3, repeat=0.3, delay_s=2.5)
    nodes = [
        node
        for seed in range(12)
        for node in by_mode(
            compare(frames(seed), SETTINGS, network, truth_m=SOURCE, seed=seed), "decentralised"
        )
    ]
    assert np.mean([node.coverage for node in nodes]) >= 0.9
    assert np.median([node.sources[0].radius_95_m for node in nodes]) < 25


def test_a_dead_node_leaves_the_others_working():
    network = Network("ring", fails_at_s={"b": 0.5})
    a, b, c = by_mode(compare(frames(), SETTINGS, network, truth_m=SOURCE), "decentralised")
    assert (b.alive, b.sources, b.bytes_sent, b.kl) == (False, (), 0, None)
    for node in (a, c):
        assert node.alive
        assert node.coverage == 1
        assert node.sources[0].radius_95_m < 60


def test_news_crosses_relays_but_not_a_dead_link():
    names = ["a", "r1", "r2", "b", "c"]
    for loss, found in ((0, 1), (1, 0)):
        result = compare(frames(), SETTINGS, Network("line", loss=loss), vehicles=names)
        assert len(by_mode(result, "decentralised")[2].sources) == found


def test_curves_end_at_the_table_and_change_nothing():
    plain, curved = (compare(frames(), SETTINGS, Network(), curves=c) for c in (False, True))
    for first, second in zip(plain.solutions, curved.solutions, strict=True):
        assert len(second.curve) == 7
        assert list(second.curve[-1]) == [7, first.kl, first.entropy]


def test_a_wild_time_is_refused_at_once():
    wild = [*frames(), replace(frames()[0], time_s=1e9)]
    with pytest.raises(InputError, match="limit of 1,000,000 messages"):
        compare(wild, SETTINGS, Network())


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        ("full", "bcd acd abd abc"),
        ("ring", "bd ac bd ac"),
        ("line", "b ac bd c"),
        ("star", "bcd a a a"),
        ([("a", "c"), ("c", "a")], "c  a "),
    ],
)
def test_topologies(links, expected):
    neighbours = Network(links).neighbours(list("abcd"))
    assert " ".join("".join(sorted(names)) for names in neighbours.values()) == expected


def test_the_radio_loses_repeats_and_reorders():
    radio = Radio(Network(loss=0.3, repeat=0.1, delay_s=3), np.random.default_rng(0))
    for second in range(5000):
        radio.transmit("a", "b", second, second)
    arrived = [delivery.payload for delivery in radio.arrivals(6000)]
    assert len(set(arrived)) == pytest.approx(3500, abs=100)
    assert len(arrived) - len(set(arrived)) == pytest.approx(350, abs=60)
    assert arrived != sorted(arrived)


def test_a_spare_track_counts_against_coverage():
    tracks = [Mixture.gaussian([east, 0, 0], np.eye(3)) for east in (2.7, 102.9, 0.5, 203)]
    sources = against_truth(tracks, np.array([[0, 0, 0], [100, 0, 0], [200.3, 0, 0]]))
    assert [source.covered for source in sources] == [False, False, True, True]
    assert [source.error_m for source in sources] == pytest.approx([None, 2.9, 0.5, 2.7])


def test_a_poor_track_is_compared_but_another_source_is_not():
    central, poor, other = (Mixture.gaussian([east, 0, 0], np.eye(3)) for east in (0, 12, 500))
    assert counterparts({7: central}, {1: other, 2: poor}) == {7: poor}
    assert counterparts({7: central}, {1: other}) == {}
