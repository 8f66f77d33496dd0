"""The clock bias that a receiver reports in its own log, such as UBX or SBF."""

import math
from collections.abc import Iterator

from sigraim.gnss.observables import CLOCK_BIAS
from sigraim.notices import Notice
from sigraim.readers import engine_warnings
from sigraim.readers.log import Log
from sigraim.readers.samples import LogOptions
from sigraim.readers.source import Source
from sigraim.sampling import GAP_IN_PERIODS

# A free crystal leaves this band within the shortest fit, unless it is right to 3e-8.
_STEERED_NS = 1000.0
_ADVICE = {
    "ubx": "Switch on the UBX message NAV-CLOCK.",
    "sbf": "Switch on the block PVTGeodetic or PVTCartesian.",
}
_OTHERWISE = "Log UBX NAV-CLOCK or SBF PVTGeodetic, or solve the log with rnx2rtkp -y 1."


class ReceiverClock:
    """Iterate over it, once, for each epoch's seconds from the first and its bias in ns."""

    def __init__(self, source: Source):
        self.log = Log(source, LogOptions(observables=(CLOCK_BIAS.name,)))
        self.utc_at = self.log.utc_at
        self._source = source
        self._largest_ns = 0.0

    def __iter__(self) -> Iterator[tuple[float, float]]:
        # The first epoch also gets the values from before it, so its own is not known.
        yield 0.0, math.nan
        last_s = step_s = end_s = 0.0
        for chunk in self.log:
            end_s = chunk.end_s
            for track in chunk.receiver:
                for time_s, bias_s in zip(track.time_s.tolist(), track.value.tolist(), strict=True):
                    if time_s > last_s:
                        step_s, last_s = min(step_s or math.inf, time_s - last_s), time_s
                        self._largest_ns = max(self._largest_ns, abs(bias_s * 1e9))
                        yield time_s, bias_s * 1e9
        advice = _ADVICE.get(self.log.format, _OTHERWISE)
        if not last_s:
            raise self._source.error(f"holds no clock bias. {advice}")
        if not self._largest_ns:
            raise self._source.error(f"gives a clock bias of 0 throughout. {_OTHERWISE}")
        # A clock may be logged less often than the signals, and a log may end within an epoch.
        if end_s - last_s > GAP_IN_PERIODS * step_s:
            yield end_s, math.nan

    @property
    def notes(self) -> list[Notice]:
        """Those of the log."""
        return list(self.log.notes)

    @property
    def warnings(self) -> list[Notice]:
        """What the bias cannot show."""
        found = [engine_warnings.time_step(s) for s in self.log.clock_steps if not s.is_gap]
        if self._largest_ns < _STEERED_NS:
            found.append(engine_warnings.steered_clock(self._largest_ns))
        return found
