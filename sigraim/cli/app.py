"""The command line: finds the command, runs it, and turns its outcome into an exit code."""

import functools
import gc
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from sigraim._version import __version__
from sigraim.cli.failures import cause_of
from sigraim.cli.help import Command, CommandsByPurpose
from sigraim.errors import InputError
from sigraim.output.standard_streams import guard_streams
from sigraim.output.terminal import warn

FAILURE = 2

# Each name is a module of this package with a function `command`, which returns the exit code.
COMMANDS = {
    "Signal-level calculator": ("check", "sweep", "solve", "simulate", "init", "schema"),
    "Receiver logs": ("inspect", "calibrate", "monitor", "screen"),
    "Position, drift and source location": ("raim", "drift", "locate"),
}


class _Finished(BaseException):
    """Carries a command's outcome past typer, which would turn some failures into exit code 1."""

    def __init__(self, code: int) -> None:
        self.code = code


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sigraim {__version__}", flush=True)
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """GNSS integrity calculator: thresholds, risks and RAIM availability.

    Exit codes: 0 available or no alarm, 1 unavailable or an alarm, 2 bad input or failure.

    Example: sigraim init mine.toml
    sigraim check mine.toml
    """


def _finishing(command: Callable[..., int]) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        try:
            code = command(**arguments)
            sys.stdout.flush()
        except (Exception, KeyboardInterrupt) as error:
            code = _report(error)
        raise _Finished(code)

    return wrapper


def _report(error: BaseException) -> int:
    if isinstance(error, BrokenPipeError):
        pass  # The reader has gone, as `head` does, and wants no more.
    elif isinstance(error, InputError):
        for problem in error.problems:
            warn(str(problem))
    elif cause := cause_of(error):
        warn(f"sigraim: {cause}")
    elif os.environ.get("SIGRAIM_DEBUG"):
        sys.excepthook(type(error), error, error.__traceback__)
    else:
        warn(f"sigraim: internal error: {error!r}. SIGRAIM_DEBUG=1 shows where.")
    return FAILURE


def build_app(wanted: str = "") -> typer.Typer:
    """The application. If `wanted` names a command, no other is imported."""
    app = typer.Typer(
        cls=CommandsByPurpose,
        rich_markup_mode=None,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    purposes = {name: purpose for purpose, names in COMMANDS.items() for name in names}
    names = [wanted] if wanted in purposes else list(purposes)
    for name in names:
        command = importlib.import_module(f"sigraim.cli.{name}").command
        app.command(name, cls=Command, rich_help_panel=purposes[name])(_finishing(command))
    return app


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit code."""
    try:
        build_app(arguments[0] if arguments else "")(list(arguments), prog_name="sigraim")
    except _Finished as finished:
        return finished.code
    except SystemExit as stop:
        return FAILURE if stop.code else 0
    except (Exception, KeyboardInterrupt) as error:
        return _report(error)
    return FAILURE


def main() -> None:
    """Entry point of the `sigraim` program."""
    # Start-up makes many objects and no garbage, so frequent collections only cost time.
    gc.set_threshold(100_000)
    # The matrices are small, so more threads only spin, and take the cores from any workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    guard_streams()
    code = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError as error:
        code = _report(error)
    gc.freeze()  # Spares the last collection, which is a tenth of a short command.
    sys.exit(code)
