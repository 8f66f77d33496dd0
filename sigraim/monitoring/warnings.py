"""What a user should know of a run or a calibration. Warnings bear on its verdict; notes do not."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

from sigraim.monitoring import policy
from sigraim.monitoring.checks import plausibility, receiver_flags
from sigraim.monitoring.checks.band_shift import BandShiftCheck
from sigraim.monitoring.checks.level import LEVEL
from sigraim.monitoring.checks.series.calibrated import CalibratedState
from sigraim.monitoring.groups import SKY
from sigraim.monitoring.pipeline import Lane, Monitor
from sigraim.monitoring.reading import LogPart
from sigraim.monitoring.records import Alarm, BandReport, Event
from sigraim.notices import Notice, note, warning, warnings_in
from sigraim.readers import Series
from sigraim.signal.calibrated.noise import OTHER, Group, signal_name

MAX_SERIES_NAMED = 6
MAX_TIMES_NAMED = 5

Stretches = Sequence[tuple[float, float]]


def on_log(log: LogPart, absent: Iterable[str], period_s: float) -> Iterator[Notice]:
    """`absent` are the requirement's metrics that the log does not hold."""
    start_s, end_s = log.start_s, log.reached_s
    yield from warnings_in(log.log.notes)
    for flag, missing_s in log.uncovered_s(period_s):
        text = f"The log does not reach {flag}: it lacks {missing_s:,.0f} s, which count as blind."
        yield warning("span-not-covered", text)
    for name in absent:
        yield warning("metric-not-in-log", f"{name} is not in this log, and was not monitored.")
    # A jump forward that leaves a gap is not among these: that is a loss of all signals.
    steps = [s for s in log.clock_steps if start_s <= s.time_s <= end_s and not s.is_gap]
    if steps:
        first = f"by {steps[0].step_s:+.6g} s at {steps[0].time_s:.10g} s"
        more = f", and {len(steps) - 1} more times" if len(steps) > 1 else ""
        yield warning(
            "receiver-clock-steps",
            f"The receiver's clock steps {first}{more}. A spoofer can cause that, or a restart.",
        )


def silent_stream(longest_s: float) -> Notice:
    text = f"The stream fell silent for up to {longest_s:.0f} s, with nothing tested."
    return warning("silent-stream", text)


def state_not_trusted(path: str, why: object, moved_to: str) -> Notice:
    text = f"The state {path} is {why}. It was moved to {moved_to}, and the monitor began afresh."
    return warning("state-not-trusted", text)


def state_not_written(error: object) -> Notice:
    return warning("state-not-written", f"A restart may have lost the state: {error}")


def on_acceptance(done_s: Sequence[float], needless_s: Sequence[float]) -> Iterator[Notice]:
    if done_s:
        named = ", ".join(f"{time_s:.10g} s" for time_s in done_s[-MAX_TIMES_NAMED:])
        text = f"The levels at {named} were accepted as normal. The noise is still as calibrated."
        yield warning("level-accepted", text)
    if needless_s:
        text = f"Nothing was accepted at {needless_s[0]:.10g} s: no event stood in the log then."
        yield warning("nothing-accepted", text)


def on_run(
    monitor: Monitor, events: Sequence[Event], alarms: Sequence[Alarm], bands: Sequence[BandReport]
) -> Iterator[Notice]:
    text = "Never back at its level from before an alarm, so the new one was taken as normal"
    relearned = (Series(a.satellite, a.signal) for a in alarms if a.ended == "relearned")
    yield from _naming(warning("level-relearned", text), relearned)
    by_level = (each for each in events if each.phases[0].signs[:1] == (LEVEL,))
    span_s = monitor.lead.setup.timing.span_s
    if unannounced := [each for each in by_level if each.end_s - each.start_s > span_s]:
        yield warning(
            "off-calibrated-level",
            "Far from the calibrated level, before any step was seen, "
            f"{times([(each.start_s, each.end_s) for each in unannounced])}. The signals may have "
            "been disturbed from the start, or very slowly. If the antenna or site has changed, "
            "calibrate again.",
        )
    channels, alpha = monitor.requirement.channels, monitor.requirement.alpha
    for lane in monitor.lanes:
        yield from _misfits(lane, monitor.state.names)
        yield from _doubts(lane)
        # Blind time counts only while every band is blind, so one band could hide behind another.
        blind = [b.band for b in bands if b.blind_s > policy.MOSTLY * lane.after_warm_up_s]
        if blind and len(bands) > 1:
            text = f"For most of the time, no test at all was available on {', '.join(blind)}."
            yield warning("band-blind", text)
        tally = lane.state.availability.tally
        if (at_once := tally.most_at_once) > channels:
            yield warning(
                "more-series-than-channels",
                f"Of {(tally.presence.samples.total > 0).sum()} series, up to {at_once} were "
                f"monitored at once, but channels = {channels}. So the receiver's false-alarm "
                f"budget is {min(at_once / channels * alpha, 1):.3g}, and not {alpha:.3g}. "
                f"Set channels = {at_once} to share alpha among them.",
            )
        if design := lane.result.design:
            yield from design.warnings()


