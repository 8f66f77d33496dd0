"""Ctrl-C may end a log only while the monitor waits for it, and never halfway through a block."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupts:
    """Holds back each signal that would raise KeyboardInterrupt, until that is `allowed`."""

    def __init__(self) -> None:
        self.came = self._is_allowed = False

    @contextmanager
    def held(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        numbers = signal.valid_signals() if is_main else ()
        taken = [n for n in numbers if signal.getsignal(n) is signal.default_int_handler]
        for number in taken:
            signal.signal(number, self._handle)
        try:
            yield
        finally:
            for number in taken:
                if signal.getsignal(number) == self._handle:  # The caller may have set another.
                    signal.signal(number, signal.default_int_handler)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        self._is_allowed = True
        try:
            if self.came:
                raise KeyboardInterrupt
            yield
        finally:
            self._is_allowed = False

    def _handle(self, number: int, frame: object) -> None:
        self.came = True
        if self._is_allowed:
            self._is_allowed = False
            raise KeyboardInterrupt
