"""What one node tells a neighbour, and its bytes on the link."""

import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from sigraim.tracking.fusion.mixture import Mixture, cholesky
from sigraim.tracking.fusion.motion import STATE

_VERSION = 1
_HEADER = struct.Struct("<BIIdH")  # version, sequence, acknowledged, time, number of tracks
_CHECKSUM = struct.Struct("<I")
_LOWER = np.tril_indices(STATE)
# Means keep all their digits, as map coordinates run to millions of metres. A Cholesky factor
# stays a valid covariance when it is rounded, which the covariance itself might not.
_COMPONENT = np.dtype([("weight", "<f4"), ("mean", "<f8", STATE), ("root", "<f4", len(_LOWER[0]))])
_MIN_SENT_WEIGHT = float(np.finfo(np.float32).tiny)


@dataclass(frozen=True)
class LinkMessage:
    """The sender's tracks as they stood at `time_s`, one mixture each."""

    sequence: int  # counts from 1 on each link
    acknowledged: int  # the latest sequence that the sender has had from the receiver, or 0
    time_s: float
    tracks: tuple[Mixture, ...]

    def encode(self) -> bytes:
        count = len(self.tracks)
        parts = [_HEADER.pack(_VERSION, self.sequence, self.acknowledged, self.time_s, count)]
        for mixture in self.tracks:
            records = np.empty(len(mixture), _COMPONENT)
            records["weight"] = np.maximum(mixture.weights, _MIN_SENT_WEIGHT)
            records["mean"] = mixture.means
            records["root"] = cholesky(mixture.covariances)[:, _LOWER[0], _LOWER[1]]
            parts += [bytes([len(mixture)]), records.tobytes()]
        body = b"".join(parts)
        return body + _CHECKSUM.pack(zlib.crc32(body))

    @classmethod
    def decode(cls, payload: bytes) -> LinkMessage:
        """Raises ValueError for anything but a whole, undamaged message."""
        body, checksum = payload[: -_CHECKSUM.size], payload[-_CHECKSUM.size :]
        if len(body) < _HEADER.size or checksum != _CHECKSUM.pack(zlib.crc32(body)):
            raise ValueError("the message is damaged or cut short")
        version, sequence, acknowledged, time_s, count = _HEADER.unpack_from(body)
        if version != _VERSION:
            raise ValueError(f"the message has format {version}, not {_VERSION}")
        tracks: list[Mixture] = []
        offset = _HEADER.size
        while offset < len(body):
            tracks.append(_read_track(body, offset))
            offset += 1 + len(tracks[-1]) * _COMPONENT.itemsize
        if len(tracks) != count or not math.isfinite(time_s):
            raise ValueError("the message's header is wrong")
        return cls(sequence, acknowledged, time_s, tuple(tracks))


def _read_track(body: bytes, offset: int) -> Mixture:
    """A track is one byte with its number of components, then the components."""
    components = body[offset]
    if not components:
        raise ValueError("the message holds a track with no component")
    records = np.frombuffer(body, _COMPONENT, components, offset + 1)
    if not all(np.isfinite(records[field]).all() for field in ("weight", "mean", "root")):
        raise ValueError("the message holds a number that is not finite")
    weights = records["weight"].astype(float)
    roots = np.zeros((len(records), STATE, STATE))
    roots[:, _LOWER[0], _LOWER[1]] = records["root"]
    if (weights <= 0).any() or (np.diagonal(roots, axis1=1, axis2=2) <= 0).any():
        raise ValueError("the message holds a weight or a variance that is not positive")
    covariances = roots @ roots.transpose(0, 2, 1)
    return Mixture(weights / weights.sum(), records["mean"].copy(), covariances)
