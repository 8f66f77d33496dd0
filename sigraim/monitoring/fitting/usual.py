"""The figures of the checks for spoofing, from the statistics that those checks compute."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sigraim.errors import InputError
from sigraim.gnss.observables import OF_SIGNAL
from sigraim.monitoring import policy
from sigraim.monitoring.band_limits import BandLimits
from sigraim.monitoring.checks import position
from sigraim.monitoring.checks.code_carrier import CodeCarrierCheck
from sigraim.monitoring.checks.evidence import Setup, View
from sigraim.monitoring.checks.flat_sky import gps_sky
from sigraim.monitoring.checks.power import PowerCheck
from sigraim.monitoring.fitting.recording import Recording
from sigraim.monitoring.groups import Groups
from sigraim.monitoring.levels import LevelMeter, Timing
from sigraim.signal.calibrated.usual import Range, Site, Usual
from sigraim.types import Floats

NEEDS = (*CodeCarrierCheck.needs, *PowerCheck.needs, *position.COORDINATES)


class Static(NamedTuple):
    """A receiver is static. Without a surveyed position, it is at the median of its fixes."""

    latitude_deg: float | None = None
    longitude_deg: float | None = None
    height_m: float | None = None


def fit_usual(recordings: Sequence[Recording], timing: Timing, static: Static | None) -> Usual:
    rates, skies, fixes = [], [], []
    levels: dict[tuple[str, str], list[Floats]] = defaultdict(list)
    for recording in recordings:
        code_carrier, power = CodeCarrierCheck(), PowerCheck()
        for view in _views(recording, timing):
            rates.append(code_carrier.rates_m_per_s(view)[0].ravel())
            skies.append(gps_sky(view))
            fixes.append(position.fixes(view))
            for key, level in power.levels(view).items():
                levels[key].append(level)
    span = timing.lengths.span
    return Usual(
        _range(rates, span),
        {key: found for key in sorted(levels) if (found := _range(levels[key], span))},
        _flat_sky_dbhz(*np.hstack(skies)),
        None if static is None else _site(static, np.hstack(fixes)),
    )


def _views(recording: Recording, timing: Timing) -> Iterator[View]:
    setup, meter = Setup(timing, BandLimits(Groups([]))), LevelMeter()
    rows = recording.row_maker(timing.period_s, timing.lengths.memory + 1)
    rows.observables = [each.name for each in NEEDS if each in OF_SIGNAL]
    return (View.of(setup, block, meter) for block in recording.blocks(rows))


def _range(parts: Sequence[Floats], fewest: int) -> Range | None:
    values = np.concatenate(parts)
    if len(values := values[~np.isnan(values)]) < fewest:
        return None
    typical = round(float(np.median(values)), 3) + 0.0  # Never "-0.0".
    return Range(typical, round(float(np.abs(values - typical).max()), 3))


def _flat_sky_dbhz(median_dbhz: Floats, std_db: Floats) -> float | None:
    flat = std_db <= policy.FLAT_SKY_DB
    if flat.sum() <= policy.OFTEN_FLAT * (~np.isnan(std_db)).sum():
        return None
    return round(float(median_dbhz[flat].max()), 1)


def _site(static: Static, fixes: Floats) -> Site:
    """`fixes` has a row each of latitudes, longitudes and heights."""
    fixes = fixes[:, ~np.isnan(fixes[:2]).any(axis=0)]
    has_fixes = fixes.shape[1] >= policy.MIN_FIXES
    latitude_deg, longitude_deg, height_m = static
    if latitude_deg is None or longitude_deg is None:
        if not has_fixes:
            raise InputError(
                "the logs hold no fixes to take a position from. Log them, or give --position.",
                key="--static",
            )
        # A value of the data, and no mean of two, which may lie on either side of 180 degrees.
        latitude_deg, longitude_deg = (
            np.quantile(fixes[:2], 0.5, 1, method="lower").round(8).tolist()
        )
        heights_m = fixes[2, ~np.isnan(fixes[2])]
        height_m = round(float(np.median(heights_m)), 2) if heights_m.size else None
    site = Site(latitude_deg, longitude_deg, height_m, policy.MIN_SITE_TOLERANCE_M)
    if not has_fixes:
        return site
    distances_m = position.distance_m(site, *fixes)
    if (usual_m := float(np.median(distances_m))) > policy.MAX_STATIC_ERROR_M:
        raise InputError(
            f"the logs' fixes are typically {usual_m:,.0f} m from the position. "
            "The receiver moved, or the position is not its own.",
            key="--static" if static.latitude_deg is None else "--position",
        )
    tolerance_m = float(np.ceil(policy.USUAL_MARGIN * distances_m.max()))
    return site._replace(tolerance_m=max(tolerance_m, site.tolerance_m))
