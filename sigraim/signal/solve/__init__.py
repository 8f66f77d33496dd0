"""Design questions: the tightest value of one key that is still available."""

from sigraim.signal.solve.answers import Answer as Answer
