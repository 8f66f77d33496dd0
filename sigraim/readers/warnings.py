"""What there is to say about a log that could be read. The streams have their own sentences."""

from collections.abc import Mapping, Sequence

from sigraim.notices import Notice, note, warning
from sigraim.readers.timing.stamps import ClockStep

_MAX_STEP_NOTES = 3
_MAX_LISTED_COLUMNS = 10

CUT_OFF = warning(
    "log-cut-off",
    "The compressed data is cut off. What is missing was not tested, and may hold a fault.",
)
DEFAULT_TIME = note(
    "log-default-time", "The receiver's time before its first fix was a default, and is not used."
)
STATUS_BEFORE_RAW = note(
    "android-status-rows", "C/N0 is read from Status rows until the Raw rows begin."
)
MENDED_TIMES = note(
    "table-mended-times", "Some blank or stray times were placed by their series' other rows."
)
BARE_NUMBERS = note(
    "table-bare-numbers",
    "Bare satellite numbers are read as GPS, SBAS or QZSS, and some are none of these. "
    "If a column gives the constellation, name it with --system-column.",
)


def skipped(counts: Mapping[str, int]) -> Notice:
    listed = "; ".join(f"{reason} ({count:,})" for reason, count in counts.items())
    return note("log-skipped", f"skipped: {listed}.")


def damaged_ends(unread_s: float) -> Notice:
    return warning(
        "log-damaged-ends",
        f"About {unread_s:,.0f} s at the start or the end cannot be read, going by their size. "
        "They were not tested, and may hold a fault.",
    )


def blank_times(count: int) -> Notice:
    return note(
        "log-blank-times",
        f"Epochs without a usable time ({count:,}) were counted on at the usual interval.",
    )


def stray_times(count: int) -> Notice:
    return note(
        "log-stray-times",
        f"Times that disagree with their neighbours ({count:,}) were not believed, and their "
        "samples were placed by those neighbours.",
    )


def dropped_times(count: int) -> Notice:
    return note(
        "log-dropped-times",
        f"Times that are out of order ({count:,}) were not believed. No epoch was free for their "
        "samples, which were left out.",
    )


def clock_jumps(jumps: Sequence[ClockStep]) -> list[Notice]:
    steps = [jump for jump in jumps if not jump.is_gap]
    notes = [
        note(
            "log-clock-step",
            f"The clock steps {'back' if step.step_s < 0 else 'forward'} by "
            f"{abs(step.step_s):.10g} s at {step.time_s:.10g} s. A restart, joined files or a "
            "spoofer can cause that. What follows is placed at the usual interval.",
        )
        for step in steps[:_MAX_STEP_NOTES]
    ]
    if len(steps) > _MAX_STEP_NOTES:
        notes.append(note("log-clock-steps", f"The clock steps {len(steps):,} times in all."))
    if gaps := [jump for jump in jumps if jump.is_gap]:
        longest = max(gaps, key=lambda gap: gap.step_s)
        how_often = "" if len(gaps) == 1 else f" {len(gaps):,} times, and most"
        text = (
            f"The clock jumps forward{how_often} by {longest.step_s:.10g} s, to "
            f"{longest.time_s:.10g} s. That is a pause in the log or a step of the clock, "
            "and is kept as a gap."
        )
        notes.append(note("log-clock-gap", text))
    return notes


def conflicts_left_out(conflicts: str) -> Notice:
    return note(
        "log-conflicting-samples",
        f"{conflicts} They were left out, and a fault in them is not seen: the receiver may have "
        "lost its time, or report two signals under one name.",
    )


def hardly_dbhz(highest: float) -> Notice:
    text = f"No C/N0 reaches {highest:g}, so these values are hardly in dB-Hz."
    return note("log-hardly-dbhz", text)


def unmatched_pattern(pattern: str) -> Notice:
    return note("log-unmatched-pattern", f"No series matches {pattern!r} of --signals.")


def impossible_band(system: str, series: str) -> Notice:
    return note(
        "log-impossible-band",
        f"{system} has no such band: {series}. The log has the constellation or the frequency "
        "wrong.",
    )


def needless_columns(log_format: str) -> Notice:
    text = f"The options for columns do not apply to {log_format} logs."
    return note("log-needless-columns", text)


def strength_unit(unit: str) -> Notice:
    return note(
        "rinex-strength-unit",
        f"The header gives signal strength in {unit!r}, not dB-Hz. Changes in dB hold, but the "
        "levels may not be C/N0.",
    )


def time_read_as(label: str, reading: str, otherwise: str) -> Notice:
    return note(
        "table-time-guessed",
        f"The column {label!r} is read as {reading}. If it is not, {otherwise}.",
    )


def unread_columns(labels: Sequence[str]) -> Notice:
    return note(
        "table-unread-columns",
        f"These columns were not read: {', '.join(labels[:_MAX_LISTED_COLUMNS])}. If they are "
        "series too, name each series with --value-column.",
    )


def unknown_constellations(label: str) -> Notice:
    return note(
        "table-unknown-constellations",
        f"Some constellations in the column {label!r} are not known, and their satellites keep "
        "the table's names. Write GPS, GLONASS and so on, or G, R, E and C.",
    )


SAM_NULLED = warning(
    "sam-nulled-by-loop",
    "This SAM rests on early and late alone. If they are the loop's own, it keeps them equal, and "
    "the SAM is blind to a steady reflection. Add --very-early, --very-late and --flank.",
)
SMOOTHED_CN0 = note(
    "sdr-smoothed-cn0",
    "GNSS-SDR smooths its C/N0, which may lag by 10 s or more. The time to alert omits that.",
)


def one_dump_rate(step_ms: int) -> Notice:
    return note(
        "sdr-one-rate",
        f"The dump's records begin and stay {step_ms} ms apart, so the loop's pull-in cannot be "
        "told from its tracking, and is read too. Leave it out with --from.",
    )


def needless_sample_rate(log_format: str) -> Notice:
    text = f"--sample-rate is for GNSS-SDR's dumps, and does not apply to {log_format} logs."
    return note("log-needless-sample-rate", text)
