"""What the readers of streams have to say about a log."""

from sigraim.notices import Notice, note

SCRAMBLED = note("scrambled-measurements", "The receiver marks its measurements as scrambled.")
GALILEO_E1 = note(
    "gpsd-galileo-e1",
    "Galileo's sigid 4 is read as E1, for which gpsd gives it from NMEA. It is E5a only beside "
    "the sigid 0 or 1.",
)


def went_on(epochs: int, after_s: float) -> Notice:
    return note(
        "stream-without-signals",
        f"After {after_s:.10g} s the stream goes on with no C/N0 and no time. By the pace of its "
        f"other messages, that lasts for at least {epochs:,} epochs.",
    )


def several_origins(origin_word: str) -> Notice:
    return note(
        "several-sources",
        f"The stream has more than one {origin_word}, and one is read at a time. "
        "Choose it with --source.",
    )


def feed_changed(time_s: float, old: object, new: object) -> Notice:
    return note(
        "source-changed", f"After {time_s:.10g} s, C/N0 is read from {new} instead of {old}."
    )


def feed_silent(time_s: float, old: object, new: object) -> Notice:
    return note(
        "source-silent",
        f"After {time_s:.10g} s, {old} is silent, while {new} goes on with no C/N0.",
    )


def qzss_or_beidou(number: int, talker: str, as_qzss: str | None, as_beidou: str | None) -> Notice:
    return note(
        "qzss-or-beidou",
        f"Satellite {number} of ${talker}GSV is {as_qzss} for some makers and {as_beidou} for "
        f"others. The log does not show which, and it is read as {as_qzss}.",
    )


def numbering_in_doubt(system_name: str, first_number: int, first_satellite: str) -> Notice:
    return note(
        "satellite-numbering",
        f"Makers number {system_name} satellites in several ways, and the log does not show "
        f"which. {first_number} is read as {first_satellite}.",
    )
