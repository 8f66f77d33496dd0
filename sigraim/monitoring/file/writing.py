"""A calibrated requirement as the text of its file."""

import json
from collections.abc import Iterator, Sequence
from fractions import Fraction

from sigraim.signal.calibrated.noise import BandNoise, Calibration, SignalNoise, step_of
from sigraim.signal.calibrated.usual import Usual
from sigraim.signal.requirement import Metric, Requirement

_LEVEL_NAMES = {"mean": "mean", "spread": "variance"}


def _quoted(text: str) -> str:
    safe = "".join(c if c.isprintable() else "?" for c in text[:200])
    return json.dumps(safe, ensure_ascii=False)


def _exact(number: Fraction, unit: str) -> str:
    short = f"{float(number):.12g}"
    return f'"{short if Fraction(short) == number else number} {unit}"'


def calibrated_file(requirement: Requirement, sources: Sequence[str]) -> str:
    """The text of a file that holds this requirement, whose one metric is calibrated."""
    (metric,) = requirement.metrics
    calibration = metric.calibration
    assert calibration
    is_spread = step_of(metric.change)[0] == "spread"
    step_unit = "dB" if is_spread else metric.kind.difference_unit
    lines = [
        f"name = {_quoted('Calibrated on ' + ', '.join(sources))}",
        "",
        "# You may edit the budgets, the size of the change and hold. For another tta, calibrate.",
        "[requirements]",
        f"tta = {_exact(requirement.tta_s, 's')}",
        f"t_alpha = {_exact(requirement.t_alpha_s, 's')}",
        f"alpha = {requirement.alpha!r}",
        f"beta = {requirement.beta!r}",
        f"channels = {requirement.channels}",
        "",
        *_metric_lines(metric, step_unit),
        *_calibration_lines(metric, calibration),
        *_usual_lines(calibration.usual),
        "# std is the step statistic's, and fade_std that of the same against a baseline ten times",
        "# as old. A tail lists the factors on its std at which a Gaussian covers the data down to",
        "# a probability of 1e-2, 1e-3 and so on.",
    ]
    for signal in calibration.signals:
        lines += _signal_lines(signal, step_unit)
    if calibration.bands:
        lines.append("# The same for the median over a band's signals, or over one system's in it.")
    for band in calibration.bands:
        lines += _band_lines(band)
    return "\n".join(lines)


def _metric_lines(metric: Metric, step_unit: str) -> Iterator[str]:
    statistic, step = step_of(metric.change)
    nominal, tuned = metric.change.nominal, metric.change.tuned
    unit, std_unit = metric.kind.unit, metric.kind.difference_unit
    yield "[metric]"
    yield f'type = "{metric.type}"'
    yield f"rate = {_exact(metric.rate_hz, 'Hz')}"
    if metric.scale != "linear":
        yield f'scale = "{metric.scale}"'
    level = _LEVEL_NAMES[statistic]
    yield f"# Only the step from nominal to tuned counts: {step:+.4g} {step_unit} in {level}."
    yield f'nominal = {{ mean = "{nominal.mean!r} {unit}", std = "{nominal.std!r} {std_unit}" }}'
    if statistic == "spread":
        yield f'tuned = {{ std = "{tuned.std!r} {unit}" }}'
    else:
        yield f'tuned = {{ mean = "{tuned.mean!r} {unit}" }}'
    yield ""


def _calibration_lines(metric: Metric, calibration: Calibration) -> list[str]:
    statistic, step = step_of(metric.change)
    direction = "up" if step > 0 else "down"
    level = _LEVEL_NAMES[statistic]
    return [
        f"# The step statistic is the window's {level} less that of the baseline before it.",
        "[metric.calibration]",
        f"version = {calibration.version}",
        f"window = {calibration.window}  # samples",
        f"baseline = {calibration.baseline}  # samples",
        f"period = {_exact(1 / metric.rate_hz, 's')}",
        f"hold = {_exact(calibration.hold_s, 's')}  # a longer alarm ends; its level is learned",
        f"slope = {calibration.slope!r}  # decades by which std grows as C/N0 falls by 10 dB",
        f"samples = {calibration.samples}",
        f'statistic = "{statistic}"',
        f'direction = "{"both" if calibration.two_sided else direction}"',
    ]


def _usual_lines(usual: Usual) -> Iterator[str]:
    if usual.flat_sky_dbhz is not None:
        yield f'flat_sky = "{usual.flat_sky_dbhz!r} dB-Hz"  # the GPS satellites were all alike'
    yield ""
    if site := usual.site:
        yield "# The receiver does not move. You may edit its position and the tolerance."
        yield "[metric.calibration.static]"
        yield f'latitude = "{site.latitude_deg!r} deg"'
        yield f'longitude = "{site.longitude_deg!r} deg"'
        if site.height_m is not None:
            yield f'height = "{site.height_m!r} m"  # above the ellipsoid'
        yield from (f'tolerance = "{site.tolerance_m!r} m"', "")
    if usual.code_carrier or usual.front_end:
        yield "# deviation is the furthest from typical; a threshold is twice that or more."
    if rate := usual.code_carrier:
        yield "[metric.calibration.code_carrier]"
        yield f'typical = "{rate.typical!r} m/s"'
        yield from (f'deviation = "{rate.deviation!r} m/s"', "")
    for (name, band), level in usual.front_end.items():
        yield "[[metric.calibration.front_end]]"
        yield from (f'name = "{name}"', f"band = {_quoted(band)}", f"typical = {level.typical!r}")
        yield from (f"deviation = {level.deviation!r}", "")


def _level_lines(noise: SignalNoise | BandNoise) -> Iterator[str]:
    if noise.typical_dbhz is not None:
        yield f'typical = "{noise.typical_dbhz!r} dB-Hz"'
        yield f'lowest = "{noise.lowest_dbhz!r} dB-Hz"'
        yield f'highest = "{noise.highest_dbhz!r} dB-Hz"'


def _signal_lines(signal: SignalNoise, unit: str) -> Iterator[str]:
    yield "[[metric.calibration.signal]]"
    yield f"name = {_quoted(signal.name)}"
    yield from _level_lines(signal)
    yield f'std = "{signal.std!r} {unit}"'
    yield f"alarm_tail = {list(signal.alarm_tail)}"
    yield f"miss_tail = {list(signal.miss_tail)}"
    if signal.fade:
        yield f'fade_std = "{signal.fade.std!r} {unit}"'
        yield f"fade_tail = {list(signal.fade.tail)}"
    yield ""


def _band_lines(band: BandNoise) -> Iterator[str]:
    yield "[[metric.calibration.band]]"
    yield f'name = "{band.group.band}"'
    if band.group.system:
        yield f'system = "{band.group.system}"'
    yield f"signals = {band.signals}"
    yield from _level_lines(band)
    yield f'std = "{band.step.std!r} dB"'
    yield f"tail = {list(band.step.tail)}"
    yield f'fade_std = "{band.fade.std!r} dB"'
    yield f"fade_tail = {list(band.fade.tail)}"
    yield ""
