"""A month through a service, an archive on two cores, and the memory of a long calibration."""

import shlex
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sigraim
from scripts.benchmarks.harness import SIGRAIM, Result, best_times, peak_memory_mb, process
from sigraim.parallel import usable_cores

DAY_S = 86400
STATIONS, DAYS = 10, 2
MONTH_PERIOD_S = 5


def write_log(path: Path, seed: int, first_day: int, days: float, period_s: int, series: int):
    """A wide table in whole dB. Each hour one signal dips, and each day all are jammed once."""
    rng = np.random.default_rng([seed, first_day])
    time_s = np.arange(first_day * DAY_S, (first_day + days) * DAY_S, period_s).astype(int)
    values = np.linspace(38, 49, series) + rng.normal(0, 0.7, (len(time_s), series))
    if seed:
        values[time_s % 3600 // 60 == 30, 0] -= 9
        values[time_s % DAY_S // 600 == 100] -= 9
    names = [
        f"{'GERC'[n // 24 % 4]}{n % 24 + 1:02} {'1C' if n < 96 else '5Q'}" for n in range(series)
    ]
    times = np.datetime_as_string(np.datetime64("2025-03-01T00:00:00") + time_s)
    path.parent.mkdir(exist_ok=True)
    with open(path, "w") as stream:
        print("time", *names, sep=",", file=stream)
        for time, row in zip(times, values.round().astype(int).tolist(), strict=True):
            stream.write(f"{time}Z,{','.join(map(str, row))}\n")
    return path


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        yield _month(Path(name))
        yield _cores(Path(name, "archive"))
        yield _calibration(Path(name))


def _month(folder: Path) -> Result:
    file = folder / "station.toml"
    file.write_text(sigraim.calibrate(write_log(folder / "quiet", 0, 0, 1, MONTH_PERIOD_S, 8)).text)
    peaks_mb = []
    for days in (3, 30):
        log = write_log(folder / "stream", 1, 0, days, MONTH_PERIOD_S, 8)
        kept = "--state", folder / f"{days}.state", "--prometheus", folder / "metrics.prom"
        words = map(str, (*SIGRAIM, "monitor", file, "-", "--format", "jsonl", *kept))
        script = f"cat {shlex.quote(str(log))} | {shlex.join(words)}"
        peaks_mb.append(peak_memory_mb("sh", "-c", script))
    state_kb = (folder / "30.state").stat().st_size / 1000
    detail = f"{peaks_mb[1]:.0f} MB, and a state of {state_kb:.0f} kB"
    ratio = peaks_mb[1] / peaks_mb[0]
    return Result("service: memory after 30 days over 3", ratio, at_most=1.1, detail=detail)


def _cores(archive: Path) -> Result:
    title = f"--auto on {STATIONS * DAYS} station-days: times faster on two cores"
    if usable_cores() < 2:
        return Result(title, None, detail="there is only one core")
    archive.mkdir()
    for station in range(1, STATIONS + 1):
        for day in range(DAYS):
            write_log(archive / f"station{station}" / f"{day}.csv", station, day, 1, 30, 40)
    jobs = (process(*SIGRAIM, "monitor", "--auto", archive, "--workers", n) for n in (1, 2))
    one_s, two_s = best_times(*jobs, repeats=1)
    return Result(title, one_s / two_s, at_least=1.6, detail=f"{one_s:.0f} s and {two_s:.0f} s")


def _calibration(folder: Path) -> Result:
    log = write_log(folder / "long", 0, 0, 1.26, 1, 120)
    peak_mb = peak_memory_mb(*SIGRAIM, "calibrate", log, "-o", folder / "long.toml")
    return Result("calibrate on 13 million samples: MB", peak_mb, at_most=500)
