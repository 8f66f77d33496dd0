"""Put each reading of a log's clock on one rising timeline.

A stamp that follows the last trusted one at about the usual interval is believed at once. Any
other is held until a later stamp decides. If that one goes on from the held stamp, the clock did
jump. If it goes on from the trusted one, the held stamp was a stray, and its samples go between
the two. An epoch with a blank stamp is counted on at the usual interval.

Below, a held stamp is a suspect, and the later one that decides is its witness.
"""

import math
from collections import Counter
from enum import Enum, auto
from itertools import pairwise

from sigraim.gnss.time import DAY_S
from sigraim.readers.timing.cadence import Cadence
from sigraim.readers.timing.calendar import YEAR_S, Calendar, is_date
from sigraim.readers.timing.front import Front
from sigraim.readers.timing.opening import MIN_VOTING_STAMPS, Opening, is_far
from sigraim.readers.timing.stamps import BLANK, SAME_TIME_S, TIME_DECIMALS, Reading, Stamp

MAX_HELD_READINGS = 5

_MAX_REGULAR_INTERVALS = 1.6  # An uneven rate can give steps of 1.5 intervals, and no gap.
_MIN_STEADY_EPOCHS = 3
# A shorter gap is not worth a report.
_MIN_REPORTED_S, _MIN_REPORTED_INTERVALS = 5.0, 5
# A jump forward by about as much as the clock has stepped back undoes that. A pause may add to it.
_MIN_UNDOING_SHARE, _MAX_UNDOING_SHARE = 0.9, 1.5

# Files are cut on the hour, of UTC or of GPS time.
_HOUR_S, _NEAR_HOUR_S = 3600, 30


def _is_date_jump(stamp: Stamp, skipped_s: float) -> bool:
    """Whether the date jumps while the time of day runs on, as it hardly does after a pause."""
    if stamp.gps_s is not None and abs(math.remainder(stamp.gps_s, _HOUR_S)) <= _NEAR_HOUR_S:
        return False  # Whole files may be missing.
    return skipped_s > DAY_S / 2 and abs(math.remainder(skipped_s, DAY_S)) <= _MIN_REPORTED_S


class Fate(Enum):
    """What became of a stamp."""

    TRUSTED = auto()
    BLANK = auto()  # Counted on from the epoch before.
    STRAY = auto()  # Placed by its neighbours.
    DROPPED = auto()  # A stray, with no free epoch between its neighbours.


