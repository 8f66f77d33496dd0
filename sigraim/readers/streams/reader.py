"""Read a stream of any mix of NMEA, UBX, RTCM 3, SBF and gpsd's JSON."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from sigraim.readers.collector import Collector
from sigraim.readers.samples import LogOptions
from sigraim.readers.source import Source
from sigraim.readers.streams import gpsd, nmea, rtcm, sbf, ubx
from sigraim.readers.streams.follower import Follower
from sigraim.readers.streams.frames import Protocol, split_frames
from sigraim.readers.streams.report import AnyReport, MessageType

FORMATS = ("nmea", "gpsd", *(protocol.value for protocol in Protocol))

_MAX_LINE_BYTES = 1 << 16  # gpsd's longest lines have about 20 kB.
_TEXT_BYTES = bytes(range(ord(" "), ord("~") + 1)) + b"\t\r\n\x1a"
_FORMAT_OF = {MessageType.SKY: "gpsd", MessageType.RTCM: "rtcm3", MessageType.MEASEPOCH: "sbf"}
_ADVICE = {
    "nmea": "Switch on GSV.",
    "gpsd": "No SKY object lists a satellite with its strength.",
    "ubx": "Switch on GSV, or the UBX message NAV-SAT, NAV-SIG or RXM-RAWX.",
    "sbf": "Switch on the block MeasEpoch. The Meas3 blocks are not read.",
    "rtcm3": "Only MSM4 to MSM7, 1002, 1004, 1010 and 1012 hold C/N0; MSM1 to MSM3 hold none. "
    "Choose a stream with MSM4 or higher.",
}


def read(source: Source, collector: Collector, options: LogOptions) -> Iterator[None]:
    """Collect the samples and the observables, each message as soon as it is whole."""
    decoders = _Decoders(source, collector, options)
    follower = Follower(source, collector, options.source)
    rest, final = b"", False
    while not final:
        block = next(source.blocks, None)
        final = block is None
        data = rest + (block or b"")
        reports, used = decoders.reports(data, final)
        rest = data[used:]
        follower.take(reports)
        collector.format = _format(follower.message, decoders.protocols) or collector.format
        yield
    follower.finish()
    collector.why_empty = _ADVICE[collector.format]


def _format(message: MessageType | None, protocols: set[Protocol]) -> str | None:
    """That of the message that is read. NMEA from a u-blox port counts as UBX."""
    if message is None:
        return None
    if message in _FORMAT_OF:
        return _FORMAT_OF[message]
    return "ubx" if Protocol.UBX in protocols else "nmea"


def decoded(source: Source, collector: Collector, options: LogOptions) -> Iterator[AnyReport]:
    """Every report as soon as it is whole, with its own stamp. Nothing is collected."""
    decoders, rest = _Decoders(source, collector, options), b""
    for block in source.blocks:
        reports, used = decoders.reports(rest + block, final=False)
        rest = (rest + block)[used:]
        yield from reports
    yield from decoders.reports(rest, final=True)[0]


class _Decoders:
    """Turns bytes into reports.

    Attributes:
        protocols: The binary protocols that have had a good frame.
    """

    def __init__(self, source: Source, collector: Collector, options: LogOptions):
        self.protocols: set[Protocol] = set()
        self._source = source
        self._binary: dict[Protocol, Callable[[bytes], Iterable[AnyReport]]] = {
            Protocol.UBX: ubx.UbxDecoder(source, collector).reports,
            Protocol.SBF: sbf.SbfDecoder(source, collector, options.source).reports,
            Protocol.RTCM: rtcm.RtcmDecoder(source, collector).reports,
        }
        self._sentences = nmea.NmeaDecoder(source, collector, options.rate_hz)
        self._objects = gpsd.GpsdDecoder(source, collector)
        self._open_line = b""
        self._damaged: Counter[Protocol] = Counter()
        self._stray_bytes = 0

    def reports(self, data: bytes, final: bool) -> tuple[list[AnyReport], int]:
        """The reports in this data, and the number of its bytes that are used up."""
        frames, used, damaged = split_frames(data, final=final)
        reports: list[AnyReport] = []
        for protocol, content in frames:
            if protocol is None:
                self._stray_bytes += len(content.translate(None, _TEXT_BYTES))
                reports += self._text_reports(self._whole_lines(content))
            else:
                self.protocols.add(protocol)
                reports += self._binary[protocol](content)
        if final:
            reports += self._text_reports(self._open_line)
            reports += self._sentences.finish()
        self._count_damage(damaged)
        return reports, used

    def _whole_lines(self, text: bytes) -> bytes:
        text = self._open_line + text
        end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
        if gpsd.OBJECT_START not in text[end:]:
            end = max(end, nmea.end_of_sentences(text))
        end = max(end, len(text) - _MAX_LINE_BYTES)
        self._open_line = text[end:]
        return text[:end]

    def _text_reports(self, text: bytes) -> Iterator[AnyReport]:
        if gpsd.OBJECT_START not in text:
            yield from self._sentences.reports(text)
            return
        for line in text.splitlines(keepends=True):
            is_json = gpsd.OBJECT_START in line
            yield from self._objects.reports(line) if is_json else self._sentences.reports(line)

    def _count_damage(self, damaged: Counter[Protocol]) -> None:
        # Chance gives sync words of every protocol, so only those in use count.
        self._damaged += damaged
        for protocol in Protocol:
            if protocol in self.protocols:
                reason = f"{protocol.name} frame that is damaged or cut off"
                self._source.count(reason, self._damaged.pop(protocol, 0))
        if self.protocols:
            self._source.count("binary byte outside any good frame", self._stray_bytes)
            self._stray_bytes = 0
