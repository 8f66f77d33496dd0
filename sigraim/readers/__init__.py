"""Receiver logs of every format, as the same arrays."""

from sigraim.readers.joined import open_logs
from sigraim.readers.log import Log, open_log, read_log
from sigraim.readers.samples import Chunk, LogOptions, ReceiverTrack, Series, Track
from sigraim.readers.summary import LogSummary, SeriesSummary, inspect_log
from sigraim.readers.timing.stamps import ClockStep

__all__ = [
    "Chunk",
    "ClockStep",
    "Log",
    "LogOptions",
    "LogSummary",
    "ReceiverTrack",
    "Series",
    "SeriesSummary",
    "Track",
    "inspect_log",
    "open_log",
    "open_logs",
    "read_log",
]
