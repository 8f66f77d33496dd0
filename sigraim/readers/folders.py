"""The files of an archive: which of them are logs, of which station, and when each begins."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sigraim.errors import InputError
from sigraim.readers.log import open_log
from sigraim.readers.samples import LogOptions
from sigraim.readers.source import PathLike, decode, open_source
from sigraim.readers.timing.stamps import BLANK, Stamp

Paths = PathLike | Sequence[PathLike]

MAX_FILES = 100_000
# RTCM gives the date only with an orbit. Every stream that has orbits repeats them sooner.
DATE_WAIT_S = 900.0

_HEADER_BYTES = 1 << 14
_MARKER = re.compile(rb"(?m)^(.{60})MARKER NAME")
# RINEX of orbits, clocks or weather; SP3 orbits; and a monitor's own state.
_NO_LOG = re.compile(rb'.{20}[^Oo].{39}RINEX VERSION / TYPE|#[a-d][PV]\d{4} |\{"format":"sigraim')
_COMPANIONS = (".toml", ".md", ".html", ".pdf", ".png", ".svg", ".prom", ".md5", ".sha256")


class LogFile(NamedTuple):
    """What the beginning of a file tells.

    Attributes:
        start: The clock and the date of its first epoch.
        marker: The station, if a RINEX header names one.
        problem: Why it cannot be read, if so.
        is_companion: Whether it is of a kind that is kept beside logs, such as orbits.
    """

    path: str
    start: Stamp = BLANK
    format: str = ""
    metric: str = ""
    marker: str = ""
    problem: str = ""
    is_companion: bool = False


class Surveyed(tuple[str, ...]):
    """Paths whose `files` have been surveyed, so that opening them need not do it again."""

    files: Sequence[LogFile] = ()

    @classmethod
    def of(cls, files: Sequence[LogFile]) -> Surveyed:
        paths = cls(file.path for file in files)
        paths.files = files
        return paths


def as_list(paths: Paths) -> list[str]:
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not given:
        raise InputError("name a log.")
    return list(dict.fromkeys(os.fspath(path) for path in given))


def files_in(paths: Sequence[str]) -> list[str]:
    """Each file once, with those in folders at any depth. Hidden ones are left out."""
    found: dict[str, str] = {}
    for path in paths:
        if path == "-" or not (os.path.isfile(path) or os.path.isdir(path)):
            missing = path != "-" and not os.path.exists(path)
            why = "no such file or folder." if missing else "a stream must be the only log."
            raise InputError(why, path=path)
        for file in _below(path) if os.path.isdir(path) else [path]:
            found.setdefault(os.path.realpath(file), file)
            if len(found) > MAX_FILES:
                raise InputError(f"holds more than the limit of {MAX_FILES:,} files.", path=path)
    if not found:
        raise InputError("holds no file.", path=paths[0])
    return list(found.values())


def _below(folder: str) -> Iterator[str]:
    closed: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=closed.append):
        folders[:] = sorted(name for name in folders if name[0] != ".")
        for path in (os.path.join(parent, name) for name in sorted(names) if name[0] != "."):
            if os.path.isfile(path) or not os.path.exists(path):  # A broken link is a lost log.
                yield path
    yield from (error.filename for error in closed)  # Each is then reported as unreadable.


def survey(path: str, options: LogOptions) -> LogFile:
    """Read a file until it has given its date."""
    head = _head(path)
    if _NO_LOG.match(head):
        return LogFile(path, is_companion=True)
    marker = decode(match[1]).strip() if (match := _MARKER.search(head)) else ""
    try:
        with open_log(path, options) as log:
            for chunk in log:
                if log.utc_at(0) or chunk.end_s > DATE_WAIT_S:
                    break
            return LogFile(path, log.stamp_at(0), log.format, log.metric, marker)
    except InputError as error:
        is_companion = path.lower().endswith(_COMPANIONS)
        return LogFile(path, marker=marker, problem=str(error), is_companion=is_companion)


def _head(path: str) -> bytes:
    with suppress(InputError), open_source(path) as source:
        return source.peek(_HEADER_BYTES)[:_HEADER_BYTES]
    return b""


def starts_s(files: Sequence[LogFile]) -> list[float]:
    """When each file begins, in seconds from any one moment. NaN if that cannot be told."""
    dated = [file.start for file in files if file.start.gps_s is not None]
    anchor = dated[0] if dated else next((f.start for f in files if not f.start.is_blank), BLANK)
    times_s = [file.start.after(anchor) for file in files]
    if dated:
        # A time of day or of week places a file only among files of the same day or week.
        span_s = max(abs(start.after(anchor)) for start in dated)
        return [
            time_s if file.start.gps_s is not None or span_s < file.start.period_s / 2 else math.nan
            for file, time_s in zip(files, times_s, strict=True)
        ]
    if math.isinf(period_s := anchor.period_s):
        return times_s
    # On a clock that goes round, the log begins after the longest pause.
    ordered = sorted(time_s for time_s in times_s if not math.isnan(time_s))
    earlier = [ordered[-1] - period_s, *ordered]
    first_s = max(zip(ordered, earlier, strict=False), key=lambda pair: pair[0] - pair[1])[0]
    return [(time_s - first_s) % period_s for time_s in times_s]


def stations(paths: Sequence[str], files: Sequence[LogFile]) -> dict[str, list[LogFile]]:
    """The surveyed files by station, where `paths` are what the user named.

    A RINEX header names its station. Other logs go by their folder, if the user named one and they
    can be one receiver's. Else they go by their names, less dates and counters.
    """
    by_folder: dict[Path, list[LogFile]] = defaultdict(list)
    for file in files:
        if not file.is_companion:
            by_folder[Path(file.path).absolute().parent].append(file)
    found: dict[tuple[str, Path | None], list[LogFile]] = defaultdict(list)
    for folder, own in by_folder.items():
        markers = {file.marker for file in own if file.marker}
        as_one = _one_receiver([file for file in own if not file.marker])
        for file in own:
            name = Path(file.path).name
            # A damaged file has no header, but RINEX files are named after their stations.
            likely = [m for m in markers if len(markers) == 1 or name[:4].upper() == m[:4].upper()]
            if marker := file.marker or (likely[0] if file.problem and likely else ""):
                found[marker, None].append(file)
            elif as_one and file.path not in paths:
                found[folder.name, folder].append(file)
            else:
                stem = re.sub(r"[-_T]*\d{2,}", "", name.partition(".")[0])
                found[stem or folder.name, folder].append(file)
    groups: list[tuple[str, list[LogFile]]] = []
    for (name, place), own in found.items():
        if place and (not _one_receiver(own) or (len(own) == 1 and name != place.name)):
            groups += [(Path(file.path).name.partition(".")[0], [file]) for file in own]
        else:
            groups.append((name, own))
    uses = Counter(name for name, _ in groups)
    return dict(sorted((name if uses[name] == 1 else own[0].path, own) for name, own in groups))


def _one_receiver(files: Sequence[LogFile]) -> bool:
    """Not if they differ in format, or if two begin at once."""
    logs = [file for file in files if not file.problem]
    begins = {round(time_s, 3) for time_s in starts_s(logs)}
    return len({file.format for file in logs}) <= 1 and len(begins) == len(logs)
