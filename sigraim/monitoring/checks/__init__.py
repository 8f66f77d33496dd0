"""The tests on a log. Each is one file, whose `CHECK` follows `evidence.Check`.

The tests of single series are in `series/`. They come after the events, whose samples they must
not learn as normal.
"""

from importlib import import_module

from sigraim.monitoring.checks.evidence import Check

# The first sign to fire, in this order, gives an event its kind.
CHECKS = [
    "loss",
    "band_shift",
    "code_carrier",
    "code_bands",
    "flat_sky",
    "level",
    "position",
    "power",
    "time_step",
    "leap_seconds",
    "receiver_flags",
    "plausibility",
]


def registered() -> list[type[Check]]:
    return [import_module(f"{__name__}.{name}").CHECK for name in CHECKS]