class LogTimeline:
    """Sets the `time_s` of readings, in the order in which they were added.

    Attributes:
        calendar: The date and the clock's steps.
        cadence: The usual interval.
        tally: How many readings met each fate.
        runs_backward: Whether the log begins with falling times, as a reversed one does.
    """

    def __init__(self, live: bool, rate_hz: float | None):
        self.calendar = Calendar()
        self.cadence = Cadence()
        self.tally: Counter[Fate] = Counter()
        self.runs_backward = False
        self._opening: Opening | None = Opening(live, rate_hz)
        self._held: list[Reading] = []
        self._front = Front()

    @property
    def end_s(self) -> float:
        """The time of the latest epoch that has been placed."""
        return round(self._front.end_s, TIME_DECIMALS)

    def stamp_at(self, time_s: float) -> Stamp:
        """What the clock read at this time, and the date if there is one."""
        front, gps_s = self._front, self.calendar.gps_at(time_s)
        stepped_s = sum(s.step_s for s in self.calendar.steps if s.time_s > time_s and not s.is_gap)
        clock_s = front.trusted.clock_s - front.trusted_s + time_s - stepped_s
        return Stamp(clock_s, front.trusted.period_s, gps_s if is_date(gps_s or 0) else None)

    def add(self, reading: Reading) -> None:
        if self._opening is None:
            self._held.append(reading)
        elif interval_s := self._opening.add(reading):
            self._open(self._opening, interval_s)
        while self._held and self._decide():
            pass

    def amend(self, reading: Reading, stamp: Stamp) -> None:
        """Another stamp of the same time has come, and may add a date or a fix."""
        old = reading.stamp
        gps_s = stamp.gps_s if old.gps_s is None else old.gps_s
        reading.stamp = Stamp(old.clock_s, old.period_s, gps_s, old.is_set or stamp.is_set)
        if old is self._front.trusted:
            self._front.trusted = reading.stamp
            if old.gps_s is None:
                self.calendar.observe(self._front.trusted_s, gps_s)

    def finish(self) -> None:
        """The log has ended: place what is still held."""
        if self._opening is not None:
            if interval_s := self._opening.finish():
                self._open(self._opening, interval_s)
            else:
                for reading in self._opening.readings:
                    reading.time_s = math.nan
        while self._held:
            if not self._decide():
                self._place_last(self._held.pop(0))

    def _open(self, opening: Opening, interval_s: float) -> None:
        self.cadence.assume(interval_s)
        self.runs_backward = opening.runs_backward()
        self._held, self._opening = opening.readings, None

    def _decide(self) -> bool:
        """Place the first of the held readings. False if that needs more of them."""
        first, front, interval_s = self._held[0], self._front, self.cadence.interval_s
        ahead_s = front.ahead_s(first.stamp)
        repeats = first.stamp.same_time(front.trusted)
        if first.stamp.is_blank or (repeats and front.is_counted):
            self._count(first)
        elif front.trusted.is_blank:
            self._trust(first, front.next_s(interval_s) if front.series() else front.end_s)
        elif repeats and not self._is_steady():
            front.join(first)
        elif front.is_counted and abs(ahead_s) < interval_s / 2:
            self._trust(first, front.end_s + ahead_s, joins=True)
        elif SAME_TIME_S < ahead_s <= _MAX_REGULAR_INTERVALS * interval_s:
            self._trust(first, front.end_s + ahead_s)
        else:
            return self._hear_witnesses()
        del self._held[0]
        return True

    def _is_steady(self) -> bool:
        """Whether each epoch has had one stamp of late. Only then does a repeat mean anything."""
        return self._front.trusted_in_a_row >= _MIN_STEADY_EPOCHS

    def _hear_witnesses(self) -> bool:
        """Let later stamps decide on the suspects before them. False if none has come yet."""
        held, front = self._held, self._front
        for count, witness in enumerate(held[1 : MAX_HELD_READINGS + 1], 1):
            if witness.stamp.is_blank:
                continue
            if self._goes_on_from_trusted(witness.stamp, held[:count]):
                self._place_strays(held[:count], front.ahead_s(witness.stamp))
                del held[:count]
                return True
            if (index := self._borne_out(witness.stamp, held[:count])) is not None:
                self._place_strays(held[:index], front.ahead_s(held[index].stamp))
                self._jump(held[index], witness.stamp)
                del held[: index + 1]
                return True
        if len(held) <= MAX_HELD_READINGS:
            return False
        self._place_unwitnessed(held.pop(0))
        return True

    def _goes_on_from_trusted(self, witness: Stamp, suspects: list[Reading]) -> bool:
        """Whether the witness continues the trusted stamps, which makes the suspects strays."""
        front, interval_s = self._front, self.cadence.interval_s
        ahead_s = front.ahead_s(witness)
        if not -interval_s / 2 < ahead_s <= (len(suspects) + _MAX_REGULAR_INTERVALS) * interval_s:
            return False
        if witness.same_time(suspects[0].stamp):
            # A time is skipped and the next comes twice, as in seconds 1, 3, 3. The first of the
            # two is then the skipped epoch, with a wrong stamp.
            return len(suspects) == 1 and ahead_s > interval_s and self._is_steady()
        if witness.same_time(front.trusted) and self._is_steady():
            # The trusted time comes again after an earlier one, as in seconds 3, 2, 3. If that
            # earlier one repeats series, it is a new epoch, and the clock really has stepped back.
            follows = 0 < witness.since(suspects[-1].stamp) <= _MAX_REGULAR_INTERVALS * interval_s
            return not (follows and suspects[-1].series & front.series())
        is_between = (SAME_TIME_S < front.ahead_s(each.stamp) < ahead_s for each in suspects)
        return witness.since(front.trusted) > -SAME_TIME_S and not any(is_between)

    def _borne_out(self, witness: Stamp, suspects: list[Reading]) -> int | None:
        """The index of the suspect that the witness follows most closely, if there is one.

        Both must be later than the latest epoch, or both not: a witness that has jumped forward
        does not confirm a step back.
        """
        front = self._front
        witness_ahead = front.ahead_s(witness) > SAME_TIME_S
        followed = [
            (witness.since(suspect.stamp), index)
            for index, suspect in enumerate(suspects)
            if witness.since(suspect.stamp) > SAME_TIME_S
            and (front.ahead_s(suspect.stamp) > SAME_TIME_S) == witness_ahead
        ]
        return min(followed)[1] if followed else None

    def _place_strays(self, strays: list[Reading], span_s: float) -> None:
        """Fit strays into the `span_s` before the next good stamp."""
        front = self._front
        rest_of_epoch, *epochs = front.rounds(strays)
        for reading in rest_of_epoch:
            self._join(reading)
        room = round(span_s / self.cadence.interval_s) - 1
        start_s = front.end_s
        for number, readings in enumerate(epochs, 1):
            repeats = readings[0].stamp.same_time(front.trusted)
            # With an uneven rate the span may seem to have room for one epoch more. A stray that
            # repeats the trusted time may be a mere copy, so it needs the room to match exactly.
            if room == len(epochs) or (room == len(epochs) + 1 and not repeats):
                time_s = start_s + span_s * number / (len(epochs) + 1)
            elif room == 0 and len(epochs) == 1 and readings[0].is_part and not repeats:
                time_s = start_s + span_s
            else:
                for reading in readings:
                    self._join_or_drop(reading)
                continue
            front.begin(readings, time_s)
            self.tally[Fate.STRAY] += 1

    def _place_unwitnessed(self, reading: Reading) -> None:
        """Place a suspect that no later stamp has decided on, without believing it."""
        stamps = [reading.stamp, *(later.stamp for later in self._held[:MAX_HELD_READINGS])]
        falls = all(later.since(earlier) < 0 for earlier, later in pairwise(stamps))
        has_neighbours = self.tally[Fate.TRUSTED] > 1
        if falls and (self._held or self.tally[Fate.DROPPED] or not has_neighbours):
            self._join_or_drop(reading)  # As the backward pass of an RTKLIB solution does.
        elif reading.series & self._front.series():
            self._count(reading)
        else:
            self._join(reading)

    def _place_last(self, reading: Reading) -> None:
        front = self._front
        ahead_s = front.ahead_s(reading.stamp)
        # The last stamp has no witness. It is doubted if it is far out, or if the stamp before the
        # trusted one was a stray too, as when a second clock writes into every epoch.
        doubtful = is_far(ahead_s, self.cadence.interval_s) or front.trusted_in_a_row <= 1
        outvoted = doubtful and self.tally[Fate.TRUSTED] >= MIN_VOTING_STAMPS - 1
        if reading.stamp.same_time(front.trusted):
            front.join(reading)
        elif ahead_s > 0 and not outvoted:
            self._jump(reading, BLANK)
        else:
            self._place_unwitnessed(reading)

    def _jump(self, reading: Reading, witness: Stamp) -> None:
        """The clock did jump: it found the time, was stepped, or the log has a gap."""
        calendar, interval_s, end_s = self.calendar, self.cadence.interval_s, self._front.end_s
        jump_s, behind_s = self._jump_s(reading.stamp, witness), -calendar.shift_s
        elapsed_s = interval_s
        if self._leaves_default(reading.stamp, jump_s):
            calendar.forget()
        elif jump_s <= 0 or jump_s > YEAR_S or _is_date_jump(reading.stamp, jump_s - interval_s):
            calendar.step(end_s + elapsed_s, jump_s - elapsed_s)
        elif jump_s <= max(_MIN_REPORTED_S, _MIN_REPORTED_INTERVALS * interval_s):
            elapsed_s = jump_s
        elif _MIN_UNDOING_SHARE * behind_s < jump_s < _MAX_UNDOING_SHARE * behind_s:
            # A spoofer that had set the clock back has let go.
            elapsed_s = max(interval_s, jump_s - behind_s)
            calendar.step(end_s + elapsed_s, jump_s - elapsed_s)
        else:
            elapsed_s = jump_s
            calendar.gap(end_s + jump_s, jump_s - interval_s)
        self._trust(reading, end_s + elapsed_s)

    def _jump_s(self, stamp: Stamp, witness: Stamp) -> float:
        """A clock that wraps hides the whole days or weeks of a jump, which the dates show."""
        jump_s = self._front.ahead_s(stamp)
        period_s = min(stamp.period_s, self._front.trusted.period_s)
        before_s, after_s = self.calendar.gps_at(self._front.end_s), stamp.gps_s
        if after_s is None and witness.gps_s is not None:
            after_s = witness.gps_s - witness.since(stamp)
        if before_s is None or after_s is None or not is_date(after_s) or math.isinf(period_s):
            return jump_s
        return jump_s + period_s * round((after_s - before_s - jump_s) / period_s)

    def _leaves_default(self, stamp: Stamp, jump_s: float) -> bool:
        """Whether the receiver has found the time, rather than paused or had its clock stepped."""
        before, has_date = self._front.trusted, self.calendar.gps_at(0) is not None
        if not has_date and before.gps_s is not None and is_date(stamp.gps_s or 0):
            return True  # The date before was none that a log can have.
        if before.is_set:
            return False
        if has_date:  # Before a fix, a jump forward of under a day is still just a pause.
            return not 0 < jump_s < DAY_S
        return jump_s <= 0 or is_far(jump_s, self.cadence.interval_s)

    def _trust(self, reading: Reading, time_s: float, *, joins: bool = False) -> None:
        front = self._front
        if not (front.is_counted or front.trusted.is_blank) and time_s > front.trusted_s:
            self.cadence.add(time_s - front.trusted_s)
        front.trust(reading, time_s, joins=joins)
        self.calendar.observe(time_s, reading.stamp.gps_s)
        self.tally[Fate.TRUSTED] += 1

    def _count(self, reading: Reading) -> None:
        self._front.begin([reading], self._front.next_s(self.cadence.interval_s))
        self.tally[Fate.BLANK if reading.stamp.is_blank else Fate.STRAY] += 1

    def _join(self, reading: Reading) -> None:
        self._front.join(reading)
        if not reading.stamp.same_time(self._front.trusted):
            self.tally[Fate.STRAY] += 1

    def _join_or_drop(self, reading: Reading) -> None:
        if reading.stamp.same_time(self._front.trusted):
            self._front.join(reading)
        else:
            reading.time_s = math.nan
            self.tally[Fate.DROPPED] += 1
