"""Independent tasks on any executor: threads, processes or a cluster."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_TASKS_IN_FLIGHT = 256


def in_order(
    executor: Executor, function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[tuple[Task, Result], None, None]:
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
