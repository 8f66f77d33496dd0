"""What every node assumes about its sensor and the sources, and how it filters."""

from dataclasses import dataclass, field
from typing import get_args

from sigraim.tracking.fusion.ground import Ground
from sigraim.tracking.fusion.intersection import Weighting
from sigraim.tracking.fusion.motion import Motion
from sigraim.tracking.fusion.sensor import Sensor

MIN_PARTICLES = 200
MAX_PARTICLES = 20_000
MAX_COMPONENTS = 16


@dataclass(frozen=True)
class Settings:
    """What every node assumes, and how it filters.

    Attributes:
        sensor: The noise and the range of the bearings.
        motion: How the sources may move.
        particles: In each track, from 200 to 20,000.
        components: The most Gaussians that a track is sent as, up to 16.
        weighting: Of covariance intersection; see `intersect`.
        confirm: The observations after which a track counts as a source, and is shared.
        confirm_ray: The same for a track whose range is still unknown, where there are other
            tracks. It is larger, since rays to different sources cross too.
        drop_after_s: A track that does not count yet is dropped after so long unobserved.
        ground: Where a source is taken to be if its first observation has no elevation.
    """

    sensor: Sensor = field(default_factory=Sensor)
    motion: Motion = field(default_factory=Motion)
    particles: int = 1000
    components: int = 4
    weighting: Weighting = "chernoff"
    confirm: int = 3
    confirm_ray: int = 30
    drop_after_s: float = 60.0
    ground: Ground = field(default_factory=Ground)

    def __post_init__(self) -> None:
        if not MIN_PARTICLES <= self.particles <= MAX_PARTICLES:
            raise ValueError(f"particles must be from {MIN_PARTICLES} to {MAX_PARTICLES}")
        if not 1 <= self.components <= MAX_COMPONENTS:
            raise ValueError(f"components must be from 1 to {MAX_COMPONENTS}")
        if self.weighting not in get_args(Weighting):
            raise ValueError(f'weighting must be "chernoff" or "paper", not {self.weighting!r}')
        if not (min(self.confirm, self.confirm_ray) >= 1 and self.drop_after_s > 0):
            raise ValueError("confirm, confirm_ray and drop_after_s must be positive")
