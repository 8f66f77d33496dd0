import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigraim.tracking.fusion import Mixture
from sigraim.tracking.fusion.messages import LinkMessage
from tests.tracking.fusion.helpers import random_mixture

PAYLOAD = LinkMessage(1, 0, 2.5, (random_mixture(np.random.default_rng(0), 4, 6),)).encode()


@given(st.integers(0, 1000), st.lists(st.integers(1, 16), max_size=4))
def test_a_message_survives_the_link(seed, sizes):
    rng = np.random.default_rng(seed)
    tracks = tuple(random_mixture(rng, size, 6, spread=5e6) for size in sizes)
    message = LinkMessage.decode(LinkMessage(7, 3, 1.7e9 + 0.04, tracks).encode())
    assert (message.sequence, message.acknowledged, message.time_s) == (7, 3, 1.7e9 + 0.04)
    for sent, received in zip(tracks, message.tracks, strict=True):
        assert (received.means == sent.means).all()
        assert received.weights == pytest.approx(sent.weights, rel=1e-6)
        assert received.covariances == pytest.approx(sent.covariances, abs=1e-5)


def test_a_thin_ray_stays_thin():
    along = np.array([1, 1, 1, 0, 0, 0]) / np.sqrt(3)
    ray = Mixture.gaussian(np.zeros(6), 1e8 * np.outer(along, along) + np.eye(6))
    (received,) = LinkMessage.decode(LinkMessage(1, 0, 0, (ray,)).encode()).tracks
    assert np.linalg.eigvalsh(received.covariance)[:5] == pytest.approx(np.ones(5), rel=1e-3)


def test_four_components_are_under_a_twentieth_of_the_particles():
    assert len(PAYLOAD) == 568 < np.zeros((1000, 6), np.float32).nbytes / 20


@given(st.integers(0, len(PAYLOAD) - 1), st.integers(1, 255))
def test_damage_is_noticed(place, change):
    damaged = bytearray(PAYLOAD)
    damaged[place] ^= change
    for payload in (bytes(damaged), PAYLOAD[:place]):
        with pytest.raises(ValueError, match="damaged"):
            LinkMessage.decode(payload)


@pytest.mark.parametrize(
    ("place", "patch", "cause"),
    [
        (0, b"\2", "format 2"),
        (17, b"\5", "header"),
        (19, b"\0", "no component"),
        (19, b"\x09", "buffer"),
        (20, np.float32("nan").tobytes(), "not finite"),
        (20, np.float32(-1).tobytes(), "not positive"),
    ],
)
def test_a_faulty_senders_message_is_refused(place, patch, cause):
    body = PAYLOAD[:place] + patch + PAYLOAD[place + len(patch) : -4]
    with pytest.raises(ValueError, match=cause):
        LinkMessage.decode(body + zlib.crc32(body).to_bytes(4, "little"))
