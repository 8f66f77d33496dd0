"""Tell the format of a log from its first bytes."""

import re

from sigraim.readers.receivers import android, crinex, nmea, rinex_header, rtklib, ubx
from sigraim.readers.source import Source, decode
from sigraim.readers.tables.dialect import sniff

_LOOK_BYTES = 1 << 18
_LABEL_BYTES = 1000
_TABLE_LINES = 50
_OTHER_FORMATS = {
    re.compile(rb"(?s)\$@.{4}.[\x00-\x10].*\$@"): "Septentrio SBF",
    re.compile(rb"\xaa\x44[\x12\x13]"): "NovAtel binary",
    re.compile(rb"\A\xd3[\x00-\x03]"): "RTCM 3",
}


def detect_format(source: Source) -> str:
    """One of rinex, crinex, rtklib, android, ubx, nmea and table. Nothing is consumed.

    On a pipe it waits for no more bytes than it needs.
    """
    head = source.peek(1 if source.live else _LOOK_BYTES)
    enough = not source.live
    while (found := _format_of(head[:_LOOK_BYTES], enough or len(head) >= _LOOK_BYTES)) is None:
        longer = source.peek(len(head) + 1)
        enough, head = len(longer) == len(head), longer
    if found == "table" and b"\0" in head[:_LABEL_BYTES]:
        for pattern, name in _OTHER_FORMATS.items():
            if pattern.search(head[:4096]):
                raise source.error(f"looks like {name}, which is not read. Convert it to RINEX.")
        raise source.error("is binary, but not UBX. Convert it to RINEX.")
    return found


def _format_of(head: bytes, enough: bool) -> str | None:
    if crinex.VERSION_LABEL in head[:_LABEL_BYTES]:
        return "crinex"
    if rinex_header.VERSION_LABEL in head[:_LABEL_BYTES]:
        return "rinex"
    if any(message_id for message_id, _ in ubx.split_frames(head, final=True)[0]):
        return "ubx"
    text = head.replace(b"\r", b"\n")
    if rtklib.RECORD.search(text):
        return "rtklib"
    if android.RAW_ROW.search(text):
        return "android"
    if header := android.HEADER.search(text):
        # GnssLogger writes the same header when it logs NMEA alone.
        if not header[0].startswith(b"#"):
            return "android"
        return ("nmea" if b"GSV," in text else "android") if enough else None
    if any(len(match[1]) == 5 for match in nmea.SENTENCE.finditer(text)):
        return "nmea"
    if enough:
        return "table"
    lines = [decode(line) for line in text.split(b"\n")[:-1] if line][-_TABLE_LINES:]
    # The tail of a sentence, from a port that was already talking, also looks like a row.
    plain = len(lines) > 1 and not re.search(rb"[\0$]|\*[0-9A-F]{2}\n", text)
    return "table" if plain and sniff(lines) else None
