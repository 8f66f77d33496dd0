"""Notices when a stream's epochs stop coming. The log's own clock shows that only afterwards."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sigraim.monitoring import policy, warnings
from sigraim.monitoring.records import Silence, Status
from sigraim.monitoring.service.health import Health
from sigraim.notices import Notice

_CHECKS_PER_SILENCE = 20


class SilenceWatch:
    """Let it hear each status, and `tell` the monitor's health through it.

    From another thread, `on_silence` gets the start of a silence, and `on_health` hears it grow.
    """

    def __init__(
        self,
        on_silence: Callable[[Silence], None] | None,
        on_health: Callable[[Health], None] | None = None,
    ) -> None:
        self._on_silence, self.on_health, self._health = on_silence, on_health, Health()
        self._limit_s, self._stop = policy.MIN_SILENCE_S, threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._reached_s, self._heard_at_s = 0.0, time.monotonic()
        self._silent_s = self._longest_s = self._late_s = 0.0
        self._lock = threading.Lock()

    @property
    def silent_s(self) -> float:
        """For how long the stream is now silent; 0 while that is within the limit."""
        return self._silent_s

    @property
    def blind_s(self) -> float:
        """All silence, but for what has shown as a gap in the log and is counted there."""
        return self._late_s + self._silent_s

    def hear(self, status: Status, gap_s: float = 0.0) -> None:
        """`gap_s` is the longest time without an epoch in the samples that came with it."""
        if status.time_s <= self._reached_s:
            return
        with self._lock:
            self._reached_s, self._heard_at_s = status.time_s, time.monotonic()
            self._limit_s = max(policy.MIN_SILENCE_S, status.patience_s)
            if self._silent_s:
                self._late_s += max(self._silent_s - gap_s, 0)
                self._silent_s = 0.0
                if self._on_silence:
                    self._on_silence(Silence(status.time_s, self._limit_s, resumed=True))

    def tell(self, health: Health) -> None:
        """`health` is as of the latest epoch. Any silence since then is added."""
        self._health, silent_s = health, self._silent_s
        if self.on_health:
            self.on_health(health.after_silence(silent_s) if silent_s else health)

    @contextmanager
    def running(self) -> Iterator[None]:
        self._thread.start()
        try:
            yield
        finally:
            self.stop()

    def stop(self) -> None:
        """The stream has ended, so its silence grows no more."""
        if self._thread.is_alive():
            self._stop.set()
            self._thread.join()
            self._look()

    def warnings(self) -> Iterator[Notice]:
        """Also of a silence that has ended: whatever came then was monitored too late."""
        if self._longest_s:
            yield warnings.silent_stream(self._longest_s)

    def _watch(self) -> None:
        while not self._stop.wait(policy.MIN_SILENCE_S / _CHECKS_PER_SILENCE):
            self._look()

    def _look(self) -> None:
        with self._lock:
            silent_s = time.monotonic() - self._heard_at_s
            if silent_s <= self._limit_s:
                return
            self._longest_s = max(self._longest_s, silent_s)
            is_new, self._silent_s = not self._silent_s, silent_s
            if is_new and self._on_silence:
                reached_s = max(self._reached_s, self._health.time_s)
                self._on_silence(Silence(reached_s, self._limit_s, resumed=False))
            self.tell(self._health)
