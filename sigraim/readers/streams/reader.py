"""Read a stream of any mix of NMEA, UBX, RTCM 3, SBF and gpsd's JSON."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from operator import attrgetter

import numpy as np

from sigraim.readers.collector import Collector
from sigraim.readers.samples import LogOptions
from sigraim.readers.source import Source
from sigraim.readers.streams import gpsd, nmea, rtcm, sbf, ubx, warnings
from sigraim.readers.streams.follower import MIN_SILENCE_S, MIN_SILENT_EPOCHS, Follower
from sigraim.readers.streams.frames import Protocol, Split, split_frames
from sigraim.readers.streams.pulse import Pulse
from sigraim.readers.streams.report import AnyReport, MessageType
from sigraim.readers.timing.stamps import BLANK

FORMATS = ("nmea", "gpsd", *(protocol.value for protocol in Protocol))

_BLOCKS_PER_CHUNK = 4  # Each chunk costs its user some time for every series.
_EPOCHS_AT_ONCE = 10_000
_CONTROLS_OF_TEXT = b"\t\r\n\x1a"
_PADDING = b"\0\xff \t\r\n\x1a"  # A logger may fill its file with one of these.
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
    pulse = Pulse()
    decoders = _Decoders(source, collector, pulse, options)
    follower = Follower(source, collector, options.source)
    for count, reports in enumerate(decoders):
        pulse.settle(follower.take(reports))
        collector.format = _format(follower.message, decoders.protocols) or collector.format
        if source.live or count % _BLOCKS_PER_CHUNK == 0:
            yield
    follower.finish()
    collector.why_empty = _ADVICE[collector.format]
    yield from _count_silent_end(collector, pulse)


def _count_silent_end(collector: Collector, pulse: Pulse) -> Iterator[None]:
    """Within a log, the next time shows how long the signals were gone. At its end none does."""
    collector.timeline.finish()
    interval_s = collector.timeline.cadence.interval_s
    epochs = pulse.missed_epochs(interval_s)
    if epochs < MIN_SILENT_EPOCHS or not MIN_SILENCE_S <= epochs * interval_s < np.inf:
        return
    collector.note(warnings.went_on(epochs, collector.timeline.end_s))
    for epoch in range(1, epochs + 1):
        collector.new_epoch(BLANK)
        if epoch % _EPOCHS_AT_ONCE == 0:
            yield


def _format(message: MessageType | None, protocols: set[Protocol]) -> str | None:
    """That of the message that is read. NMEA from a u-blox port counts as UBX."""
    if message is None:
        return None
    if message in _FORMAT_OF:
        return _FORMAT_OF[message]
    return "ubx" if Protocol.UBX in protocols else "nmea"


def decoded(source: Source, collector: Collector, options: LogOptions) -> Iterator[AnyReport]:
    """Every report as soon as it is whole, with its own stamp. Nothing is collected."""
    pulse = Pulse()
    for reports in _Decoders(source, collector, pulse, options):
        pulse.settle([])  # Nothing asks for it, but it must not hold on to every message.
        yield from reports


class _Decoders:
    """Turns bytes into reports. Iterate over it, once, for those of each block.

    Attributes:
        protocols: The binary protocols that have had a good frame.
    """

    def __init__(self, source: Source, collector: Collector, pulse: Pulse, options: LogOptions):
        self.protocols: set[Protocol] = set()
        self._source = source
        self._pulse = pulse
        self._rtcm = rtcm.RtcmDecoder(source, collector)
        self._binary: dict[Protocol, ubx.UbxDecoder | sbf.SbfDecoder | rtcm.RtcmDecoder] = {
            Protocol.UBX: ubx.UbxDecoder(source, collector),
            Protocol.SBF: sbf.SbfDecoder(source, collector, options.source),
            Protocol.RTCM: self._rtcm,
        }
        self._sentences = nmea.NmeaDecoder(source, collector, pulse, options.rate_hz)
        self._objects = gpsd.GpsdDecoder(source, collector, pulse)
        self._damaged: Counter[Protocol] = Counter()
        self._stray_bytes = 0

    def __iter__(self) -> Iterator[list[AnyReport]]:
        rest = b""
        for block in chain(self._source.blocks, [None]):
            data = rest + (block or b"")
            reports, used = self._reports(data, final=block is None)
            rest = data[used:]
            yield reports

    def _reports(self, data: bytes, final: bool) -> tuple[list[AnyReport], int]:
        """The reports in this data, in order, and the number of its bytes that are used up."""
        split = split_frames(data, final=final)
        reports = self._sentences.reports(split, final) + self._objects.reports(split, final)
        for protocol, frames in split.frames.items():
            self.protocols.add(protocol)
            decoder = self._binary[protocol]
            reports += decoder.reports(frames)
            # The low bits keep one protocol's types apart from another's.
            types = decoder.types(frames) << 2 | list(Protocol).index(protocol)
            self._pulse.hear(frames.starts, types)
        reports.sort(key=attrgetter("place"))
        if final:
            reports += self._rtcm.finish()
        self._count_damage(split)
        self._measure_ends(data, split.used)
        return reports, split.used

    def _measure_ends(self, data: bytes, used: int) -> None:
        ends = self._source.ends
        first, last = self._pulse.heard_between() or (used, used)
        ends.damaged(len(data[: max(first, 0)].strip(_PADDING)))
        if last < used:
            ends.sound(last - first + 1)
            ends.damaged(len(data[max(last, 0) : used].strip(_PADDING)))

    def _count_damage(self, split: Split) -> None:
        # Chance gives sync words of every protocol, so only those in use count.
        self._damaged += split.damaged
        for protocol in Protocol:
            if protocol in self.protocols:
                reason = f"{protocol.name} frame that is damaged or cut off"
                self._source.count(reason, self._damaged.pop(protocol, 0))
        text = np.frombuffer(split.text, np.uint8)
        odd = text[(text < ord(" ")) | (text > ord("~"))].tobytes()
        self._stray_bytes += len(odd.translate(None, _CONTROLS_OF_TEXT))
        if self.protocols:
            self._source.count("binary byte outside any good frame", self._stray_bytes)
            self._stray_bytes = 0
