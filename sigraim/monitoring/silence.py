"""Notices when a stream's epochs stop coming. The log's own clock shows that only afterwards."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sigraim.monitoring import policy, warnings
from sigraim.monitoring.records import Silence, Status
from sigraim.notices import Notice

_CHECKS_PER_SILENCE = 20


class SilenceWatch:
    """Let it hear each status. `tell` gets the start of a silence from another thread."""

    def __init__(self, tell: Callable[[Silence], None]) -> None:
        self._tell, self._limit_s = tell, policy.MIN_SILENCE_S
        self._reached_s, self._heard_at_s, self._is_silent = 0.0, time.monotonic(), False
        self._longest_s = 0.0

    def hear(self, status: Status) -> None:
        if status.time_s <= self._reached_s:
            return
        self._reached_s, self._heard_at_s = status.time_s, time.monotonic()
        self._limit_s = max(policy.MIN_SILENCE_S, status.patience_s)
        if self._is_silent:
            self._is_silent = False
            self._tell(Silence(status.time_s, self._limit_s, resumed=True))

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()
        thread = threading.Thread(target=self._watch, args=(stop,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def warnings(self) -> Iterator[Notice]:
        """Also of a silence that has ended: whatever came then was monitored too late."""
        if self._longest_s:
            yield warnings.silent_stream(self._longest_s)

    def _watch(self, stop: threading.Event) -> None:
        while not stop.wait(policy.MIN_SILENCE_S / _CHECKS_PER_SILENCE):
            silent_s = time.monotonic() - self._heard_at_s
            if silent_s <= self._limit_s:
                continue
            self._longest_s = max(self._longest_s, silent_s)
            if not self._is_silent:
                self._is_silent = True
                self._tell(Silence(self._reached_s, self._limit_s, resumed=False))
