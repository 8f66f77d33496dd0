"""The growing end of a timeline: its latest epoch, and the last stamp that was believed."""

from sigraim.readers.timing.stamps import BLANK, TIME_DECIMALS, Reading, Stamp


class Front:
    """Times are in seconds from the log's first epoch.

    Attributes:
        trusted: The last stamp that was believed, blank before there is one.
        trusted_s: Its time.
        end_s: The time of the latest epoch.
        is_counted: Whether that epoch has no trusted stamp of its own.
        trusted_in_a_row: The number of trusted stamps since any other kind.
    """

    def __init__(self) -> None:
        self.trusted = BLANK
        self.trusted_s = self.end_s = 0.0
        self.is_counted = False
        self.trusted_in_a_row = 0
        self._earlier_series: set[int] = set()
        self._newest: Reading | None = None  # It may still be getting samples.

    def ahead_s(self, stamp: Stamp) -> float:
        """How far after the latest epoch this stamp lies. NaN if nothing is there to compare."""
        return self.trusted_s + stamp.since(self.trusted) - self.end_s

    def next_s(self, interval_s: float) -> float:
        """The time of an epoch that follows at this interval."""
        return 0.0 if self._newest is None else self.end_s + interval_s

    def series(self) -> set[int]:
        """The series that the latest epoch has."""
        return set() if self._newest is None else self._earlier_series | self._newest.series

    def begin(self, readings: list[Reading], time_s: float) -> None:
        """Make an epoch of readings whose stamps are not believed."""
        self.end_s, self.is_counted = time_s, True
        self._earlier_series, self._newest = set(), None
        for reading in readings:
            self.join(reading)

    def join(self, reading: Reading) -> None:
        """Add a reading to the latest epoch, whatever its stamp says."""
        self._earlier_series, self._newest = self.series(), reading
        reading.time_s = round(self.end_s, TIME_DECIMALS)
        self.trusted_in_a_row = 0

    def trust(self, reading: Reading, time_s: float, *, joins: bool) -> None:
        """Believe a stamp. It `joins` the latest epoch if that was put near it with no stamp."""
        if joins:
            self.join(reading)
        else:
            self.end_s, self._earlier_series, self._newest = time_s, set(), reading
            reading.time_s = round(time_s, TIME_DECIMALS)
        self.trusted, self.trusted_s, self.is_counted = reading.stamp, time_s, False
        self.trusted_in_a_row += 1

    def rounds(self, readings: list[Reading]) -> list[list[Reading]]:
        """Split readings where a series comes round again. The first part ends the latest epoch."""
        rounds: list[list[Reading]] = [[]]
        seen = self.series()
        for reading in readings:
            if seen & reading.series:
                rounds.append([])
                seen = set()
            rounds[-1].append(reading)
            seen |= reading.series
        return rounds
