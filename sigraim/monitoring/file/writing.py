"""A calibrated requirement as the text of its file."""

from __future__ import annotations

import json
from collections.abc import Sequence
from fractions import Fraction

from sigraim.signal.calibrated.noise import step_of
from sigraim.signal.file.calibration import FORMAT_VERSION
from sigraim.signal.requirement import Requirement


def _quoted(text: str) -> str:
    safe = "".join(c if c.isprintable() else "?" for c in text[:200])
    return json.dumps(safe, ensure_ascii=False)


def _exact(number: Fraction, unit: str) -> str:
    short = f"{float(number):.12g}"
    return f'"{short if Fraction(short) == number else number} {unit}"'


def calibrated_file(requirement: Requirement, sources: Sequence[str]) -> str:
    """The text of a file that holds this requirement, whose one metric is calibrated."""
    (metric,) = requirement.metrics
    calibration, change = metric.calibration, metric.change
    assert calibration
    statistic, step = step_of(change)
    is_cn0 = metric.type == "cn0"
    unit, std_unit = ("dB-Hz", "dB") if is_cn0 else ("chips", "chips")
    step_unit = "dB" if statistic == "spread" else std_unit
    tuned = f'mean = "{change.tuned.mean!r} {unit}"'
    if statistic == "spread":
        tuned = f'std = "{change.tuned.std!r} {unit}"'
    what = "variance" if statistic == "spread" else "mean"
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
        "[metric]",
        f'type = "{metric.type}"',
        f"rate = {_exact(metric.rate_hz, 'Hz')}",
        *(['scale = "db"'] if is_cn0 else []),
        f"# Only the step from nominal to tuned counts: {step:+.4g} {step_unit} in {what}.",
        f'nominal = {{ mean = "{change.nominal.mean!r} {unit}", '
        f'std = "{change.nominal.std!r} {std_unit}" }}',
        f"tuned = {{ {tuned} }}",
        "",
        f"# The statistic is the window's {what} less that of the baseline before it.",
        "[metric.calibration]",
        f"version = {FORMAT_VERSION}",
        f"window = {calibration.window}  # samples",
        f"baseline = {calibration.baseline}  # samples",
        f"period = {_exact(1 / metric.rate_hz, 's')}",
        f"hold = {_exact(calibration.hold_s, 's')}  # a longer alarm ends; its level is learned",
        f"slope = {calibration.slope!r}  # decades by which std grows as C/N0 falls by 10 dB",
        f"samples = {calibration.samples}",
        f'statistic = "{statistic}"',
        f'direction = "{"both" if calibration.two_sided else "up" if step > 0 else "down"}"',
        "",
        "# std is the statistic's. A tail lists the factors on it at which a Gaussian covers the",
        "# data down to a probability of 1e-2, 1e-3 and so on.",
    ]
    for signal in calibration.signals:
        levels = {key: getattr(signal, f"{key}_dbhz") for key in ("typical", "lowest", "highest")}
        lines += [
            "[[metric.calibration.signal]]",
            f"name = {_quoted(signal.name)}",
            *(f'{key} = "{level!r} dB-Hz"' for key, level in levels.items() if is_cn0),
            f'std = "{signal.std!r} {step_unit}"',
            f"alarm_tail = {list(signal.alarm_tail)}",
            f"miss_tail = {list(signal.miss_tail)}",
            "",
        ]
    return "\n".join(lines)