def _misfits(lane: Lane, names: Sequence[Series]) -> Iterator[Notice]:
    """Where single series are not as the requirement has them."""
    metric, state = lane.result.metric, lane.state.series
    if isinstance(state, CalibratedState):
        text = "Noisier than calibrated for much of the time, and unavailable then"
        yield from _naming(warning("noisy-series", text), compress(names, state.noise.often_noisy))
        return
    text = "On average over one std from the nominal mean, so the figures do not hold"
    off_nominal = compress(names, state.quiet.off_nominal(metric))
    yield from _naming(warning("series-off-nominal", text), off_nominal)
    if excess := state.quiet.excess_correlation(metric):
        lag_1, time_s = excess
        assumed = f"{metric.rho:.2f}" if metric.rho else "independent samples"
        yield warning(
            "log-more-correlated",
            f"Neighbouring samples of this log have a correlation of {lag_1:.2f}, but the "
            f"requirement assumes {assumed}, so its figures do not hold. "
            f'Set correlation_time = "{time_s:.2g} s", or run sigraim calibrate.',
        )


def _doubts(lane: Lane) -> Iterator[Notice]:
    span_s, limits = lane.setup.timing.span_s, lane.setup.limits
    for name, flag in receiver_flags.FLAGS.items():
        if raised_s := lane.doubt_s(name).get(SKY):
            yield warning(
                "receiver-flag",
                f"The receiver raised its {flag.label} for {raised_s:.10g} s outside any event.",
            )
    steady = set(compress(limits.groups.names, limits.steady))
    gone = {
        group: time_s
        for group, time_s in lane.doubt_s(plausibility.MISSING).items()
        if time_s > (span_s if group in steady else policy.MOSTLY * lane.after_warm_up_s)
    }
    # A missing band stands for its constellations.
    if gone := {g: s for g, s in gone.items() if not (g.system and Group(g.band) in gone)}:
        yield warning(
            "signals-missing",
            f"Few or none of the calibrated signals were there: {_lengths(gone)}. They may "
            "have been jammed from the start, or lost one by one. If they are not logged on "
            "purpose, choose the others with --signals.",
        )
    if frozen_s := lane.doubt_s(plausibility.FROZEN).get(SKY):
        yield warning(
            "values-frozen",
            f"For {frozen_s:.0f} s, every signal repeated its C/N0, so nothing was "
            "available. The receiver or its driver may have hung.",
        )


