"""A command's result, in each of the shapes that it can be shown in."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

lazy from matplotlib.figure import Figure

from sigraim.notices import Notice
from sigraim.output.blocks import Block

# A dataclass looks into its annotations, but not into an alias. So matplotlib stays optional.
type Drawing = Callable[[], Figure]


@dataclass(frozen=True)
class Views:
    """Each view is a function, so that only those that are asked for get built.

    The first of `blocks` is the verdict. `path` is what was judged, and `seed` is set where
    chance played a part. Of the `notices`, each note names its own place.
    """

    path: str | None
    blocks: Callable[[], Iterable[Block]]
    json_fields: Callable[[], Mapping[str, Any]]
    csv_lines: Callable[[], Iterable[str]] | None = None
    figure: Drawing | None = None
    seed: int | None = None
    notices: Sequence[Notice] = ()
    warnings_by_file: Mapping[str | None, Sequence[Notice]] | None = None
    """Of a result over many files: the warnings again, by the file that each is about, if any.
    The blocks and the CSV then hold them already, each beside its file."""
    errors: Sequence[str] = ()
    """What was wrong with the files that could not be judged."""
    document: Callable[[str], str] | None = None
    """The whole text in a format that only this command has, given that format's name."""
