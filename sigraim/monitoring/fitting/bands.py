"""Fitting the band tests, and finding disturbances in the data that was meant to have none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from sigraim.gnss.bands import BANDS
from sigraim.monitoring.fitting.fit import MIN_SPANS
from sigraim.monitoring.fitting.observe import GroupSample, Observations, joined_samples
from sigraim.monitoring.fitting.scatter import fade_scatter, fitted_scatter, fitted_std
from sigraim.monitoring.groups import noise_scale
from sigraim.monitoring.levels import Lengths
from sigraim.monitoring.running.events import Timing
from sigraim.signal.calibrated.bands import MIN_BAND_THRESHOLD_DB
from sigraim.signal.calibrated.noise import BandNoise, Group

MAX_TIMES_NAMED = 5
# A band pools many signals, so it needs less time than a signal does.
_MIN_BAND_SPANS = MIN_SPANS // 2
# The median of signals that are rounded to whole dB may never move.
_MIN_STD_DB = 0.05
# The std is fitted for a number of signals that the band has most of the time.
_USUAL_SIGNALS_QUANTILE = 0.1
_BOTH_WAYS = (1.0, -1.0)
# A band's move is a disturbance if it is this many std, as told by its median size.
_DISTURBANCE_IN_STD = 6
_MEDIAN_SIZE_IN_STD = 0.6745


def fit_bands(logs: Sequence[Observations], lengths: Lengths) -> tuple[BandNoise, ...]:
    """Each band with enough data, and each such constellation that is not all of its band."""
    by_group: dict[Group, list[GroupSample]] = defaultdict(list)
    for log in logs:
        for group, sample in log.groups.items():
            by_group[group].append(sample)
    fitted = {
        group: _band_noise(group, parts, lengths)
        for group, parts in sorted(by_group.items(), key=lambda item: _in_order(item[0]))
        if sum(len(part.step) for part in parts) >= _MIN_BAND_SPANS * lengths.span
    }
    return tuple(
        noise
        for group, noise in fitted.items()
        if not group.system or noise.signals < fitted.get(Group(group.band), noise).signals
    )


def _in_order(group: Group) -> tuple[int, str]:
    return BANDS.index(group.band), group.system


def _band_noise(group: Group, parts: Sequence[GroupSample], lengths: Lengths) -> BandNoise:
    sample = joined_samples(parts)
    signals = max(1, round(float(np.quantile(sample.weight, _USUAL_SIGNALS_QUANTILE))))
    scale = noise_scale(sample.weight, signals)
    steps, fades = sample.step / scale, (sample.fade / scale)[~np.isnan(sample.fade)]
    step = fitted_scatter(steps, fitted_std(steps, lengths.span, _MIN_STD_DB), _BOTH_WAYS)
    fade = fade_scatter(fades if len(fades) else steps, len(parts), lengths, _BOTH_WAYS, step.std)
    typical, lowest, highest = np.nanpercentile(sample.level, [50, 0, 100]).round(1).tolist()
    return BandNoise(group, signals, step, fade, typical, lowest, highest)


def disturbances(log: Observations, timing: Timing) -> Iterator[str]:
    """Warnings, with the times, of losses and of bands that move as under interference."""
    if log.losses:
        spans = [(loss.start_s, loss.end_s) for loss in log.losses]
        yield f"{log.name} loses most signals {_times(spans)}. That was left out."
    bands, times_s, deepest_db = [], np.empty(0), 0.0
    for group, sample in sorted(log.groups.items(), key=lambda item: _in_order(item[0])):
        size_db = np.abs(sample.step)
        std_db = float(np.median(size_db)) / _MEDIAN_SIZE_IN_STD
        moved = size_db > max(_DISTURBANCE_IN_STD * std_db, MIN_BAND_THRESHOLD_DB)
        if moved.any() and not group.system:
            bands.append(group.band)
            times_s = np.union1d(times_s, sample.time_s[moved])
            deepest_db = max(deepest_db, float(size_db.max()))
    if bands:
        apart = np.diff(times_s) > timing.lengths.span * timing.period_s
        spans = [(part[0], part[-1]) for part in np.split(times_s, np.flatnonzero(apart) + 1)]
        yield (
            f"{log.name} has a disturbance: the signals of {', '.join(bands)} move together by up "
            f"to {deepest_db:.1f} dB {_times(spans)}. That was fitted as normal, and raises the "
            "thresholds. If it was interference, leave it out with --from and --to."
        )


def _times(spans: Sequence[tuple[float, float]]) -> str:
    named = [f"from {start_s:.0f} s to {end_s:.0f} s" for start_s, end_s in spans[:MAX_TIMES_NAMED]]
    if len(spans) > MAX_TIMES_NAMED:
        named.append(f"and {len(spans) - MAX_TIMES_NAMED} more times")
    return ", ".join(named)
