"""Fitting the band tests, and finding disturbances in the data that was meant to have none."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from sigraim.gnss.bands import BANDS
from sigraim.monitoring import policy, warnings
from sigraim.monitoring.fitting.observe import GroupSample, Observations, joined_samples
from sigraim.monitoring.fitting.scatter import fade_scatter, fitted_scatter, fitted_std
from sigraim.monitoring.groups import noise_scale
from sigraim.monitoring.levels import Lengths, Timing
from sigraim.notices import Notice
from sigraim.signal.calibrated.bands import MIN_BAND_THRESHOLD_DB
from sigraim.signal.calibrated.noise import BandNoise, Group
from sigraim.types import Flags, Floats

_BOTH_WAYS = (1.0, -1.0)
# Half of a Gaussian's values are smaller than this.
_MEDIAN_SIZE_IN_STD = 0.6745


def fit_bands(
    logs: Sequence[Observations], lengths: Lengths, without_dips: bool = False
) -> tuple[BandNoise, ...]:
    """Each band with enough data, and each such constellation that is not all of its band."""
    by_group: dict[Group, list[GroupSample]] = defaultdict(list)
    for log in logs:
        for group, sample in log.groups.items():
            by_group[group].append(_undipped(sample, lengths) if without_dips else sample)
    fitted = {
        group: _band_noise(group, parts, lengths)
        for group, parts in sorted(by_group.items(), key=lambda item: _in_order(item[0]))
        if sum(len(part.step) for part in parts) >= policy.MIN_BAND_SPANS * lengths.span
    }
    return tuple(
        noise
        for group, noise in fitted.items()
        if not group.system or noise.signals < fitted.get(Group(group.band), noise).signals
    )


def _moved(sample: GroupSample) -> Flags:
    """By row: whether the step is too large to be noise."""
    size_db = np.abs(sample.step)
    std_db = float(np.median(size_db)) / _MEDIAN_SIZE_IN_STD
    moved: Flags = size_db > max(policy.DISTURBANCE_IN_STD * std_db, MIN_BAND_THRESHOLD_DB)
    return moved


def _undipped(sample: GroupSample, lengths: Lengths) -> GroupSample:
    """Without the rows at which it moved, if those are rare and no dip outlasts a window."""
    moved = _moved(sample)
    edges = np.flatnonzero(np.diff(moved, prepend=False, append=False))
    if not 0 < moved.mean() <= policy.RARE_DIPS or np.diff(edges)[::2].max() > 2 * lengths.window:
        return sample
    return GroupSample._make(array[~moved] for array in sample)


def _in_order(group: Group) -> tuple[int, str]:
    return BANDS.index(group.band), group.system


def _band_noise(group: Group, parts: Sequence[GroupSample], lengths: Lengths) -> BandNoise:
    sample = joined_samples(parts)
    signals = max(1, round(float(np.quantile(sample.weight, policy.USUAL_SIGNALS_QUANTILE))))
    scale = noise_scale(sample.weight, signals)
    steps, fades = sample.step / scale, (sample.fade / scale)[~np.isnan(sample.fade)]
    step = fitted_scatter(
        steps, fitted_std(steps, lengths.span, policy.MIN_BAND_STD_DB), _BOTH_WAYS
    )
    fade = fade_scatter(fades if len(fades) else steps, len(parts), lengths, _BOTH_WAYS, step.std)
    typical, lowest, highest = np.nanpercentile(sample.level, [50, 0, 100]).round(1).tolist()
    return BandNoise(group, signals, step, fade, typical, lowest, highest)


def disturbances(
    log: Observations, timing: Timing, undipped: Collection[Group]
) -> Iterator[Notice]:
    """Warnings, with the times, of losses and of bands that move as under interference."""
    if log.losses:
        spans = [(loss.start_s, loss.end_s) for loss in log.losses.values()]
        yield warnings.loss_left_out(log.name, spans)
    bands, times_s, deepest_db = [], np.empty(0), 0.0
    for group, sample in sorted(log.groups.items(), key=lambda item: _in_order(item[0])):
        if group.system or not (moved := _moved(sample)).any():
            continue
        if group in undipped:
            yield warnings.dips_left_out(
                log.name, group.band, stretches(sample.time_s[moved], timing)
            )
        else:
            bands.append(group.band)
            times_s = np.union1d(times_s, sample.time_s[moved])
            deepest_db = max(deepest_db, float(np.abs(sample.step).max()))
    if bands:
        yield warnings.disturbance_fitted(log.name, bands, deepest_db, stretches(times_s, timing))


def stretches(times_s: Floats, timing: Timing) -> list[tuple[float, float]]:
    """The first and the last of each run of times that lie within a span of each other."""
    runs = np.split(times_s, np.flatnonzero(np.diff(times_s) > timing.span_s) + 1)
    return [(float(run[0]), float(run[-1])) for run in runs if len(run)]
