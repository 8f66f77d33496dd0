"""A monitor's health in Prometheus's text format, for node_exporter's textfile collector."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sigraim.errors import InputError
from sigraim.files import check_writable, write_atomic
from sigraim.monitoring.service.health import Health
from sigraim.output.blocks import printable
from sigraim.output.terminal import warn

_EVERY_S = 5.0
_FIRST_LINE = b"# HELP sigraim_"


class MetricsFile:
    """Written whenever the state changes, and else every few seconds."""

    def __init__(self, path: Path, station: str, force: bool) -> None:
        check_writable(path, force or _is_ours(path))
        self._path, self._station = path, station
        self._health, self._written_at_s, self._is_failing = Health(), -math.inf, False

    def health(self, health: Health) -> None:
        is_news, self._health = health.state != self._health.state, health
        if is_news or time.monotonic() - self._written_at_s >= _EVERY_S:
            self.write(up=True)

    def write(self, up: bool) -> None:
        try:
            write_atomic(self._path, "".join(lines(self._health, self._station, up)), force=True)
            self._is_failing = False
        except InputError as error:
            if self._written_at_s == -math.inf:
                raise
            # A disk that has filled up must not end the watch. The file's age shows the trouble.
            if not self._is_failing:
                warn(str(error))
            self._is_failing = True
        self._written_at_s = time.monotonic()


def _is_ours(path: Path) -> bool:
    """A service must be able to start again over the file that it left."""
    if path.is_file():
        with suppress(OSError), open(path, "rb") as stream:
            return stream.read(len(_FIRST_LINE)) in (_FIRST_LINE, b"")
    return False


def lines(health: Health, station: str, up: bool) -> Iterator[str]:
    escaped = printable(station).replace("\\", "\\\\").replace('"', '\\"')
    events = health.standing_events
    hit = {band for event in events for band in event.bands}
    bands = dict.fromkeys([*health.available_s, *sorted(hit)])
    metrics: list[tuple[str, str, float | dict[str, float] | None]] = [
        ("up", "1 while the monitor runs.", up),
        ("heartbeat_timestamp_seconds", "When this file was written.", time.time()),
        (
            "last_epoch_timestamp_seconds",
            "The latest epoch, by the log's clock.",
            health.utc.timestamp() if health.utc else None,
        ),
        ("event_active", "1 while an event stands.", bool(events)),
        ("band_event_active", "1 while an event holds the band.", {b: b in hit for b in bands}),
        ("alarms_active", "Alarms that stand.", len(health.standing) - len(events)),
        ("blind", "1 while a fault could be missed, events aside.", health.is_blind or not up),
        ("silent_seconds", "For how long the stream has been silent.", health.silent_s),
        ("events_total", "Events begun.", health.events),
        ("alarms_total", "Alarms begun, also within events.", health.alarms),
        ("monitored_seconds_total", "Time after warm-up.", health.after_warm_up_s),
        ("blind_seconds_total", "Time in which no test was available.", health.blind_s),
        ("band_available_seconds_total", "Time the band was available.", dict(health.available_s)),
    ]
    for name, text, values in metrics:
        if values is None:
            continue
        yield f"# HELP sigraim_{name} {text}\n"
        yield f"# TYPE sigraim_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
        for band, value in values.items() if isinstance(values, dict) else [("", values)]:
            labels = f'station="{escaped}"' + (band and f',band="{band}"')
            yield f"sigraim_{name}{{{labels}}} {float(value):.15g}\n"
