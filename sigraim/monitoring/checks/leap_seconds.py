"""The leap seconds change, though no leap second is due. That moves UTC and leaves GPS time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from sigraim.gnss.observables import LEAP_SECONDS, REPORTED_TIME
from sigraim.gnss.time import GPS_EPOCH, leap_seconds_at
from sigraim.monitoring.checks.evidence import Sign, View
from sigraim.monitoring.history import LastKnown, RunningTotal

# The months and days on either side of the two midnights at which leap seconds are put in.
_LEAP_DAYS = ((6, 30), (7, 1), (12, 31), (1, 1))


@dataclass
class LeapSecondsCheck:
    """The sign stands until the count is `normal` again: as it began, or as the date has it."""

    needs = (LEAP_SECONDS, REPORTED_TIME)
    normal: float | None = None
    known: LastKnown = field(default_factory=LastKnown)
    reports: RunningTotal = field(default_factory=RunningTotal)

    def examine(self, view: View) -> Iterator[Sign]:
        reported = [view.block.receiver.get((each.name, ""), view.unknown) for each in self.needs]
        last = self.known.last[0] if self.known.last.size else np.nan
        count, gps_s = self.known.of(np.column_stack(reported)).T
        score = np.abs(count - (np.nan if self.normal is None else self.normal))
        changes = ~np.isnan(count) & (count != np.append(last, count[:-1]))
        for row in np.flatnonzero(changes).tolist():
            now, at_s = float(count[row]), float(gps_s[row])
            is_expected = self.normal is None or (abs(now - self.normal) == 1 and _is_due(at_s))
            if is_expected or (not math.isnan(at_s) and now == leap_seconds_at(at_s)):
                self.normal = now
            score[row:] = now != self.normal
            score[row] = not is_expected
        # A header gives the count once, which leaves nothing to compare.
        score[self.reports.of(~np.isnan(reported[0][:, None]))[:, 0] < 2] = np.nan
        yield Sign(
            "leap-seconds",
            "time",
            view.on_bands(np.minimum(score, 1)),
            of_spoofing=True,
            wants="the leap seconds (RXM-RAWX, NAV-TIMEGPS, ReceiverTime, TPV)",
        )


def _is_due(gps_s: float) -> bool:
    if math.isnan(gps_s):
        return False
    day = GPS_EPOCH + timedelta(seconds=gps_s)
    return (day.month, day.day) in _LEAP_DAYS


CHECK = LeapSecondsCheck