def notes_on(lane: Lane, names: Sequence[Series]) -> Iterator[Notice]:
    metric, tally = lane.result.metric, lane.state.availability.tally
    if lane.state.rows.decimated:
        text = f"The log is faster than the requirement: decimated to {float(metric.rate_hz):g} Hz."
        yield note("log-decimated", text)
    for check in lane.state.checks:
        if isinstance(check, BandShiftCheck) and check.flex_power_s is not None:
            yield note(
                "flex-power",
                "GPS's encrypted P(Y) signals alone changed level, first at "
                f"{check.flex_power_s:.10g} s. That is likely flex power, which the satellites "
                "switch, and is no event.",
            )
    had_time = tally.presence.samples.total > 2 * lane.test.warm_up_rows
    yield from _naming(
        note("never-monitored", "Never monitored, for too many gaps or for want of a model"),
        compress(names, had_time & (tally.monitored_rows == 0)),
    )
    if not (calibration := metric.calibration):
        return
    fitted = {signal.name.upper() for signal in calibration.signals}
    monitored = compress(names, tally.monitored_rows > 0)
    yield from _naming(
        note("not-calibrated", f'Not in the calibration, so monitored with its model "{OTHER}"'),
        (each for each in monitored if signal_name(*each).upper() not in fitted),
    )
    yield from _naming(
        note(
            "back-late", "Back after more than the hold time, at a level that was taken as normal"
        ),
        compress(names, tally.presence.came_back_late),
    )
    if calibration.version == 1:
        yield note(
            "calibration-version-1",
            "The calibration is of version 1: it has no band test, and its fade test is not "
            "calibrated. Run sigraim calibrate again to get both.",
        )


def loss_left_out(log: str, times_s: Stretches) -> Notice:
    text = f"{log} loses most signals {times(times_s)}. That was left out."
    return warning("calibration-loss", text)


def disturbance_fitted(log: str, bands: list[str], size_db: float, times_s: Stretches) -> Notice:
    return warning(
        "calibration-disturbed",
        f"{log} has a disturbance: the signals of {', '.join(bands)} move together by up "
        f"to {size_db:.1f} dB {times(times_s)}. That was fitted as normal, and raises the "
        "thresholds. If it was interference, leave it out with --from and --to.",
    )


def dips_left_out(log: str, band: str, times_s: Stretches) -> Notice:
    return warning(
        "calibration-dips",
        f"{log} has brief dips of {band} {times(times_s)}. They were left out, or {band} would "
        "never be available. Dips like them will be events.",
    )


def signals_left_out(names: Sequence[str]) -> Notice:
    return warning(
        "calibration-signals-left-out",
        f"Left out, as too slow, patchy or brief to be fitted: {', '.join(names[:20])}"
        f"{' and more' if names[20:] else ''}. If some come at a lower rate, calibrate and "
        "monitor those apart, with --signals.",
    )


def window_chosen(period_s: float, tta_s: float) -> Notice:
    return note(
        "calibration-window-chosen",
        f"With an epoch every {period_s:g} s, the time to alert was set to {tta_s:g} s, and not "
        f"the usual {policy.USUAL_TTA_S} s. --tta chooses another.",
    )


def unexplained_moves(times_s: Stretches) -> Notice:
    text = f"A band moved {times(times_s)}, too little for an event. That was not taken as normal."
    return warning("unexplained-move", text)


def nothing_drawn() -> Notice:
    text = "No plot or report was written: it takes one station, and one that has a quiet part."
    return warning("nothing-drawn", text)


def quiet_not_proven() -> Notice:
    return note(
        "quiet-not-proven",
        "Nothing proves that the parts taken as normal are free of attacks. One that is steady "
        "from the first epoch on may have been learned.",
    )


def calibration_decimated() -> Notice:
    text = "Some samples came faster than the others, and were decimated."
    return warning("calibration-decimated", text)


def _naming(notice: Notice, series: Iterable[Series]) -> Iterator[Notice]:
    """The notice with the first few of the series that it concerns, if there are any."""
    if names := [str(each) for each in sorted(set(series))]:
        more = f" and {len(names) - MAX_SERIES_NAMED} more" if names[MAX_SERIES_NAMED:] else ""
        text = f"{notice}: {', '.join(names[:MAX_SERIES_NAMED])}{more}."
        yield Notice(notice.severity, notice.code, text)


def _lengths(times_s: dict[Group, float]) -> str:
    return ", ".join(f"{group.label} for {time_s:.0f} s" for group, time_s in times_s.items())


def times(times_s: Stretches) -> str:
    named = [
        f"from {start:.0f} s to {end:.0f} s" if end > start else f"at {start:.0f} s"
        for start, end in times_s[:MAX_TIMES_NAMED]
    ]
    if len(times_s) > MAX_TIMES_NAMED:
        named.append(f"and {len(times_s) - MAX_TIMES_NAMED} more times")
    return ", ".join(named)
