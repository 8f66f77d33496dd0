"""A progress bar on standard error, shown only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

lazy import rich.console
lazy import rich.progress

lazy from sigraim.types import Progress


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """Yields a function to call with the work done so far and the total.

    The bar appears at the first call, so work that reports none does not pay for loading it.
    """
    with ExitStack() as stack:
        update: Progress | None = None

        def report(done: float, total: float) -> None:
            nonlocal update
            if update is None and sys.stderr.isatty():
                update = _start(description, stack)
            if update:
                update(done, total)

        yield report


def _start(description: str, stack: ExitStack) -> Progress:
    console = rich.console.Console(stderr=True)
    bar = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
    task = stack.enter_context(bar).add_task(description, total=None)
    return lambda done, total: bar.update(task, completed=done, total=total)
