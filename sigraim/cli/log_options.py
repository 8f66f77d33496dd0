"""The options that say how to read a log, shared by the commands that take one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sigraim.cli.options import parse_option
lazy from sigraim.config.units import HERTZ, choice, convert, positive
lazy from sigraim.notices import Notice
lazy from sigraim.readers import Log, LogOptions, LogSummary
lazy from sigraim.readers.samples import METRICS
lazy from sigraim.readers.warnings import skipped

LogArgument = Annotated[
    str,
    typer.Argument(
        metavar="LOG",
        help="RINEX, NMEA, UBX, RTCM 3, SBF, gpsd, Android, RTKLIB status, a GNSS-SDR dump "
        "or a table, packed or not; - for standard input.",
    ),
]
LogsArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="LOG...",
        help="RINEX, NMEA, UBX, RTCM 3, SBF, gpsd, Android, RTKLIB status or a table, packed "
        "or not; - for standard input. Several files or a folder are one log.",
    ),
]

FromOption = Annotated[
    str | None,
    typer.Option(
        "--from",
        metavar="TIME",
        help="Start this long after the first epoch, or at this UTC: 330s, or 2025-03-05T12:00.",
    ),
]
ToOption = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="Stop there, given likewise.")
]

# Each parameter's placeholder and help. Its flag is its name.
_OPTIONS = {
    "signals": ("PATTERNS", "Read only these series, as in 'G*,E* 1C'."),
    "source": ("NAME", "Read this message type, RTCM station, gpsd device or SBF antenna."),
    "metric": ("NAME", "cn0, dll or sam. By default the column names tell."),
    "rate": ("RATE", "Rate of a log without times, such as 1kHz."),
    "sample_rate": ("RATE", "Sampling rate behind a GNSS-SDR dump, such as 4MHz."),
    "time_column": ("COLUMN", "Times. A column is a name, or a number from 1."),
    "satellite_column": ("COLUMN", "Satellites, in a long table."),
    "system_column": ("COLUMN", "Constellations, beside satellite numbers."),
    "signal_column": ("COLUMN", "Signals, in a long table."),
    "value_column": ("COLUMN", "Values. Repeat it for a wide table."),
    "early": ("COLUMN", "Early correlator: its magnitude, or I,Q."),
    "prompt": ("COLUMN", "Prompt correlator."),
    "late": ("COLUMN", "Late correlator."),
    "spacing": ("CHIPS", "Distance from the early to the late correlator."),
    "very_early": ("COLUMN", "Outer early correlator, for SAM."),
    "very_late": ("COLUMN", "Outer late correlator."),
    "flank": ("NEAR,FAR", "Chips from prompt to late and to very late, as in 0.1,0.5."),
}
_SAMPLE_RATES = {"Hz": 1, "kHz": 10**3, "MHz": 10**6, "sps": 1, "Msps": 10**6}
_REPEATABLE = ("signals", "value_column")

# An alias is not looked into, so --help does not wait for the readers to be imported.
type GatheredOptions = LogOptions


def with_log_options(command: Callable[..., int]) -> Callable[..., int]:
    """Give a command the flags above, gathered into its parameter `log_options`."""
    signature = inspect.signature(command)
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in signature.parameters.values()
        if parameter.name != "log_options"
    ]
    for name, (metavar, text) in _OPTIONS.items():
        option = typer.Option(_flag(name), metavar=metavar, help=text)
        kind: Any = list[str] | None if name in _REPEATABLE else str | None
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind, option],
            )
        )

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> int:
        given = {name: arguments.pop(name) for name in _OPTIONS}
        return command(log_options=_parse(given), **arguments)

    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parse(given: dict[str, Any]) -> LogOptions:
    def parsed(name: str, parse: Callable[[str], Any]) -> Any:
        return None if given[name] is None else parse_option(_flag(name), given[name], parse)

    def offsets(text: str) -> tuple[float, ...]:
        return tuple(float(convert(part, {"chips": 1})) for part in text.strip("[]").split(","))

    return LogOptions(
        metric=parsed("metric", choice(*METRICS, dllout="dll")),
        rate_hz=parsed("rate", lambda text: float(positive(text, HERTZ))),
        sample_rate_hz=parsed("sample_rate", lambda text: float(positive(text, _SAMPLE_RATES))),
        time_column=given["time_column"],
        satellite_column=given["satellite_column"],
        system_column=given["system_column"],
        signal_column=given["signal_column"],
        value_columns=tuple(given["value_column"] or ()),
        early_column=given["early"],
        prompt_column=given["prompt"],
        late_column=given["late"],
        spacing_chips=parsed("spacing", lambda text: float(positive(text, {"chips": 1}))),
        very_early_column=given["very_early"],
        very_late_column=given["very_late"],
        flank_chips=parsed("flank", offsets),
        signals=tuple(given["signals"] or ()),
        source=given["source"],
    )


def log_remarks(log: Log | LogSummary) -> list[Notice]:
    """What was left out of a log that has been read, and its notes. Each names the log."""
    notes = [skipped(log.skipped), *log.notes] if log.skipped else log.notes
    return [note.about(log.name) for note in notes]
