import itertools
from dataclasses import replace

import numpy as np
import pytest

from sigraim.tracking.fusion import Node, entropy
from sigraim.tracking.fusion.messages import LinkMessage
from tests.tracking.fusion.helpers import SETTINGS, sighting, squared_distance

SOURCE = np.array([200.0, 300, 0])
PLACES = {"a": (0, 0, 50), "b": (600, 100, 50), "c": (100, 800, 50)}


def triangle(seed=0, settings=SETTINGS):
    """Three fixed nodes in a loop, each with a ray to the source at time 4."""
    rng = np.random.default_rng(seed)
    nodes = {n: Node(settings, set(PLACES) - {n}, [seed, ord(n)]) for n in PLACES}
    for time_s, name in itertools.product(range(5), PLACES):
        nodes[name].observe(sighting(time_s, name, PLACES[name], SOURCE, rng))
    return nodes


def exchange(nodes, acknowledge=True):
    tracks = 0
    for sender, receiver in itertools.permutations(nodes, 2):
        message = LinkMessage.decode(nodes[sender].send(receiver, 4))
        tracks += len(message.tracks)
        message = message if acknowledge else replace(message, acknowledged=0)
        assert nodes[receiver].receive(sender, message.encode(), 4)
    return tracks


def only_estimate(node, time_s=4):
    (estimate,) = node.estimates(time_s).values()
    return estimate


def test_crossing_rays_give_a_position():
    nodes = triangle()
    assert np.trace(only_estimate(nodes["a"]).covariance) > 200**2
    exchange(nodes)
    for node in nodes.values():
        assert np.trace(only_estimate(node).covariance) < 15**2
        assert squared_distance(only_estimate(node), SOURCE) < 7.8


@pytest.mark.parametrize("acknowledge", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_a_hundred_exchanges_round_a_loop_add_no_certainty(seed, acknowledge):
    nodes = triangle(seed)
    for _ in range(3):
        exchange(nodes, acknowledge)
    before = [entropy(only_estimate(node)) for node in nodes.values()]
    sent = [exchange(nodes, acknowledge) for _ in range(100)]
    after = [entropy(only_estimate(node)) for node in nodes.values()]
    # The entropy of 400 particles has a standard error of 0.09.
    assert after == pytest.approx(before, abs=0.09)
    assert (sent[-1] == 0) is acknowledge


def test_a_lost_message_is_made_good_and_late_or_repeated_ones_change_nothing():
    a, b, _ = triangle().values()
    late, fresh = a.send("b", 4), a.send("b", 5)
    assert a.bytes_sent == len(late) + len(fresh)
    assert b.receive("a", fresh, 5)
    before = only_estimate(b, 6)
    assert np.trace(before.covariance) < 20**2
    from_the_future = a.send("b", 7)
    for payload in (late, fresh, fresh[:-1], b"", from_the_future):
        assert not b.receive("a", payload, 6)
    assert (only_estimate(b, 6).covariances == before.covariances).all()


def test_a_late_message_is_widened_by_its_age():
    payload = triangle()["a"].send("b", 4)
    variances = []
    for time_s in (4, 100_004):
        node = Node(SETTINGS, ["a"])
        node.receive("a", payload, time_s)
        variances.append(only_estimate(node, time_s).covariance[2, 2])
    # Diffusion: twice the velocity's variance, times its correlation time, times the age.
    assert variances[1] - variances[0] == pytest.approx(2 * 0.02**2 * 5 * 1e5, rel=0.02)


def test_a_relay_keeps_two_rays_from_one_sensor_apart_and_does_not_echo_them():
    settings, rng = replace(SETTINGS, confirm_ray=3), np.random.default_rng(0)
    sensor, relay = Node(settings, ["relay"]), Node(settings, ["sensor"])
    for time_s in range(5):
        sensor.observe(sighting(time_s, "a", (0, 0, 0), [SOURCE, [-300, 100, 0]], rng))
    relay.receive("sensor", sensor.send("relay", 4), 4)
    assert len(relay.estimates(4)) == 2
    assert LinkMessage.decode(relay.send("sensor", 4)).tracks == ()


def test_a_node_talks_only_to_its_neighbours():
    with pytest.raises(ValueError, match="not a neighbour"):
        Node(SETTINGS, ["a"]).send("b", 0)
