"""Availability over a period at a site."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from sigraim.gnss.orbits import Almanac, Site, local_frames
from sigraim.parallel import in_order
from sigraim.position.forecast import DEFAULT_MASK_DEG, MAX_GEOMETRIES_PER_BLOCK, Forecast
from sigraim.position.methods import Spec, method_of
from sigraim.position.period import Period, ScheduledOutage, outage_bound_s
from sigraim.position.timeline import Outage, Timeline, find_outages, join_timelines, longest_run
from sigraim.types import Flags, Floats, Progress


@dataclass(frozen=True)
class SiteAvailability:
    """`availability` is the share of epochs that are available: an estimate of that of time.

    The longest outage counts one step for each of its epochs.
    """

    timeline: Timeline
    outages: tuple[Outage, ...]
    availability: float
    longest_outage_s: float = 0.0


@dataclass(frozen=True)
class SiteVerdict:
    """`available` and `proven` say that the site meets all that the study requires."""

    site: Site
    result: SiteAvailability
    available: bool
    proven: bool


@dataclass(frozen=True)
class NamedSites:
    """The verdicts on several sites, in the order given."""

    verdicts: tuple[SiteVerdict, ...]

    @property
    def worst(self) -> SiteAvailability:
        """The lowest availability and the longest outage, with the sites' epochs end to end."""
        results = [each.result for each in self.verdicts]
        return SiteAvailability(
            timeline=join_timelines([result.timeline for result in results]),
            outages=tuple(outage for result in results for outage in result.outages),
            availability=min(result.availability for result in results),
            longest_outage_s=max(result.longest_outage_s for result in results),
        )


def site_availability(
    spec: Spec,
    almanac: Almanac,
    site: Site,
    period: Period,
    *,
    mask_deg: float = DEFAULT_MASK_DEG,
    progress: Progress | None = None,
    outages: Sequence[ScheduledOutage] = (),
    executor: Executor | None = None,
) -> SiteAvailability:
    """The verdict at each epoch, by a `PositionSpec` or an `AraimSpec`.

    It uses the healthy satellites at or above the mask, but for their scheduled `outages`.
    Parts of the period run on `executor`, if there is one.
    """
    forecast = Forecast(almanac, period, mask_deg, tuple(outages))
    frame = local_frames(
        np.array([site.latitude_deg]), np.array([site.longitude_deg]), site.height_m
    )
    epochs_per_block = min(forecast.geometries_per_task(spec, frame), MAX_GEOMETRIES_PER_BLOCK)
    judge = partial(_judge_epochs, spec, forecast, frame)
    blocks = list(forecast.epoch_blocks(epochs_per_block))
    if executor and len(blocks) > 1:
        judged = in_order(executor, judge, blocks)
    else:
        judged = ((epochs, judge(epochs)) for epochs in blocks)
    method, parts = method_of(spec), []
    for epochs, part in judged:
        parts.append(part)
        if progress:
            progress(epochs.stop, period.epochs)
    timeline = join_timelines(parts)
    found = tuple(find_outages(timeline, partial(method.outage_reason, spec)))
    longest_s = longest_run(~timeline.available) * period.step_s
    return SiteAvailability(timeline, found, timeline.availability, longest_s)


def _judge_epochs(spec: Spec, forecast: Forecast, frame: Floats, epochs: range) -> Timeline:
    (skies,) = forecast.skies(epochs, [frame])
    return method_of(spec).predict(spec, skies)


def site_verdict(
    site: Site,
    result: SiteAvailability,
    period: Period,
    required: float,
    max_outage_s: float | None,
) -> SiteVerdict:
    """Whether the `required` availability is reached, with no outage that may be too long."""

    def suffices(available: Flags) -> bool:
        longest_s = outage_bound_s(longest_run(~available) * period.step_s, period.step_s)
        short_enough = max_outage_s is None or longest_s <= max_outage_s
        return bool(short_enough and available.mean() >= required)

    timeline = result.timeline
    return SiteVerdict(site, result, suffices(timeline.available), suffices(timeline.proven))
