"""`inspect` against RTKLIB's convbin on 50 MB streams, its memory, and the observables' cost."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks import _stream_logs
from scripts.benchmarks.harness import SIGRAIM, Result, best_times, peak_memory_mb, process
from sigraim.gnss.observables import OBSERVABLES
from sigraim.readers import LogOptions, inspect_log, open_log

SIZE_BYTES = 50_000_000


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        log = Path(name) / "log"
        for title, rtklib_format, epochs in (
            ("UBX with NMEA", "ubx", _stream_logs.ubx_epochs),
            ("RTCM 3", "rtcm3", _stream_logs.rtcm_epochs),
        ):
            _write(log, epochs(), SIZE_BYTES // 10)
            short_mb = peak_memory_mb(*SIGRAIM, "inspect", log)
            yield _observables(title, log)
            count = _write(log, epochs(), SIZE_BYTES)
            yield _against_convbin(title, rtklib_format, log, count)
            long_mb = peak_memory_mb(*SIGRAIM, "inspect", log)
            yield Result(
                f"{title}: memory at ten times the length",
                long_mb / short_mb,
                at_most=1.2,
                detail=f"{long_mb:.0f} MB",
            )


def _write(log: Path, epochs: Iterator[bytes], size_bytes: int) -> int:
    """Returns the number of epochs."""
    count = 0
    with log.open("wb") as stream:
        while stream.tell() < size_bytes:
            stream.write(next(epochs))
            count += 1
    return count


def _against_convbin(title: str, rtklib_format: str, log: Path, epochs: int) -> Result:
    title = f"{title}: time of inspect over convbin's"
    if not shutil.which("convbin"):
        return Result(title, None, detail="RTKLIB is not installed")
    rinex = log.with_suffix(".obs")
    # It is asked for Doppler and C/N0 too, and told the week, which RTCM's observations lack.
    options = "-r", rtklib_format, "-od", "-os", "-tr", "2021/03/21", "00:00:00", "-o", rinex
    ours_s, theirs_s = best_times(
        process(*SIGRAIM, "inspect", log), process("convbin", *options, log), repeats=2
    )
    with rinex.open("rb") as lines:
        written = sum(line.startswith(b">") for line in lines)
    if not written == inspect_log(log).epochs == epochs:
        raise RuntimeError(f"convbin or sigraim did not read all {epochs} epochs")
    detail = f"{ours_s:.1f} s and {theirs_s:.1f} s for {epochs:,} epochs in 50 MB"
    return Result(title, ours_s / theirs_s, at_most=1, detail=detail)


def _observables(title: str, log: Path) -> Result:
    def read_all() -> None:
        with open_log(log, LogOptions(observables=tuple(OBSERVABLES))) as opened:
            for _ in opened:
                pass

    all_s, inspect_s = best_times(read_all, lambda: inspect_log(log), repeats=3)
    return Result(
        f"{title}: time with all observables over inspect's", all_s / inspect_s, at_most=2
    )
