"""The verdict in metres, against a plain check."""

from collections.abc import Iterator

from scripts.benchmarks.harness import SIGRAIM, Result, best_times, peak_memory_mb, process

_CHECK = (*SIGRAIM, "check", "configs/multipath.toml")
_SWEEP = (*SIGRAIM, "sweep", "configs/multipath.toml", "--alpha", "1e-9:1e-1:100")


def measure() -> Iterator[Result]:
    plain, check, sweep = best_times(
        process(*SIGRAIM, "check", "configs/cn0.toml"), process(*_CHECK), process(*_SWEEP)
    )
    yield Result("check of a threat / plain check", check / plain, 3, detail=f"{check:.2f} s")
    yield Result("its sweep of 100 alphas / plain check", sweep / plain, 6, detail=f"{sweep:.2f} s")
    yield Result("that sweep, peak MB", peak_memory_mb(*_SWEEP), 300)
