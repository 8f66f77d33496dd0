"""How much of a log could not be read, before its first sound message and after its last.

Damage within a log shows as a gap between its times. At either end no time shows it.
"""

from dataclasses import dataclass

# A banner or a receiver's start may come to this much. In a slow log, so may the first and the
# last message, which are known by one place each and so count as unread.
MIN_UNREAD_S, MIN_UNREAD_EPOCHS = 30.0, 3


@dataclass
class Ends:
    """Tell it of each stretch in order. A reader counts in bytes or in lines, as suits it."""

    before: int = 0
    between: int = 0
    after: int = 0

    def sound(self, size: int) -> None:
        if self.between:
            self.between += self.after
        else:
            self.before = self.after
        self.between, self.after = self.between + size, 0

    def damaged(self, size: int) -> None:
        self.after += size

    def unread_s(self, duration_s: float, interval_s: float) -> float:
        """An estimate, at the pace of what was read in this time."""
        unread_s = duration_s * (self.before + self.after) / max(self.between, 1)
        return unread_s if unread_s > max(MIN_UNREAD_S, MIN_UNREAD_EPOCHS * interval_s) else 0.0
