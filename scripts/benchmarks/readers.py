"""The readers against the usual library for each format, and their memory over a day at 1 Hz."""

import gzip
import importlib.util
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from scripts.benchmarks.harness import SIGRAIM, Result, best_times, peak_memory_mb
from sigraim.readers import read_log
from tests.readers import stream_writers, writers

DAY_EPOCHS = 86400
SATELLITES_PER_SYSTEM = 6
STREAM_COPIES = 140  # Of ten minutes each, so about a day.


def measure() -> Iterator[Result]:
    sky = writers.make_sky(600, SATELLITES_PER_SYSTEM)
    rtcm = stream_writers.stream(stream_writers.rtcm_epoch, sky)
    sbf = stream_writers.stream(stream_writers.sbf_epoch, sky)
    with tempfile.TemporaryDirectory() as name:
        log = Path(name) / "log"
        for title, peer, read, content, target in (
            ("RINEX 3", "georinex", _georinex, writers.rinex3(sky[:120]), 50),
            ("NMEA", "pynmeagps", _pynmeagps, writers.nmea(sky), 5),
            ("UBX", "pyubx2", _pyubx2, writers.ubx(sky), 5),
            ("RTCM 3", "pyrtcm", _pyrtcm, rtcm, 10),
            ("SBF", "pysbf2", _pysbf2, sbf, 10),
        ):
            log.write_bytes(content)
            yield _speed(f"{title}: times faster than {peer}", peer, read, log, target)
        yield from _memory(log, sky)
        yield _stream_memory("RTCM 3", log, rtcm)
        yield _stream_memory("SBF", log, sbf)


def _speed(title: str, peer: str, read: Callable[[Path], int], log: Path, target: float) -> Result:
    if not importlib.util.find_spec(peer):
        return Result(title, None, detail=f"{peer} is not installed")
    theirs: list[int] = []
    ours: list[int] = []
    their_s, our_s = best_times(
        lambda: theirs.append(read(log)),
        lambda: ours.append(sum(len(track.value) for track in read_log(log).values())),
        repeats=3,
    )
    if ours != theirs:
        raise RuntimeError(f"{peer} read {theirs[0]} samples, and sigraim {ours[0]}")
    megabytes = log.stat().st_size / 1e6
    detail = f"{ours[0]:,} samples at {megabytes / our_s:.0f} MB/s"
    return Result(title, their_s / our_s, at_least=target, detail=detail)


def _georinex(log: Path) -> int:
    import georinex

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Like sigraim, it is asked for the signal strengths only.
        observations = georinex.load(log, meas=["S"])
    return sum(int(values.count()) for values in observations.data_vars.values())


def _pynmeagps(log: Path) -> int:
    from pynmeagps import NMEAReader

    with log.open("rb") as stream:
        return sum(_count_cn0(message) for _, message in NMEAReader(stream))


def _pyubx2(log: Path) -> int:
    from pyubx2 import UBXReader

    with log.open("rb") as stream:
        return sum(message.numMeas for _, message in UBXReader(stream))


def _pyrtcm(log: Path) -> int:
    from pyrtcm import RTCMReader

    with log.open("rb") as stream:
        return sum(message.NCell for _, message in RTCMReader(stream))


def _pysbf2(log: Path) -> int:
    from pysbf2 import SBFReader

    with log.open("rb") as stream:
        return sum(
            name.startswith("CN0_") for _, block in SBFReader(stream) for name in vars(block)
        )


def _count_cn0(message: object) -> int:
    return sum(hasattr(message, f"cno_0{i}") for i in range(1, 5))


def write_long_rinex(log: Path, sky: list[dict[tuple[str, str], int]], epochs: int) -> None:
    """Repeats the sky for so many epochs."""
    bodies = [writers.rinex3_epoch(0, epoch).partition("\n") for epoch in sky]
    with log.open("w") as stream:
        stream.write(writers.rinex_header())
        for second in range(epochs):
            first_line, _, records = bodies[second % len(bodies)]
            stream.write(f"{writers.rinex3_epoch(second, {})[:32]}{first_line[32:]}\n{records}")


def _memory(log: Path, sky: list[dict[tuple[str, str], int]]) -> Iterator[Result]:
    title = "inspect: MB for a day at 1 Hz"
    if not importlib.util.find_spec("hatanaka"):
        yield Result(title, None, detail="hatanaka is not installed")
        return
    import hatanaka

    peaks_mb = []
    for epochs in (DAY_EPOCHS // 10, DAY_EPOCHS):
        write_long_rinex(log, sky, epochs)
        with log.open("rb") as plain:
            compact = hatanaka.rnx2crx(plain)
        log.write_bytes(gzip.compress(compact, compresslevel=1))
        peaks_mb.append(peak_memory_mb(*SIGRAIM, "inspect", log))
    detail = f"{len(sky[0])} series, Hatanaka and gzip"
    yield Result(title, peaks_mb[1], at_most=300, detail=detail)
    yield Result("inspect: memory at ten times the length", peaks_mb[1] / peaks_mb[0], at_most=1.2)


def _stream_memory(title: str, log: Path, content: bytes) -> Result:
    """The copies are joined, so the clock steps back between them, and every sample is read."""
    peaks_mb = []
    for copies in (STREAM_COPIES // 10, STREAM_COPIES):
        log.write_bytes(content * copies)
        peaks_mb.append(peak_memory_mb(*SIGRAIM, "inspect", log))
    detail = f"{peaks_mb[1]:.0f} MB for a stream of {log.stat().st_size / 1e6:.0f} MB"
    ratio = peaks_mb[1] / peaks_mb[0]
    return Result(f"{title}: memory at ten times the length", ratio, at_most=1.2, detail=detail)
