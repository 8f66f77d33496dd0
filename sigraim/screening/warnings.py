"""What a user should know of a screening. Warnings bear on its verdict; notes do not."""

from collections.abc import Iterator

from sigraim.notices import Notice, note, warning
from sigraim.screening import policy
from sigraim.screening.report import ScreenReport, Tally
from sigraim.screening.sky import MAX_ORBIT_AGE_DAYS, Sky

# A receiver on a hill does track a few satellites under the horizon.
_MAX_BELOW_HORIZON = 0.05


def on_run(report: ScreenReport, tally: Tally, sky: Sky | None) -> Iterator[Notice]:
    if report.too_few_s > policy.SETTLE_S + policy.JITTER_S or not report.usable:
        yield warning(
            "screen-too-few-satellites",
            f"For {report.too_few_s:,.0f} s the usable satellites were too few for a fix. Gaps in "
            "the log count toward that.",
        )
    if report.filled:
        yield warning(
            "screen-filled-up",
            f"{report.filled:,} rejected samples were kept, to fill {report.filled_epochs:,} "
            "epochs up. A fix from those epochs may be far off.",
        )
    if tally.faint_epochs:
        yield warning(
            "screen-faint-sky",
            f"In {tally.faint_epochs:,} epochs no signal had lately reached "
            f"{policy.MIN_REFERENCE_DBHZ:g} dB-Hz. The sky may be blocked or the antenna weak, "
            "and what passed may be reflections.",
        )
    if tally.slow_epochs > report.epochs / 2:
        yield warning(
            "screen-slow-log",
            f"Most epochs are over {policy.SETTLE_S:g} s apart, so a verdict rests on a sample or "
            "two. The method's error rates were measured at 1 Hz.",
        )
    if tally.below_horizon > _MAX_BELOW_HORIZON * tally.with_elevation:
        yield warning(
            "screen-below-horizon",
            f"{tally.below_horizon:,} samples are of satellites under the horizon. Check the "
            "position, and the date of the log.",
        )
    if unknown := report.samples - report.with_elevation:
        yield _without_elevation(unknown, sky)


def _without_elevation(samples: int, sky: Sky | None) -> Notice:
    text = f"{samples:,} samples have no elevation, and were judged as if at "
    text += f"{policy.ASSUMED_ELEVATION_DEG:g} degrees."
    if sky is None:
        return note("screen-no-elevation", f"{text} --nav gives elevations.")
    if not sky.is_dated:
        cause = "The log has no date, which orbits need."
    elif not sky.has_orbits:
        cause = f"No orbit is within {MAX_ORBIT_AGE_DAYS} days of the log."
    elif sky.place_from is None:
        cause = "The log gives no position and no rough fix. Give --site."
    else:
        return note("screen-no-orbit", f"{text} Their satellites had no orbit, or no fix yet.")
    return warning("screen-orbits-unused", f"{text} {cause}")
