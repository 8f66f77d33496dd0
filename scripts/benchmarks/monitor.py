"""`monitor` against `inspect` on a day at 1 Hz, quiet and under attack, and its memory.

The log has code and carrier on two bands, so the checks that cost most all run.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sigraim
from scripts.benchmarks.harness import SIGRAIM, Result, best_times, peak_memory_mb, process
from scripts.benchmarks.readers import DAY_EPOCHS, SATELLITES_PER_SYSTEM, write_long_rinex
from tests.readers import writers

CYCLE_EPOCHS = 1200


def skies() -> dict[str, list[dict]]:
    """Epochs to repeat. The attack jams, then spoofs, for two thirds of the time."""
    rng = np.random.default_rng(0)
    signals = writers.make_sky(1, SATELLITES_PER_SYSTEM)[0]
    levels = dict(zip(signals, rng.uniform(37, 50, len(signals)).tolist(), strict=True))
    quiet = [
        {key: round(rng.normal(level, 0.7)) for key, level in levels.items()}
        for _ in range(CYCLE_EPOCHS)
    ]
    offsets_db = np.repeat([0, -15, 5], CYCLE_EPOCHS // 3)
    attack = [
        {key: value + round(rng.normal(offset_db, 3)) for key, value in epoch.items()}
        if offset_db
        else epoch
        for epoch, offset_db in zip(quiet, offsets_db.tolist(), strict=True)
    ]
    return {"quiet": quiet, "under attack": attack}


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        file, tenth, day = (Path(folder, name) for name in ("c.toml", "tenth", "day"))
        for name, sky in skies().items():
            write_long_rinex(tenth, sky, DAY_EPOCHS // 10)
            write_long_rinex(day, sky, DAY_EPOCHS)
            if name == "quiet":
                file.write_text(sigraim.calibrate(tenth).text)
            monitor_s, inspect_s = best_times(
                process(*SIGRAIM, "monitor", file, day),
                process(*SIGRAIM, "inspect", day),
                repeats=3,
            )
            detail = f"{monitor_s:.1f} s for a day of {len(sky[0])} series"
            ratio = monitor_s / inspect_s
            yield Result(f"monitor, {name}: time over inspect's", ratio, 2, detail=detail)
            short_mb, long_mb = (
                peak_memory_mb(*SIGRAIM, "monitor", file, log) for log in (tenth, day)
            )
            yield Result(
                f"monitor, {name}: memory at ten times the length",
                long_mb / short_mb,
                1.2,
                detail=f"{long_mb:.0f} MB",
            )
