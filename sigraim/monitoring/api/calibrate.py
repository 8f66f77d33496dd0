"""`calibrate` as a function: from fault-free logs to a requirement."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sigraim.config import units
from sigraim.config.document import parse_document
from sigraim.config.validation import validate_field
from sigraim.errors import InputError, at_key, in_file
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.monitoring.file.writing import calibrated_file
from sigraim.monitoring.fitting.calibrate import CalibrationSettings, calibrate_recordings
from sigraim.monitoring.fitting.change import Step
from sigraim.monitoring.fitting.departures import Departures
from sigraim.monitoring.fitting.recording import MAX_SAMPLES, Recording
from sigraim.monitoring.fitting.usual import NEEDS, Static
from sigraim.monitoring.reading import LogPart, NoSamples, TimeSpan
from sigraim.notices import Notice
from sigraim.readers import Log, LogOptions, open_logs
from sigraim.readers.folders import as_list
from sigraim.readers.source import PathLike
from sigraim.signal.file.calibration import StaticTable
from sigraim.signal.file.keys import GPS_CHIP_RATE_HZ, Requirements
from sigraim.signal.file.load import requirement_of
from sigraim.signal.metrics import METRIC_TYPES
from sigraim.signal.requirement import Requirement
from sigraim.types import Progress

MAX_OBSERVED_SAMPLES = 2 * 10**6  # Of all logs. That is half a day of 45 series at 1 Hz.
_MIN_OBSERVED_SAMPLES = 10**4  # Of each.
MAX_CHANGE = 100

DEFAULT_SETTINGS = CalibrationSettings(None, None, alpha=1e-2, beta=1e-2, step=Step(7.0, "dB"))

Quantity = str | float


class Calibrated(NamedTuple):
    """The result of `calibrate`.

    Attributes:
        text: The requirement file; `requirement` is what loading it gives.
        departures: How far the logs are from independent Gaussian samples.
        series: How many series were fitted.
        notes: Warnings about the logs, such as a disturbance in them, with its times.
    """

    text: str
    requirement: Requirement
    departures: Departures
    series: int
    notes: Sequence[Notice]


def calibrate(
    logs: PathLike | Sequence[PathLike],
    *,
    tta: Quantity | None = None,
    t_alpha: Quantity | None = None,
    alpha: Quantity = 1e-2,
    beta: Quantity = 1e-2,
    change: Quantity = "7 dB",
    channels: Quantity = 1,
    baseline: Quantity | None = None,
    start: Quantity | None = None,
    end: Quantity | None = None,
    options: LogOptions | None = None,
    on_log: Callable[[Log], None] | None = None,
    progress: Progress | None = None,
    static: bool = False,
    position: str | Sequence[float] | None = None,
) -> Calibrated:
    """Fit the noise of a receiver's fault-free logs.

    A quantity is text with a unit, or a number in seconds.

    Args:
        logs: Files or folders. The files of a folder are joined into one log.
        tta: The time to alert: by default 6 s, or two epochs of a log that is too slow for that.
        t_alpha: By default 60 s, or those epochs. It, `alpha` and `beta` are as in a requirement.
        change: The step to catch, in dB or chips.
        channels: The series that share alpha, or "auto" for the most that the logs have at once.
        baseline: The length of the baseline; by default three times `tta`.
        start: Where to begin, from each log's first epoch or in UTC; `end` is where to stop.
        on_log: Gets each log once it is read, with its counts of what was skipped.
        progress: Hears how much of each log has been read, and then how much has been fitted.
        static: Declares that the receiver does not move, so that its position is checked.
        position: Its surveyed latitude and longitude in degrees, and optionally its height above
            the ellipsoid in metres. It implies `static`. By default the logs' fixes give it.
    """
    given = {"tta": tta, "t_alpha": t_alpha, "alpha": alpha, "beta": beta}
    if str(channels).strip().lower() != "auto":
        given["channels"] = channels
    budgets: dict[str, Any] = dict.fromkeys(("tta", "t_alpha", "channels"))
    for key, value in given.items():
        with at_key("--" + key.replace("_", "-")):
            budgets[key] = None if value is None else validate_field(Requirements, key, value)
    with at_key("--change"):
        step = _step(change)
    with at_key("--baseline"):
        baseline_s = None if baseline is None else units.positive(baseline, units.SECONDS)
    with at_key("--position"):
        site = _static(static, position)
    settings = CalibrationSettings(
        budgets.pop("tta"),
        budgets.pop("t_alpha"),
        step=step,
        baseline_s=baseline_s,
        static=site,
        **budgets,
    )
    options = replace(options or LogOptions(), observables=[each.name for each in NEEDS])
    paths, span = as_list(logs), TimeSpan.parsed(start, end)
    with in_file(", ".join(paths)):
        try:
            recordings, metric = _recorded(paths, span, options, on_log, progress)
            fitted = calibrate_recordings(recordings, METRIC_TYPES[metric], settings, progress)
        except MemoryError:
            message = "there is not enough memory to calibrate on this much. Use --to or --signals."
            raise InputError(message) from None
    text = calibrated_file(fitted.requirement, [Path(path).name for path in paths])
    requirement = requirement_of(parse_document(text, "the calibrated file"))
    return Calibrated(text, requirement, fitted.departures, fitted.series, fitted.warnings)


def _recorded(
    paths: Sequence[str],
    span: TimeSpan,
    options: LogOptions,
    on_log: Callable[[Log], None] | None,
    progress: Progress | None,
) -> tuple[list[Recording], str]:
    """With the name of their metric. A span in UTC may miss some of the logs."""
    recordings, metrics, room = [], set(), MAX_SAMPLES
    for path in paths:
        with open_logs(path, options, progress) as log:
            try:
                share = max(MAX_OBSERVED_SAMPLES // len(paths), _MIN_OBSERVED_SAMPLES)
                recordings.append(Recording.of(LogPart(log, span), share, max(room, 1)))
            except NoSamples:
                if span.is_in_utc and (recordings or path != paths[-1]):
                    continue
                raise
        room -= recordings[-1].size
        metrics.add(log.metric)
        if on_log:
            on_log(log)  # type: ignore[arg-type]
    if len(metrics) != 1:
        raise InputError("the logs must all hold the same metric.")
    return recordings, metrics.pop()


def _static(static: bool, position: str | Sequence[float] | None) -> Static | None:
    if position is None:
        return Static() if static else None
    try:
        numbers = list(map(float, position.split(",") if isinstance(position, str) else position))
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3):
        raise ValueError("must be LAT,LON or LAT,LON,HEIGHT, in degrees and metres: 48.1,11.6,560.")
    for key, number in zip(Static._fields, numbers, strict=False):
        validate_field(StaticTable, key.partition("_")[0], number)
    return Static(*numbers)


def _step(change: Quantity) -> Step:
    number, unit = units.parse_quantity(change)
    if unit not in ("db", "chips", "m", ""):
        raise units.wrong_unit(unit, ["dB", "chips", "m"])
    size = abs(float(number))
    if unit == "m":
        size *= GPS_CHIP_RATE_HZ / LIGHT_M_PER_S
    if not 0 < size <= MAX_CHANGE:
        raise ValueError(f"must be above zero, and at most {MAX_CHANGE}.")
    sign = 0  # Without a written sign, the metric's usual direction.
    if number < 0:
        sign = -1
    elif str(change).strip().startswith("+"):
        sign = 1
    name: Literal["dB", "chips"] = "dB" if unit == "db" else "chips"
    return Step(size, name, sign)
