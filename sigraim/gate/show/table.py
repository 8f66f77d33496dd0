"""For a terminal. The problems of a broken file go to standard error instead."""

from __future__ import annotations

from collections.abc import Sequence

from sigraim.gate.entry import Entry
from sigraim.gate.show.overview import gate_blocks
from sigraim.output.terminal import show


def write(entries: Sequence[Entry]) -> None:
    if len(entries) > 1 or not entries[0].problems:
        show(gate_blocks(entries, with_problems=False))
