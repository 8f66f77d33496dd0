"""The clock bias that a receiver reports in its own log."""

import math
from collections.abc import Iterator
from datetime import datetime

from sigraim.gnss.observables import CLOCK_BIAS
from sigraim.gnss.time import utc_from_gps
from sigraim.notices import Notice
from sigraim.readers import engine_warnings
from sigraim.readers.collector import Collector
from sigraim.readers.log import Log
from sigraim.readers.samples import LogOptions
from sigraim.readers.source import Source
from sigraim.readers.streams import reader as streams
from sigraim.readers.streams.report import AnyReport, ReceiverReport
from sigraim.readers.timing.stamps import BLANK, SAME_TIME_S
from sigraim.sampling import GAP_IN_PERIODS

_CLOCK_ONLY = LogOptions(observables=(CLOCK_BIAS.name,))
# A free crystal leaves this band within 300 s, unless its frequency is right to 7e-9.
_STEERED_NS = 1000.0
_ADVICE = "Log UBX NAV-CLOCK or SBF PVTGeodetic, or solve the log with rnx2rtkp -y 1."


class ReceiverClock:
    """Iterate over it, once, for each epoch's seconds from the first and its bias in ns or NaN."""

    def __init__(self, source: Source, log_format: str):
        self._source = source
        has_own_times = log_format in streams.FORMATS and log_format != "gpsd"
        self._clock = _MessageClock(source, log_format) if has_own_times else _EpochClock(source)
        self.utc_at = self._clock.utc_at
        self.notes: list[Notice] = []
        self._largest_ns = 0.0

    def __iter__(self) -> Iterator[tuple[float, float]]:
        last_s, step_s = -math.inf, math.inf
        for time_s, bias_s in self._clock:
            if time_s > last_s:
                step_s, last_s = min(step_s, time_s - last_s), time_s
                self._largest_ns = max(self._largest_ns, abs(bias_s * 1e9))
                yield time_s, bias_s * 1e9
        if last_s < 0:
            raise self._source.error(f"holds no clock bias. {_ADVICE}")
        if not self._largest_ns:
            raise self._source.error(f"gives a clock bias of 0 throughout. {_ADVICE}")
        # A clock may be logged less often than the signals, and a log may end within an epoch.
        if self._clock.end_s - last_s > GAP_IN_PERIODS * step_s:
            yield self._clock.end_s, math.nan

    @property
    def warnings(self) -> list[Notice]:
        """What the bias cannot show."""
        if self._largest_ns < _STEERED_NS:
            return [*self._clock.warnings, engine_warnings.steered_clock(self._largest_ns)]
        return self._clock.warnings


class _MessageClock:
    """UBX and SBF time each bias themselves, so no C/N0 is needed, at any rate.

    Times count from the first bias. `end_s` is that of the latest message of any kind.
    """

    def __init__(self, source: Source, log_format: str):
        collector = Collector(source, log_format, _CLOCK_ONLY)
        self._reports = streams.decoded(source, collector, _CLOCK_ONLY)
        self._first_gps_s: float | None = None
        self.end_s = 0.0
        self.warnings: list[Notice] = []

    def utc_at(self, time_s: float) -> datetime | None:
        return None if self._first_gps_s is None else utc_from_gps(self._first_gps_s + time_s)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        last, time_s, step_s, set_back_s = BLANK, 0.0, 1.0, 0.0
        for report in self._reports:
            stamp, bias_s = report.stamp, _bias_s(report)
            since_s = stamp.since(last)
            if stamp.is_blank or not stamp.is_set:
                continue
            if math.isnan(bias_s):
                if not last.is_blank:
                    self.end_s = max(self.end_s, round(time_s + since_s, 3))
                    if self._first_gps_s is None and stamp.gps_s is not None:
                        self._first_gps_s = round(stamp.gps_s - since_s - time_s, 3)
                continue
            if abs(since_s) < SAME_TIME_S:
                continue
            if since_s < 0:  # The clock ran on, so it is now that much ahead of the reported time.
                set_back_s += step_s - since_s
            elif since_s > 0:
                step_s = since_s
            if not last.is_blank:
                time_s = round(time_s + step_s, 6)
            last, self.end_s = stamp, time_s
            yield time_s, bias_s + set_back_s


def _bias_s(report: AnyReport) -> float:
    values = report.values if isinstance(report, ReceiverReport) else ()
    biases_s = (value for each, value, _ in values if each is CLOCK_BIAS)
    return next((s for s in biases_s if CLOCK_BIAS.low <= s <= CLOCK_BIAS.high), math.nan)


class _EpochClock:
    """The other formats give a bias with an epoch's signals. Times count from the first bias."""

    def __init__(self, source: Source):
        self._log = Log(source, _CLOCK_ONLY)
        self._first_s: float | None = None
        self.end_s = 0.0

    def utc_at(self, time_s: float) -> datetime | None:
        return self._log.utc_at(time_s + (self._first_s or 0.0))

    def __iter__(self) -> Iterator[tuple[float, float]]:
        for chunk in self._log:
            for track in chunk.receiver:
                if self._first_s is None:
                    self._first_s = float(track.time_s[0])
                times_s = track.time_s - self._first_s
                yield from zip(times_s.tolist(), track.value.tolist(), strict=True)
            self.end_s = chunk.end_s - (self._first_s or 0.0)

    @property
    def warnings(self) -> list[Notice]:
        return [engine_warnings.time_step(s) for s in self._log.clock_steps if not s.is_gap]
