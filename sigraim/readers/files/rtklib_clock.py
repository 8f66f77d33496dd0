"""The receiver's clock in an RTKLIB status file, from whichever constellations it was solved with.

A $CLK line is `$CLK,week,tow,status,receiver` and then values in ns:

    without PPP (rtkpos.c)   the clock of G, then the offsets from it of R, E, C (demo5: I, J)
    PPP in 2.4.3 (ppp.c)     the clocks of G and R, then their deviations
    PPP in demo5             the clocks of G, R, E and C, then their deviations

pntpos.c holds the value of an absent constellation at zero. So without GPS the first value is
zero, and each "offset" is a whole clock.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import median

from sigraim.errors import InputError
from sigraim.notices import Notice
from sigraim.readers import engine_warnings
from sigraim.readers.files import rtklib
from sigraim.readers.files.rtklib import Record
from sigraim.readers.source import Source

BACKWARD_PASS = "epoch of the backward pass"

_COLUMNS = "GRECIJ"
# GLONASS comes late, since its clock shifts with the frequency channels that are in view.
_PREFERENCE = "GECJRI"
_NAMES = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "I": "NavIC", "J": "QZSS"}
_FIRST_VALUE = 5
_MIN_VALUES = 4
_DEMO5_PPP_VALUES = 8
_ROVER = 1
# PPP starts each clock anew at every epoch with a deviation of 60 m, which an absent one keeps.
_UNOBSERVED_DEVIATION_NS = 200.0
# An offset between constellations is learned from so many epochs and then kept, so that a later
# pull on one of them is not learned away. The monitor's fault-free fit is at least as long.
_OFFSET_EPOCHS = 30

# Each solved constellation's clock bias in ns, by its letter.
Clocks = dict[str, float]


@dataclass
class ClockChain:
    """Makes one bias of the constellations' clocks, which differ by nearly constant offsets.

    Attributes:
        differences_ns: For each constellation, its first differences from that bias.
        offsets_ns: Their medians.
        late: The constellations whose offset was not learned at the start of the log.
        first_led_s: When each constellation first gave the bias.
        first_gps_s: The GPS time of the first epoch.
    """

    epochs: int = 0
    first_gps_s: float | None = None
    differences_ns: dict[str, list[float]] = field(default_factory=dict)
    offsets_ns: dict[str, float] = field(default_factory=dict)
    late: set[str] = field(default_factory=set)
    first_led_s: dict[str, float] = field(default_factory=dict)

    def bias_ns(self, time_s: float, clocks: Clocks) -> float:
        """The clock of the constellation whose offset is best known, less that offset."""
        if not clocks:
            return math.nan
        self.epochs += 1
        present = [letter for letter in _PREFERENCE if letter in clocks]
        leader = max(present, key=lambda letter: len(self.differences_ns.get(letter, ())))
        self.first_led_s.setdefault(leader, time_s)
        bias_ns = clocks[leader] - self.offsets_ns.get(leader, 0.0)
        for letter, clock_ns in clocks.items():
            differences_ns = self.differences_ns.setdefault(letter, [])
            if not differences_ns and self.epochs > _OFFSET_EPOCHS:
                self.late.add(letter)
            if len(differences_ns) < _OFFSET_EPOCHS:
                differences_ns.append(clock_ns - bias_ns)
                self.offsets_ns[letter] = median(differences_ns)
        return bias_ns

    @property
    def notes(self) -> list[Notice]:
        """Which clock was watched, unless it was that of GPS throughout."""
        if set(self.first_led_s) <= {"G"}:
            return []
        leaders = {_NAMES[letter]: at_s for letter, at_s in self.first_led_s.items()}
        return [engine_warnings.clock_not_from_gps(leaders)]

    @property
    def warnings(self) -> list[Notice]:
        """A late offset takes in whatever fault the constellation had when it came."""
        return [
            engine_warnings.late_offset(_NAMES[letter], at_s, self.offsets_ns[letter])
            for letter, at_s in self.first_led_s.items()
            if letter in self.late and self.offsets_ns[letter]
        ]


def read_clock(source: Source, chain: ClockChain) -> Iterator[tuple[float, float]]:
    """Each epoch's seconds from the first, and the rover's clock bias in ns or NaN."""
    ppp = False
    for time_s, record in _forward_pass(source):
        clocks: Clocks = {}
        if record:
            chain.first_gps_s = chain.first_gps_s or record.gps_s - time_s
            status, values_ns = int(record.fields[3]), _values_ns(record)
            # A PPP file keeps its layout in the epochs that are fixed, or only single-point.
            ppp = ppp or status == rtklib.PPP or len(values_ns) == _DEMO5_PPP_VALUES
            if status != rtklib.NO_SOLUTION:
                clocks = _ppp_clocks(values_ns) if ppp else _single_point_clocks(values_ns)
        yield time_s, chain.bias_ns(time_s, clocks)


def _single_point_clocks(values_ns: list[float]) -> Clocks:
    gps_ns, *offsets_ns = values_ns
    # With no other clock in the solution, a zero is a steered GPS clock that happens to be right.
    clocks = {"G": gps_ns} if gps_ns or not any(offsets_ns) else {}
    for letter, offset_ns in zip(_COLUMNS[1:], offsets_ns, strict=False):
        if offset_ns:
            clocks[letter] = gps_ns + offset_ns
    return {letter: clock_ns for letter, clock_ns in clocks.items() if math.isfinite(clock_ns)}


def _ppp_clocks(values_ns: list[float]) -> Clocks:
    count = len(values_ns) // 2
    columns = zip(_COLUMNS, values_ns[:count], values_ns[count:], strict=False)
    return {
        letter: clock_ns
        for letter, clock_ns, deviation_ns in columns
        if clock_ns and math.isfinite(clock_ns) and deviation_ns < _UNOBSERVED_DEVIATION_NS
    }


def _values_ns(record: Record) -> list[float]:
    return [float(value) for value in record.fields[_FIRST_VALUE:]]


def _is_rover_clock(source: Source, record: Record) -> bool:
    if record.name != b"$CLK":
        return False
    try:
        if len(_values_ns(record)) >= _MIN_VALUES and record.fields[3].isdigit():
            return int(record.fields[4]) == _ROVER
    except ValueError:
        pass
    source.skipped[rtklib.DAMAGED] += 1
    return False


def _forward_pass(source: Source) -> Iterator[tuple[float, Record | None]]:
    """The $CLK records in time order, then None at the file's end if that has no clock.

    A combined solution goes on with the same epochs backward (postpos.c), which are left out. Any
    other time out of order is an error: leaving out what follows it could hide a fault.
    """
    first_gps_s = end_s = math.nan
    previous: Record | None = None
    forward_s, forward_epochs, backward_epochs = -math.inf, 0, 0
    for record in rtklib.records(source):
        if math.isnan(first_gps_s):
            first_gps_s, end_s = record.gps_s, 0.0
        time_s = rtklib.elapsed_s(record.gps_s, first_gps_s)
        end_s = max(end_s, time_s)
        if not _is_rover_clock(source, record) or record == previous:
            continue
        if time_s > forward_s and not backward_epochs:
            forward_s, forward_epochs = time_s, forward_epochs + 1
            yield time_s, record
        elif backward_epochs and previous and record.gps_s >= previous.gps_s:
            raise _out_of_order(source, forward_s)
        else:
            backward_epochs += 1
        previous = record
    if not forward_epochs:
        raise source.error("holds no $CLK lines. Write the status file with rnx2rtkp -y 1 or -y 2.")
    if backward_epochs == 1:
        raise _out_of_order(source, forward_s)
    if backward_epochs and forward_epochs == 1:
        raise source.error("runs backward in time. Write it with a forward filter.")
    if backward_epochs:
        source.skipped[BACKWARD_PASS] += backward_epochs
    if end_s > forward_s:
        yield end_s, None


def _out_of_order(source: Source, last_s: float) -> InputError:
    return source.error(
        f"the epoch after that at {last_s:.10g} s is not later than it. Mend the time, and give "
        "each run of the engine a file of its own."
    )
