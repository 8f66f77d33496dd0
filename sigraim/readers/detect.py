"""Tell the format of a log from its first bytes."""

import re

from sigraim.readers.files import android, crinex, gnss_sdr, rinex_header, rtklib
from sigraim.readers.source import Source, decode
from sigraim.readers.streams import gpsd
from sigraim.readers.streams.frames import split_frames
from sigraim.readers.streams.sentences import SENTENCE
from sigraim.readers.tables.dialect import sniff

_LOOK_BYTES = 1 << 18
_LABEL_BYTES = 1000
_SIGNATURE_BYTES = 4096
_TABLE_LINES = 50
_ADDRESS_LENGTH = 5  # Of a standard sentence, such as GPGSV.
_CASTER_REPLY = re.compile(rb"ICY 200|HTTP/1\.[01] 200")

_TO_RINEX = "Convert it to RINEX, with the maker's tool or RTKLIB's convbin."
_TO_CSV = "Save its C/N0 as CSV."
_NO_CN0 = "It holds no C/N0: give the receiver's own log."
# What the start of a file matches, what the file then is, and what to do.
_OTHER_FORMATS = (
    (rb"\ASOURCETABLE 200|\nENDSOURCETABLE", "a caster's source table", "Check the mount point."),
    (rb"\A(HTTP/1\.[01]|ICY) [345]\d\d", "a server's refusal", "Check the address and password."),
    (rb"(?i)\A\s*<(!doctype )?html", "a web page", "The download may have needed a login."),
    (rb"(?i)\A\s*(<\?xml[^>]*>\s*)?<(gpx|kml)", "a GPX or KML track", _NO_CN0),
    (rb"RINEX\W+VERSION", "RINEX whose spaces were changed", "Give the file as it was written."),
    (
        rb"(?m)^> \d{4}( [ \d]\d){5}\.\d{7}  \d",
        "RINEX without its header",
        "Join the pieces first.",
    ),
    (rb"\A#[a-d][PV]\d{4} ", "an SP3 orbit file", _NO_CN0),
    (rb"\A% program +: .*(RTK|rtk)", "an RTKLIB solution", "Give its status file, from -y 2."),
    (rb"(?m)^[#<%](RANGE|TRACKSTAT|OBSVM)\w*[, ]", "NovAtel or Unicore ASCII", _TO_RINEX),
    (rb"\AMATLAB \d", "a MATLAB file", _TO_CSV),
    (rb"\A\x89HDF", "an HDF5 file", _TO_CSV),
    (rb"\APAR1", "a Parquet file", _TO_CSV),
    (rb"\A%PDF-", "a PDF document", _TO_CSV),
    (
        rb"(?s)\A.{257}ustar",
        "a tar archive",
        "Pipe one file in: tar -xOf FILE NAME | sigraim ... -",
    ),
    (rb"\AJP055", "a Javad or Topcon log", _TO_RINEX),
    (rb"\xaa\x44[\x12\x13]", "NovAtel binary", _TO_RINEX),
    (rb"\xaa\x44\xb5", "Unicore binary", _TO_RINEX),
    (rb"\xb0\xb3\xa0\xa2", "SiRF binary", "Pipe it through gpsd's gpsdecode."),
    (rb"\r\n\xa0\xa1", "SkyTraq binary", _TO_RINEX),
    (rb"(?s)\x10\x03\x10.*\x10\x03\x10", "Trimble TSIP", "Pipe it through gpsd's gpsdecode."),
    (rb"(?s)\x03\x02.\x57.*\x03\x02.\x57", "Trimble RT17 or RT27", _TO_RINEX),
    (rb"\A[\xc2\xe2][\x00\x01\x7d-\x7f]", "BINEX", _TO_RINEX),
)


def detect_format(source: Source) -> str:
    """One of rinex, crinex, rtklib, android, gnss-sdr, table, or a protocol of a port.

    Nothing is consumed. On a pipe it waits for no more bytes than it needs.
    """
    head = source.peek(1 if source.live else _LOOK_BYTES)
    enough = not source.live
    while (found := _format_of(head[:_LOOK_BYTES], enough or len(head) >= _LOOK_BYTES)) is None:
        longer = source.peek(len(head) + 1)
        enough, head = len(longer) == len(head), longer
    if found != "table":
        return found
    if why := gnss_sdr.why_unreadable(head[:_SIGNATURE_BYTES]):
        raise source.error(why)
    for pattern, name, advice in _OTHER_FORMATS:
        if re.search(pattern, head[:_SIGNATURE_BYTES]):
            raise source.error(f"looks like {name}, which is not read. {advice}")
    if _CASTER_REPLY.match(head):
        raise source.error("holds a caster's reply, but no RTCM 3 frame after it.")
    if b"\0" in head[:_LABEL_BYTES]:
        raise source.error(f"is binary, but has no sound frame of UBX, RTCM 3 or SBF. {_TO_RINEX}")
    return found


def _format_of(head: bytes, enough: bool) -> str | None:
    """None if more bytes are needed, unless these are `enough`."""
    if crinex.VERSION_LABEL in head[:_LABEL_BYTES]:
        return "crinex"
    if rinex_header.VERSION_LABEL in head[:_LABEL_BYTES]:
        return "rinex"
    if gnss_sdr.is_dump(head):
        return "gnss-sdr"
    for part in (head[:_SIGNATURE_BYTES], head):  # The first frame is usually near the start.
        if frames := split_frames(part, final=True).frames:
            return min(frames, key=lambda protocol: int(frames[protocol].starts[0])).value
    if gpsd.OBJECT.search(head):
        return "gpsd"
    text = head.replace(b"\r", b"\n")
    if rtklib.RECORD.search(text):
        return "rtklib"
    # Looking for a word first is far quicker than these patterns.
    if b"Raw" in text and android.RAW_ROW.search(text):
        return "android"
    header = android.HEADER.search(text) if b"cn0dbhz" in text.lower() else None
    if header and not header[0].startswith(b"#"):
        return "android"
    if header or (b"Status" in text and android.STATUS_ROW.search(text)):
        if not enough and len(android.STATUS_ROW.findall(text)) < _TABLE_LINES:
            return None
        # GnssLogger writes the same header when it logs NMEA, which has better times than Status.
        return "nmea" if b"GSV," in text else "android"
    if any(len(match[1]) == _ADDRESS_LENGTH for match in SENTENCE.finditer(text)):
        return "nmea"
    return "table" if enough or _is_surely_table(text) else None


def _is_surely_table(text: bytes) -> bool:
    lines = [decode(line) for line in text.split(b"\n")[:-1] if line][-_TABLE_LINES:]
    # The tail of a message, from a port that was already talking, also looks like a row.
    from_port = re.search(
        rb"[\0-\x08$]|\*[0-9A-F]{2}\n|[{}]\n|\{\x22", text
    ) or _CASTER_REPLY.match(text)
    return len(lines) > 1 and not from_port and sniff(lines) is not None
