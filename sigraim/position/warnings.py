"""Warnings: what a reader must know before relying on a verdict."""

import math
from collections.abc import Iterator, Sequence

from sigraim.gnss.orbits import Almanac, Site
from sigraim.position.araim.model import AraimSpec
from sigraim.position.availability import SiteVerdict
from sigraim.position.period import Period, ScheduledOutage, almanac_age_days
from sigraim.position.predict import Spec
from sigraim.position.world import WorldAvailability
from sigraim.types import Flags

STALE_ALMANAC_DAYS = 14
COARSE_STEP_S = 600
# Under these, a figure is more likely a slip in its unit than meant.
MIN_USUAL_OUTAGE_S = 60
MIN_USUAL_SHARE = 0.01
_EARTH_RADIUS_M = 6_371_000


def spec_warnings(spec: Spec, *, only_by_slope: bool) -> Iterator[str]:
    """`only_by_slope` says that the verdict is available, but would not be by the bounds."""
    if isinstance(spec, AraimSpec):
        blind = sorted(name for name, values in spec.support.items() if values.p_sat == 0)
        if blind:
            yield f"p_sat is 0 for {', '.join(blind)}: no test looks for a faulty satellite there."
        return
    if spec.beta > 0.5:
        yield "beta is over 0.5. It is the chance of a miss here, not the power."
    if spec.protection == "slope" and spec.receiver != "station":
        if only_by_slope:
            lead = "Available by the slope levels, but not by the proven bounds. The slope levels"
        else:
            lead = "The slope levels decide. They"
        yield (
            f"{lead} leave out the noise in the position, so the risk can be many times beta. "
            'Set protection = "bound".'
        )


def forecast_warnings(
    almanac: Almanac, period: Period, outages: Sequence[ScheduledOutage]
) -> Iterator[str]:
    if (age_days := almanac_age_days(almanac, period)) > STALE_ALMANAC_DAYS:
        yield (
            f"The period lies up to {age_days:.0f} days from the almanac's time of "
            "applicability: orbits and health may have changed."
        )
    undated = sorted({orbit.id[0] for orbit in almanac.orbits if orbit.week is None})
    if undated and (period.start or any(orbit.week is not None for orbit in almanac.orbits)):
        yield (
            f"The orbits of {', '.join(undated)} are a design with no date: the result is typical, "
            "and no forecast for this period."
        )
    if period.step_s > COARSE_STEP_S:
        yield f"A step of {period.step_s:g} s passes over outages, which last minutes."
    for outage in outages:
        if outage.end_s < 0 or outage.start_s >= period.duration_s:
            yield f"The scheduled outage of {outage.satellite} lies outside the period."
        elif (length_s := outage.end_s - outage.start_s) < MIN_USUAL_OUTAGE_S:
            yield (
                f"The scheduled outage of {outage.satellite} lasts only {length_s:g} s. "
                "A bare number is in seconds: write 2h for two hours."
            )


def mask_warnings(mask_deg: float, sites: Sequence[Site]) -> Iterator[str]:
    """For a mask under the horizon of the lowest site, or of the ground if there is no site."""
    height_m = max(min((site.height_m for site in sites), default=0), 0)
    horizon_deg = -math.degrees(math.acos(_EARTH_RADIUS_M / (_EARTH_RADIUS_M + height_m)))
    if mask_deg < horizon_deg:
        yield f"A mask of {mask_deg:g} deg counts satellites that the Earth hides."


def share_warnings(**required: float) -> Iterator[str]:
    """For shares, by their keys, that look like 0.99 with a per cent sign after it."""
    for key, share in required.items():
        if share < MIN_USUAL_SHARE:
            yield f"The required {key} is only {100 * share:g}%. Is {10_000 * share:g}% meant?"


def cut_off_outage_warnings(verdicts: Sequence[SiteVerdict]) -> Iterator[str]:
    """For sites that meet max_outage only as far as the period shows."""
    for each in verdicts:
        if each.available and not each.result.timeline.available[[0, -1]].all():
            yield (
                f"An outage at {each.site.name or 'the site'} reaches an end of the period, "
                "and may go on beyond it for longer than max_outage."
            )


def cut_off_cell_warnings(
    world: WorldAvailability, covered: Flags, required: float
) -> Iterator[str]:
    """For a coverage that needs cells which meet max_outage only as far as the period shows."""
    assert world.cut_off is not None
    if world.area_share(covered & ~world.cut_off) < required <= world.area_share(covered):
        yield (
            "The coverage rests on cells with an outage that reaches an end of the period, "
            "and may go on beyond it for longer than max_outage."
        )
