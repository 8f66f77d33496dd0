"""Watching a receiver's clock bias for a slow pull or a sudden step."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigraim.errors import InputError
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.tracking.drift.clock.calibration import ClockDetector
from sigraim.tracking.drift.clock.epochs import (
    TICKS_PER_S,
    Span,
    Ticks,
    refuse_steps,
    remove_jumps,
    split,
)
from sigraim.tracking.drift.clock.fit import fit_noise
from sigraim.tracking.drift.clock.result import ClockAlarm, ClockFit, ClockPeriod, ClockResult
from sigraim.tracking.drift.clock.settings import MAX_DURATION_S, ClockSettings
from sigraim.tracking.drift.statistics import PARTS, change_index, highest
from sigraim.tracking.particle_filter import Indices
from sigraim.types import Floats, Progress

MIN_FIT_EPOCHS = 30
MAX_PERIOD_EPOCHS = 100_000
MAX_SIMULATED_EPOCHS = 10**10
MAX_BIAS_NS = 1e15


def monitor_clock(
    time_s: ArrayLike,
    bias_ns: ArrayLike,
    settings: ClockSettings,
    *,
    seed: int = 0,
    progress: Progress | None = None,
) -> ClockResult:
    """Fit the start of a log, and run the ELL-or-OL monitor over the rest.

    Times must rise, and may have gaps. A NaN bias is a missing epoch.
    """
    ticks, raw_ns = _epochs(time_s, bias_ns)
    fitted, step = _fit_span(ticks, settings)
    times = ticks / TICKS_PER_S
    smooth_ns, jumps_ms = remove_jumps(times, raw_ns, fitted)
    refuse_steps(times[:fitted], smooth_ns[:fitted], step / TICKS_PER_S, settings.noise_floor_ns)
    tta, period = _ticks(settings.tta_s), _ticks(settings.anchor_s)
    spans = split(ticks, fitted, _ticks(settings.fit_s), period, tta, step)
    groups: dict[object, list[Span]] = {}
    for span in spans:
        groups.setdefault(span.pattern, []).append(span)
    _require_affordable([group[0] for group in groups.values()], settings)
    posterior = fit_noise(times[:fitted], smooth_ns[:fitted])
    detector = ClockDetector(posterior, settings.noise_floor_ns, settings.window)
    scores = np.full((len(PARTS), len(ticks)), np.nan)
    limits = scores.copy()
    changes = np.zeros(scores.shape, dtype=np.intp)
    periods = []
    for done, group in enumerate(groups.values()):
        if progress:
            progress(done, len(groups))
        rng = np.random.default_rng(seed)
        t_alpha = _ticks(settings.t_alpha_s)
        levels = detector.levels(group[0], settings.alpha_share, t_alpha, settings.alarm_runs, rng)
        pulls = detector.smallest_pulls(
            group[0], levels[0], settings.beta, tta, settings.pull_runs, rng
        )
        for span, part, score, change in _scored(detector, group, smooth_ns):
            watched, count = slice(span.first, span.stop), span.stop - span.first
            scores[part, watched], limits[part, watched] = score[:count], levels[part]
            changes[part, watched] = span.first + change[:count]
        periods += [
            ClockPeriod(*times[[span.anchor, span.first, span.stop - 1]].tolist(), *levels, *pulls)
            for span in group
        ]
    drift = (smooth_ns[fitted - 1] - smooth_ns[0]) / (times[fitted - 1] - times[0])
    edges = np.append(times, np.ptp(np.asarray(time_s, dtype=np.float64)))
    gaps = np.flatnonzero(np.diff(edges) > GAP_IN_PERIODS * step / TICKS_PER_S)
    return ClockResult(
        settings=settings,
        fit=ClockFit(fitted, float(drift), *np.sqrt(posterior.mean()).tolist()),
        alarms=_alarms(times, scores > limits, changes, settings.tta_s),
        periods=tuple(sorted(periods, key=lambda period: period.start_s)),
        jumps=tuple((float(times[i]), int(jumps_ms[i])) for i in np.flatnonzero(jumps_ms)),
        gaps=tuple((float(edges[i]), float(edges[i + 1])) for i in gaps),
        time_s=times,
        bias_ns=smooth_ns,
        ell=scores[0],
        ol=scores[1],
    )


def _ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_S)


def _epochs(time_s: ArrayLike, bias_ns: ArrayLike) -> tuple[Ticks, Floats]:
    """The epochs that have a bias, timed from the log's first."""
    times, biases = np.asarray(time_s, dtype=np.float64), np.asarray(bias_ns, dtype=np.float64)
    if times.ndim != 1 or times.shape != biases.shape:
        raise InputError("times and biases must be two lists of the same length.")
    known = ~np.isnan(biases)
    if not known.any():
        raise InputError("the log holds no clock bias.")
    if not (np.isfinite(times).all() and np.ptp(times) <= MAX_DURATION_S):
        raise InputError(f"times must be finite, and span at most {MAX_DURATION_S:.0e} s.")
    if np.abs(biases[known]).max() > MAX_BIAS_NS:
        raise InputError(f"a clock bias is beyond the limit of {MAX_BIAS_NS:.0e} ns.")
    ticks = np.rint((times - times[0]) * TICKS_PER_S).astype(np.int64)
    if (backward := np.flatnonzero(np.diff(ticks) <= 0)).size:
        raise InputError(f"times must rise, and that of epoch {backward[0] + 2} does not.")
    return ticks[known], biases[known]


