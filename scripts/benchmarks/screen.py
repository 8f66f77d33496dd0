"""`screen` against `inspect` on a made-up street at 1 Hz, and its memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.harness import SIGRAIM, Result, best_times, peak_memory_mb, process
from scripts.benchmarks.readers import SATELLITES_PER_SYSTEM, write_long_rinex
from tests.readers import writers
from tests.screening import city

EPOCHS = 8 * 3600


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        nav, short, long, clean = (Path(folder, name) for name in ("nav", "short", "long", "clean"))
        sky = writers.make_sky(600, SATELLITES_PER_SYSTEM)
        write_long_rinex(long, sky, EPOCHS)
        yield _speed(f"screen, 8 h of {len(sky[0])} series", long)

        nav.write_text(city.navigation())
        for log, epochs in ((short, EPOCHS // 10), (long, EPOCHS)):
            log.write_text(city.observations(epochs)[0])
        yield _speed("screen --nav, 8 h in a street", long, "--nav", nav)
        options = ("--nav", nav, "--keep", 8, "--output", clean, "--force", "--format", "csv")
        short_mb, long_mb = (peak_memory_mb(*SIGRAIM, "screen", x, *options) for x in (short, long))
        title = "screen with all output: memory at ten times the length"
        yield Result(title, long_mb / short_mb, 1.2, detail=f"{long_mb:.0f} MB")


def _speed(title: str, log: Path, *options: object) -> Result:
    screen_s, inspect_s = best_times(
        process(*SIGRAIM, "screen", log, *options), process(*SIGRAIM, "inspect", log), repeats=2
    )
    return Result(
        f"{title}: time over inspect's", screen_s / inspect_s, 2, detail=f"{screen_s:.1f} s"
    )
