"""Availability over a period at one site."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.gnss.orbits import Almanac, Site, local_frames
from sigraim.position.forecast import DEFAULT_MASK_DEG, MAX_GEOMETRIES_PER_BLOCK, Forecast
from sigraim.position.period import Period, ScheduledOutage
from sigraim.position.predict import Spec, predict
from sigraim.position.timeline import Outage, Timeline, find_outages, join_timelines
from sigraim.types import Progress


@dataclass(frozen=True)
class SiteAvailability:
    """`availability` is the share of epochs that are available: an estimate of that of time.

    The longest outage counts one step for each of its epochs.
    """

    timeline: Timeline
    outages: tuple[Outage, ...]
    availability: float
    longest_outage_s: float = 0.0


def site_availability(
    spec: Spec,
    almanac: Almanac,
    site: Site,
    period: Period,
    *,
    mask_deg: float = DEFAULT_MASK_DEG,
    progress: Progress | None = None,
    outages: Sequence[ScheduledOutage] = (),
) -> SiteAvailability:
    """The verdict at each epoch, by a `PositionSpec` or an `AraimSpec`.

    It uses the healthy satellites at or above the mask, but for their scheduled `outages`.
    """
    forecast = Forecast(almanac, period, mask_deg, tuple(outages))
    frame = local_frames(
        np.array([site.latitude_deg]), np.array([site.longitude_deg]), site.height_m
    )
    epochs_per_block = min(forecast.geometries_per_task(spec, frame), MAX_GEOMETRIES_PER_BLOCK)
    parts = []
    for epochs in forecast.epoch_blocks(epochs_per_block):
        parts += [predict(spec, skies) for skies in forecast.skies(epochs, [frame])]
        if progress:
            progress(epochs.stop, period.epochs)
    timeline = join_timelines(parts)
    found = find_outages(timeline, limits=spec.limits)
    longest_s = max((outage.epochs for outage in found), default=0) * period.step_s
    return SiteAvailability(timeline, found, float(timeline.available.mean()), longest_s)
