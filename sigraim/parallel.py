"""Independent tasks on any executor: threads, processes or a cluster."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
lazy import multiprocessing
lazy from concurrent.futures import ProcessPoolExecutor

MAX_TASKS_IN_FLIGHT = 256


def in_order[Task, Result](
    executor: Executor, function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[tuple[Task, Result]]:
    """Each task with its result, in the order given.

    Unlike `Executor.map`, this holds a bounded number of tasks at a time. An error, or closing the
    iterator, cancels those that wait.
    """
    waiting: deque[tuple[Task, Future[Result]]] = deque()

    def oldest() -> tuple[Task, Result]:
        task, future = waiting.popleft()
        return task, future.result()

    try:
        for task in tasks:
            waiting.append((task, executor.submit(function, task)))
            if len(waiting) >= MAX_TASKS_IN_FLIGHT:
                yield oldest()
        while waiting:
            yield oldest()
    finally:
        for _, future in waiting:
            future.cancel()


def process_pool(workers: int) -> Executor:
    """Worker processes, for tasks that hold the interpreter's lock too much for threads.

    Each imports the main script again, so this is for commands and not for library calls. Where
    the system allows no such processes, the workers are threads.
    """
    try:
        return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    except NotImplementedError, OSError, ValueError:
        return ThreadPoolExecutor(workers)


def _follow_parent() -> None:
    """In a worker: leave Ctrl-C to the parent, and end with the parent even if that is killed."""

    def wait_and_exit() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_and_exit, daemon=True).start()


def usable_cores() -> int:
    """The cores that this process may run on."""
    return os.process_cpu_count() or 1
