"""The signals with which a terminal or a service manager steers a command that reads a stream."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_ENDING = ("SIGINT", "SIGTERM", "SIGHUP")


@contextmanager
def ending_as_ctrl_c() -> Iterator[None]:
    """SIGTERM and SIGHUP act as Ctrl-C does."""
    with _handled(_ENDING, signal.default_int_handler):
        yield


@contextmanager
def set_by_sigusr1() -> Iterator[threading.Event]:
    event = threading.Event()
    with _handled(("SIGUSR1",), lambda *_: event.set()):
        yield event


def ignore_endings() -> None:
    """For the rest of `ending_as_ctrl_c`."""
    for number in _available(_ENDING):
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def _handled(names: tuple[str, ...], handler: Any) -> Iterator[None]:
    with ExitStack() as stack:
        for number in _available(names):
            stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


def _available(names: tuple[str, ...]) -> list[signal.Signals]:
    """Not those that are missing here, or are ignored, as under nohup."""
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = [signal.Signals[name] for name in names if hasattr(signal, name)]
    return [each for each in numbers if signal.getsignal(each) not in (None, signal.SIG_IGN)]
