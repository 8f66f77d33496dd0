"""For a terminal. The problems of a broken file go to standard error instead."""

from __future__ import annotations

from sigraim.gate.entry import Outcome
from sigraim.gate.show.overview import brief_blocks, full_blocks
from sigraim.output.terminal import show_verdict


def write(outcome: Outcome, verbose: bool = False) -> None:
    """One file is shown in full; several only with `verbose`."""
    is_alone = len(outcome.entries) == 1
    if is_alone and outcome.status == "error":
        return
    if is_alone or verbose:
        show_verdict(list(full_blocks(outcome, with_problems=False)))
    else:
        show_verdict(list(brief_blocks(outcome)))
