"""A monitored clock log as text, JSON and CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, fields
from datetime import datetime
from typing import Any

from sigraim.gnss.time import utc_text
from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import Direction, budget, duration, plural, significant
from sigraim.tracking.drift.clock.result import ClockAlarm, ClockFit, ClockResult, NoiseLimits
from sigraim.tracking.drift.report import ClockReport

CSV_HEADERS = (*(field.name for field in fields(ClockAlarm)), "start_utc")
_MAX_LISTED_ROWS = 12


def verdict(report: ClockReport) -> str:
    """The first word of the headline."""
    if report.result.alarms:
        return "ALARM"
    return "NO ALARM" if report.passed else "UNAVAILABLE"


def alarm_line(alarm: ClockAlarm, utc: datetime | None) -> str:
    """An alarm that has just begun."""
    date = f" ({utc_text(utc)} UTC)" if utc else ""
    error = f"the clock is off by about {_error(alarm)} ns"
    return f"ALARM at {_time(alarm.start_s)} s{date}: {error} ({alarm.statistic})."


def _summary(result: ClockResult) -> str:
    """The figures behind the verdict, with any time that was not tested."""
    words = f"{_time(result.monitored_s)} s monitored"
    if result.too_short:
        words += ", which is less than tta"
    if result.alarms:
        words = f"{plural(len(result.alarms), 'alarm')} in {words}"
    if result.outages:
        after_fit = _time(result.after_fit_s)
        words += f"; blind for {_time(result.blind_s)} s of {after_fit} s"
    return f"{words}."


def clock_blocks(report: ClockReport) -> Iterator[Block]:
    """The report for a terminal."""
    result = report.result
    yield Text(f"{verdict(report)}: {_summary(result)}", "good" if report.passed else "bad")
    yield Text()
    yield Text(report.name or report.path, "strong")
    yield from _sensitivity(result)
    yield from _alarm_listing(report)
    yield from _listing(
        ("Outage from (s)", "To (s)", "Reason"),
        [(_time(o.start_s), _time(o.end_s), o.reason) for o in result.outages],
        "rrl",
    )
    yield Text()
    yield Text(
        f"{result.fit.epochs:,} epochs fitted and {result.epochs - result.fit.epochs:,} "
        f"monitored. Estimated drift {significant(result.fit.drift_ns_per_s)} ns/s. Noise in one "
        f"second: {_noises(result.fit)}. "
        f"The noise floor is {result.settings.noise_floor_ns:.3g} ns."
    )
    yield from _listing(
        ("Jump at (s)", "Size (ms)"),
        [(_time(time_s), f"{size_ms:+,}") for time_s, size_ms in result.jumps],
        "rr",
    )
    yield from _listing(
        ("Period from (s)", "To (s)", "ELL limit", "OL limit", "Early pull", "Late pull"),
        [
            (
                *map(_time, (period.start_s, period.end_s)),
                *map(significant, (period.ell_threshold, period.ol_threshold)),
                *map(_rounded_up, (period.early_pull_ns_per_s2, period.late_pull_ns_per_s2)),
            )
            for period in result.periods
        ],
        "rrrrrr",
    )


def clock_fields(report: ClockReport) -> dict[str, Any]:
    """The JSON fields."""
    result = report.result
    return {
        "name": report.name,
        "log": report.log.name,
        "passed": report.passed,
        "epochs": result.epochs,
        "alarms": [dict(zip(CSV_HEADERS, row, strict=True)) for row in clock_rows(report)],
        "outages": [asdict(outage) for outage in result.outages],
        "blind_s": result.blind_s,
        "monitored_s": result.monitored_s,
        "smallest_pull_ns_per_s2": result.smallest_pull_ns_per_s2,
        "rule": result.rule,
        "noise_limits": asdict(result.noise_limits) if result.noise_limits else None,
        "fit": asdict(result.fit),
        "periods": [asdict(period) for period in result.periods],
        "jumps": [{"time_s": time_s, "jump_ms": size_ms} for time_s, size_ms in result.jumps],
        "gaps": [{"start_s": start_s, "end_s": end_s} for start_s, end_s in result.gaps],
        "notes": report.log.notes,
    }


def clock_rows(report: ClockReport) -> list[list[object]]:
    """One CSV row per alarm."""
    return [[*astuple(alarm), _utc(report, alarm, "T", "Z")] for alarm in report.result.alarms]


def _alarm_listing(report: ClockReport) -> Iterator[Block]:
    headers = ("Alarm from (s)", "To (s)", "First crossed", "Rising from (s)", "Error (ns)", "UTC")
    rows = [
        (
            _time(a.start_s),
            _time(a.end_s),
            a.statistic,
            _time(a.change_s),
            _error(a),
            _utc(report, a) or "",
        )
        for a in report.result.alarms
    ]
    shown = slice(None if any(row[-1] for row in rows) else -1)
    yield from _listing(headers[shown], [row[shown] for row in rows], "rrlrrl"[shown])


def _utc(
    report: ClockReport, alarm: ClockAlarm, separator: str = " ", zone: str = ""
) -> str | None:
    utc = report.log.utc_at(alarm.start_s)
    return utc_text(utc, separator) + zone if utc else None


def _error(alarm: ClockAlarm) -> str:
    return f"{alarm.error_ns:+,.{0 if abs(alarm.error_ns) >= 10 else 1}f}"


def _sensitivity(result: ClockResult) -> Iterator[Block]:
    settings, limits = result.settings, result.noise_limits
    kind = "a bound" if limits else "estimated by simulation"
    yield Text(
        f"Smallest pull seen within {duration(settings.tta_s)}: "
        f"{_rounded_up(result.smallest_pull_ns_per_s2)} ns/s^2, {kind} for "
        f"beta = {budget(settings.beta)} and alpha = {budget(settings.alpha)} "
        f"per {duration(settings.t_alpha_s)}."
    )
    if limits:
        yield Text(
            f"It is proven for a Gaussian clock with noise up to: {_noises(limits, 'down')}. "
            f"The fit puts the chance of more at {budget(limits.risk)}, which both budgets include."
        )


def _noises(noises: ClockFit | NoiseLimits, direction: Direction = "nearest") -> str:
    return (
        f"phase {significant(noises.phase_noise_ns, 2, direction)} ns, "
        f"white frequency {significant(noises.white_frequency_ns, 2, direction)} ns, "
        f"random walk {significant(noises.random_walk_ns_per_s, 2, direction)} ns/s"
    )


def _listing(headers: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> Iterator[Block]:
    """A table of the first rows; nothing if there is none."""
    if rows:
        yield Text()
        yield Table(headers, rows[:_MAX_LISTED_ROWS], align)
    if len(rows) > _MAX_LISTED_ROWS:
        yield Text(f"--format json lists {len(rows) - _MAX_LISTED_ROWS:,} more.")


def _time(seconds: float) -> str:
    """To the millisecond."""
    return f"{seconds:.3f}".rstrip("0").rstrip(".")


def _rounded_up(pull: float) -> str:
    return significant(pull, 2, "up")
