"""The code residuals of RTKLIB's single-point solutions, and what the engine did to them.

The behaviour is that of pntpos.c, in RTKLIB 2.4.3 and in its demo5 fork. Both write nothing for
an epoch without a solution, and list only the satellites that they used.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from sigraim.notices import Notice
from sigraim.readers import engine_warnings
from sigraim.readers.files import rtklib
from sigraim.readers.files.rtklib import Record, SatelliteLine
from sigraim.readers.source import Source

_SINGLE_POINT = "Run rnx2rtkp in single-point mode, -p 0."


@dataclass
class EngineHabits:
    """What the epochs so far show of the engine that wrote them."""

    hides_faults: bool = False
    qzss_on_gps_clock: bool = False
    marked_invalid: set[str] = field(default_factory=set)
    untested_frequencies: set[int] = field(default_factory=set)

    @property
    def shared_clocks(self) -> tuple[str, ...]:
        """SBAS is always on the GPS clock. QZSS is too in 2.4.3, and in some builds of demo5."""
        return ("GJS",) if self.hides_faults or self.qzss_on_gps_clock else ("GS",)

    @property
    def warnings(self) -> Iterator[Notice]:
        """Why "no alarm" may say less than it seems to."""
        if self.hides_faults:
            yield engine_warnings.HIDES_FAULTS
        if self.marked_invalid:
            yield engine_warnings.marked_invalid(self.marked_invalid)
        if self.untested_frequencies:
            yield engine_warnings.untested_frequencies(self.untested_frequencies)


def read_epochs(
    source: Source, habits: EngineHabits
) -> Iterator[tuple[float, list[SatelliteLine]]]:
    """Each epoch's seconds from the first, and its measured satellites, of which it may have none.

    `habits` is filled in on the way.
    """
    first_gps_s: float | None = None
    last_s = 0.0
    for gps_s, records in groupby(rtklib.records(source), key=lambda record: record.gps_s):
        first_gps_s = gps_s if first_gps_s is None else first_gps_s
        time_s = rtklib.elapsed_s(gps_s, first_gps_s)
        status, lines = _status_and_lines(source, list(records))
        place = f"the epoch at {time_s:.10g} s"
        if reason := _not_single_point(status, lines):
            raise source.error(f"{place} is {reason}. {_SINGLE_POINT}")
        if time_s < last_s:
            raise source.error(
                f"{place} is out of time order: it follows that at {last_s:.10g} s. "
                "Give each run of the engine a file of its own."
            )
        last_s = time_s
        if len({(line.name, line.frequency) for line in lines}) < len(lines):
            source.skipped["repeated sample"] += 1
        refuse_skipped(source, f", in or just after {place}")
        yield time_s, [] if status == rtklib.NO_SOLUTION else _measured(lines, habits)


def refuse_skipped(source: Source, place: str = "") -> None:
    """A line of residuals that was left out is an error, since it could hold the fault."""
    for reason in source.skipped:
        raise source.error(
            f"{reason}{place}. What cannot be read could hold a fault: mend the file."
        )


def _status_and_lines(
    source: Source, records: list[Record]
) -> tuple[int | None, list[SatelliteLine]]:
    """The status is None in a file from which all but the $SAT lines were taken out."""
    status, lines = None, []
    for record in records:
        if record.name == b"$SAT":
            if line := rtklib.satellite_line(source, record):
                lines.append(line)
        elif record.fields[3].isdigit():
            status = int(record.fields[3])
        else:
            source.skipped[rtklib.DAMAGED] += 1
    return status, lines


def _not_single_point(status: int | None, lines: list[SatelliteLine]) -> str | None:
    """What kind of solution this is, and why it cannot be tested; None if it can."""
    if status in (rtklib.FIXED, rtklib.FLOAT, rtklib.DGPS):
        return "a differential or fixed solution, whose residuals are double differences"
    if status == rtklib.PPP:
        return (
            "a PPP solution. Its position rests on the carrier phase and on earlier epochs, and "
            "its filter sets outliers aside, so a test of its code residuals protects nothing"
        )
    if status is None and any(line.phase_residual_m for line in lines):
        return "a carrier-phase solution, which a test of the code residuals does not protect"
    if status not in (None, rtklib.NO_SOLUTION, rtklib.SBAS, rtklib.SINGLE):
        return f"a solution of the unknown status {status}"
    return None


def _measured(lines: list[SatelliteLine], habits: EngineHabits) -> list[SatelliteLine]:
    """The lines that hold a measurement on the first frequency."""
    habits.hides_faults |= not all(line.from_demo5 for line in lines)
    habits.untested_frequencies.update(
        line.frequency for line in lines if line.frequency != 1 and line.code_residual_m
    )
    measured = [line for line in lines if line.frequency == 1]
    # A code solution leaves every flag at 0. Where some are set, a zero without one is a filler.
    if any(line.valid for line in measured):
        measured = [line for line in measured if line.valid or line.code_residual_m]
        habits.marked_invalid.update(line.name for line in measured if not line.valid)
    # Residuals with a clock of their own have a weighted sum of zero, so never all one sign.
    qzss_m = [line.code_residual_m for line in measured if line.name.startswith("J")]
    if qzss_m and (min(qzss_m) > 0 or max(qzss_m) < 0):
        habits.qzss_on_gps_clock = True
    return measured
