"""What a check is given, and what it gives back. Its `Evidence` is rows by groups."""

from collections.abc import Iterable
from typing import ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from sigraim.gnss.observables import Observable
from sigraim.monitoring.band_limits import BandLimits
from sigraim.monitoring.groups import SKY, GroupLevels
from sigraim.monitoring.levels import LevelMeter, SeriesLevels, Timing
from sigraim.monitoring.records import Ending, EventKind
from sigraim.monitoring.rows import Block
from sigraim.signal.calibrated.usual import Usual
from sigraim.types import Flags, Floats


class Setup(NamedTuple):
    """What is fixed for a whole log. `all_signals` says that none was left out on purpose."""

    timing: Timing
    limits: BandLimits
    all_signals: bool = True
    usual: Usual = Usual()


class View(NamedTuple):
    """A block of rows, with the levels of its series and of its groups. Only read it."""

    setup: Setup
    block: Block
    levels: SeriesLevels
    found: GroupLevels

    @classmethod
    def of(cls, setup: Setup, block: Block, meter: LevelMeter) -> View:
        levels, groups = meter.measure(block, setup.timing), setup.limits.groups
        groups.enrol(block.names)
        found = groups.measure(levels, setup.timing.lengths, setup.limits.calibrated)
        return cls(setup, block, levels, found)

    @property
    def unknown(self) -> Floats:
        """NaN for each row."""
        return np.full(len(self.block.number), np.nan)

    def on_bands(self, score: Floats, *bands: str) -> Floats:
        """By group: the score on those of the bands that have signals, or else on the sky."""
        groups, found = self.setup.limits.groups, self.found
        # Column by column in memory, where reducing a row of few groups is quickest.
        scores, for_sky = np.full((len(score), len(groups.names)), np.nan, order="F"), score
        for index, name in enumerate(groups.names):
            if name != SKY and name.band in bands and not name.system:
                has_signals = found.tracked[:, index] + found.heard[:, index] > 0
                scores[:, index] = np.where(has_signals, score, np.nan)
                for_sky = np.where(has_signals, np.nan, for_sky)
        scores[:, groups.names.index(SKY)] = for_sky
        return scores


def furthest(scores: Floats) -> Floats:
    """Along the last axis, the score that is furthest from zero; NaN if all are."""
    highest, lowest = np.fmax.reduce(scores, axis=-1), np.fmin.reduce(scores, axis=-1)
    return further(highest, lowest)


def further(first: Floats, second: Floats) -> Floats:
    """Of each two scores, the one that is further from zero, and is known."""
    return np.where((np.abs(second) > np.abs(first)) | np.isnan(first), second, first)


class Sign(NamedTuple):
    """Evidence of a disturbance. Where it fires, an event begins or spreads.

    Attributes:
        kind: Of an event that it begins. A "shift" is a rise or a drop, as its score says.
        score: A statistic over its threshold, which fires at 1 either way; or simply flags.
            It is NaN where the test could not run.
        pace: A "lasting" sign fires for as long as something is wrong, and the event stands as
            long. The others fire as C/N0 changes, either "sudden" or "slow", and the event stands
            until that is back. One "aside" is only listed, in an event that others hold.
        of_spoofing: Whether interference and blockage cannot explain it.
        size_db: For a shift, the change behind the score.
        wants: What the test needs in order to run, in words for a user.
    """

    name: str
    kind: EventKind | Literal["shift"]
    score: Floats | Flags
    pace: Literal["lasting", "sudden", "slow", "aside"] = "lasting"
    of_spoofing: bool = False
    size_db: Floats | None = None
    wants: str = ""

    @property
    def fires(self) -> Flags:
        return np.abs(self.score) >= 1


class Doubt(NamedTuple):
    """Evidence that a log is not as calibrated, though no test has fired.

    An attack may have been there from the start, or have come too slowly for the tests. So nothing
    is available while it `stands` for a group that it `blinds`.
    """

    name: str
    stands: Flags
    blinds: Flags | bool = True


class Cover(NamedTuple):
    """Where a test `ran`, and where it would catch the requirement's change at alpha and beta."""

    ran: Flags
    sensitive: Flags


Evidence = Sign | Doubt | Cover


class Check(Protocol):
    """A dataclass that is made without arguments. Its fields are all that it remembers.

    `needs` are the observables, besides the monitored value, that it reads from the block.
    """

    needs: ClassVar[tuple[Observable, ...]]

    def examine(self, view: View) -> Iterable[Evidence]:
        """It gets the blocks of a log in order, and must not depend on where they were cut."""


class Held(NamedTuple):
    """Rows by groups or series: whether an event stands there, and whether outside a lull."""

    in_event: Flags
    disturbed: Flags


class Excursion(NamedTuple):
    """What some rows add to the time that a series has been beyond its threshold, since `start_s`.

    The other fields are as in an `Alarm`, but of these rows alone.
    """

    column: int
    start_s: float
    end_s: float
    change_db: float | None = None
    in_event: bool = False
    held: bool = False
    ended: Ending = "open"


class SeriesEvidence(NamedTuple):
    """Rows by series: the series' own test ran; it met both budgets; an excursion stood."""

    ran: Flags
    sensitive: Flags
    alarm: Flags
    excursions: list[Excursion]
