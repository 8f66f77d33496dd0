"""States that no receiver has. They come from a slip of unit or sign, and often pass any budget."""

from collections.abc import Iterator
from functools import lru_cache

from sigraim.detection.change import Change
from sigraim.notices import Notice
from sigraim.signal import warnings
from sigraim.signal.metrics import METRIC_TYPES, TRACKED_DBHZ, MetricKind, Scale
from sigraim.signal.requirement import Metric

_CN0_STD_DB = (0.02, 10)
_MIN_STD_CHIPS = 1e-6  # A third of a millimetre of GPS C/A.
_MAX_NOMINAL_STD_CHIPS = 0.25  # With more noise than this, a code loop loses lock.
_MAX_FAULT_CHIPS = 2  # The whole width of the correlation peak.


def implausible(metric: Metric) -> list[Notice]:
    """The warnings on a metric's states. Those of a calibration come from data."""
    if metric.calibration:
        return []
    notices = list(_of_states(metric.type, metric.scale, metric.change))
    if metric.notation.writes_metres and metric.kind.changes_spread and not metric.kind.is_length:
        notices.append(warnings.SAM_IN_METRES)
    return notices


@lru_cache(maxsize=256)  # Many points of a sweep share their states.
def _of_states(metric_type: str, scale: Scale, change: Change) -> tuple[Notice, ...]:
    kind = METRIC_TYPES[metric_type]
    return tuple(_of_cn0(kind, scale, change) if kind.is_strength else _in_chips(kind, change))


def _of_cn0(kind: MetricKind, scale: Scale, change: Change) -> Iterator[Notice]:
    """A range of faults may reach down to a loss of lock: its near end decides."""
    nominal = change.nominal
    states = {"nominal": nominal, "tuned": change.tuned, "actual": change.fault_nearest(nominal)}
    if states["actual"] == change.tuned:
        del states["actual"]
    for name, state in states.items():
        level = kind.as_logged(state.mean, scale)
        if not TRACKED_DBHZ[0] <= round(level, 9) <= TRACKED_DBHZ[1]:
            yield warnings.level_not_tracked(name, level)
    std_db = kind.as_logged(nominal.mean + nominal.std, scale) - kind.as_logged(nominal.mean, scale)
    if not _CN0_STD_DB[0] <= std_db <= _CN0_STD_DB[1]:
        yield warnings.implausible_cn0_spread(*_CN0_STD_DB)


def _in_chips(kind: MetricKind, change: Change) -> Iterator[Notice]:
    nominal, smallest = change.nominal, change.fault_nearest(change.nominal)
    size = max(abs(smallest.mean - nominal.mean), smallest.std)
    tuned_size = max(abs(change.tuned.mean - nominal.mean), change.tuned.std)
    if kind.looks_like_metres(size, nominal.std):
        yield warnings.LOOKS_LIKE_METRES if kind.is_length else warnings.SAM_FAR_FROM_NOMINAL
    elif (
        not _MIN_STD_CHIPS <= nominal.std <= _MAX_NOMINAL_STD_CHIPS
        or max(abs(nominal.mean), size, tuned_size) >= _MAX_FAULT_CHIPS
    ):
        yield warnings.BEYOND_THE_PEAK if kind.is_length else warnings.SAM_BEYOND_THE_PEAK
    if change.tuned.std < nominal.std and change.tuned.mean == nominal.mean:
        yield warnings.FALLING_NOISE
