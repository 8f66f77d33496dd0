"""Screen a log: the entry point."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

from sigraim.errors import InputError
from sigraim.gnss.observables import REPORTED_TIME
from sigraim.gnss.orbits import Site
from sigraim.readers import Log, LogOptions, Series
from sigraim.readers.almanac import read_orbits
from sigraim.readers.rinex_copy import copying
from sigraim.readers.samples import CN0
from sigraim.readers.source import PathLike, open_source
from sigraim.screening import warnings
from sigraim.screening.epochs import OF_RECEIVER, OF_SIGNAL, Epochs, whole_epochs
from sigraim.screening.report import ScreenReport, Tally, Timeline
from sigraim.screening.sky import Sky
from sigraim.screening.verdicts import Judge, Verdicts
from sigraim.types import Progress


def screen(
    log: PathLike,
    *,
    nav: PathLike | Sequence[PathLike] = (),
    site: Site | None = None,
    keep: int = 0,
    output: PathLike | None = None,
    force: bool = False,
    options: LogOptions | None = None,
    timeline: bool = False,
    on_verdicts: Callable[[Verdicts], None] | None = None,
    on_log: Callable[[Log], None] | None = None,
    progress: Progress | None = None,
) -> ScreenReport:
    """Say of each sample whether to trust it, from that epoch and earlier ones alone.

    Args:
        log: A file, or "-" for standard input. On a pipe, Ctrl-C ends the log.
        nav: Navigation files or almanacs, for the elevations that the log lacks.
        site: Roughly where the receiver is. By default a rough fix or the log tells.
        keep: Fill each band of an epoch up to so many satellites, with the least bad.
        output: Where to write a RINEX log again, without the signals that were not kept.
        force: Whether `output` may overwrite a file.
        timeline: Whether to gather what a plot needs.
        on_verdicts: Gets the verdicts as they come, some whole epochs at a time.
        on_log: Gets the open log, whose counts and notes grow as it is read.
    """
    if keep < 0:
        raise InputError("cannot be negative.", key="--keep")
    files = [nav] if isinstance(nav, str | os.PathLike) else nav
    if site and not files:
        raise InputError("serves only to place orbits, so it needs --nav.", key="--site")
    sky = Sky([read_orbits(file) for file in files], site) if files else None
    options = replace(options or LogOptions(), observables=(*OF_SIGNAL, *OF_RECEIVER))
    judge, tally = Judge(keep), Tally(Timeline() if timeline else None)
    with ExitStack() as stack:
        source = stack.enter_context(open_source(log))
        if source.live:
            stack.enter_context(source.ended_by_ctrl_c())
        copy = None
        if output is not None:
            _refuse_to_replace(output, [log, *files])
            copy = stack.enter_context(copying(source, output, force))
        opened = Log(copy.source if copy else source, options, progress)
        stack.callback(opened.close)
        if on_log:
            on_log(opened)
        for block in whole_epochs(opened):
            if opened.metric != CN0:
                raise source.error(f"holds the metric {opened.metric}, and screen needs C/N0.")
            verdicts = judge.verdicts(sky.filled(block) if sky else block)
            tally.add(verdicts)
            if copy:
                copy.write(_kept_by_epoch(block, verdicts))
            if on_verdicts:
                on_verdicts(verdicts)
    report = ScreenReport(
        log=opened.name,
        epochs=tally.epochs,
        duration_s=tally.end_s + opened.unread_s,
        too_few_s=round(tally.too_few_s + opened.unread_s, 3),
        keep=keep,
        filled_epochs=tally.filled_epochs,
        with_elevation=tally.with_elevation,
        position_from=sky.place_from if sky else None,
        series=tally.series(),
        timeline=tally.timeline,
    )
    return replace(report, notices=list(warnings.on_run(report, tally, sky)))


def _refuse_to_replace(output: PathLike, inputs: Sequence[PathLike]) -> None:
    if os.path.realpath(output) in map(os.path.realpath, inputs):
        raise InputError("is an input, which would be lost. Name another file.", path=output)


def _kept_by_epoch(block: Epochs, verdicts: Verdicts) -> Iterator[tuple[float, set[Series]]]:
    """Each epoch's time as the log states it, and its series to keep."""
    for epoch, gps_s in enumerate(block.receiver[REPORTED_TIME.name].tolist()):
        rows = block.rows(epoch, epoch + 1)
        yield gps_s, {block.names[n] for n in block.series[rows][verdicts.kept[rows]].tolist()}