def _fit_span(ticks: Ticks, settings: ClockSettings) -> tuple[int, int]:
    """How many epochs are fitted, and their usual spacing."""
    fitted = int(np.searchsorted(ticks, _ticks(settings.fit_s)))
    if fitted == len(ticks):
        raise InputError(
            f"the log is too short: it spans {ticks[-1] / TICKS_PER_S:g} s, and the fit alone "
            f"takes {settings.fit_s:g} s. Use a longer log or a shorter fit."
        )
    if fitted < MIN_FIT_EPOCHS:
        raise InputError(
            f"the log is too short to fit: its first {settings.fit_s:g} s hold {fitted} epochs, "
            f"and {MIN_FIT_EPOCHS} are needed. Use a longer fit."
        )
    step = int(np.median(np.diff(ticks[:fitted])))
    if step > _ticks(settings.tta_s):
        raise InputError(
            f"epochs are {step / TICKS_PER_S:g} s apart, which is more than tta. "
            "Use a faster log or a longer tta."
        )
    if fitted + _ticks(settings.anchor_s + settings.tta_s) // step > MAX_PERIOD_EPOCHS:
        raise InputError(
            f"fit, anchor and tta together hold more than the limit of {MAX_PERIOD_EPOCHS:,} "
            "epochs. Shorten them, or thin the log."
        )
    return fitted, step


def _require_affordable(patterns: list[Span], settings: ClockSettings) -> None:
    runs = settings.alarm_runs + 3 * settings.pull_runs
    work = runs * sum(len(span.ticks) for span in patterns)
    if work > MAX_SIMULATED_EPOCHS:
        raise InputError(
            f"these budgets need {work:.1e} simulated epochs on this log, and the limit is "
            f"{MAX_SIMULATED_EPOCHS:.0e}. Use a larger alpha or beta, fewer calibration_runs, or "
            "a shorter or thinner log."
        )


def _scored(
    detector: ClockDetector, group: list[Span], bias_ns: Floats
) -> Iterator[tuple[Span, int, Floats, Indices]]:
    """For each span of one pattern and each statistic, the score and where its sum starts."""
    size = detector.batch_size(group[0])
    for first in range(0, len(group), size):
        batch = group[first : first + size]
        for part, sums in enumerate(detector.sums(batch[0], _columns(batch, bias_ns))):
            for span, score, change in zip(batch, highest(sums), change_index(sums), strict=True):
                yield span, part, score, change


def _columns(group: list[Span], bias_ns: Floats) -> Floats:
    """Each span's biases as a column. No statistic looks ahead, so the padding is harmless."""
    columns = np.zeros((len(group[0].ticks), len(group)))
    for column, span in zip(columns.T, group, strict=True):
        column[: span.stop - span.lead] = bias_ns[span.lead : span.stop] - bias_ns[span.anchor]
    return columns


def _alarms(
    time_s: Floats, raised: NDArray[np.bool_], changes: Indices, tta_s: float
) -> tuple[ClockAlarm, ...]:
    """Epochs over a threshold, joined into one alarm while they are at most tta apart."""
    epochs = np.flatnonzero(raised.any(axis=0))
    alarms = []
    for stretch in np.split(epochs, np.flatnonzero(np.diff(time_s[epochs]) > tta_s) + 1):
        if stretch.size:
            part = int(raised[:, stretch[0]].argmax())
            start, end, change = time_s[[stretch[0], stretch[-1], changes[part, stretch[0]]]]
            alarms.append(ClockAlarm(float(start), float(end), PARTS[part], float(change)))
    return tuple(alarms)
