"""Find the sound NMEA 0183 sentences in a text, and their fields, all at once."""

import re
from functools import lru_cache

import numpy as np

from sigraim.readers.source import Source
from sigraim.readers.streams.records import Integers, Memo, fields_at

_ADDRESS = rb"[A-Z][A-Z0-9]{2,9}"
SENTENCE = re.compile(rb"\$(%s),([ -#%%-)+-~]*)(?:\*([0-9A-Fa-f]{2})|(?=[\r\n]))" % _ADDRESS)

_MAX_SENTENCE_BYTES = 1024
_MAX_ADDRESS_BYTES = 10
_WORD_BYTES = 8
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(_WORD_BYTES)] + [-1])
_COMMENT = re.compile(rb"#[\t -~]*(?=[\r\n])")
_HEX_DIGITS = np.array([b"0123456789abcdef".find(bytes([byte]).lower()) for byte in range(256)])


def end_of_sentences(text: bytes) -> int:
    """Where a sentence that is not yet whole can begin."""
    end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
    if len(text) - end <= _MAX_SENTENCE_BYTES:
        return end
    return max(text.rfind(b"$"), len(text) - _MAX_SENTENCE_BYTES)


@lru_cache(maxsize=1024)
def spelled(word: int) -> bytes:
    """The text that `Sentences.words` made this number of."""
    return word.to_bytes(_WORD_BYTES, "little").rstrip(b"\0")


class Sentences:
    """All that begins with a $. The arrays have an item for each.

    Attributes:
        starts: The place of the $.
        ends: The place after the last field.
        first_commas: The index into `commas` of the comma after the address.
        field_counts: The number of fields after the address.
        addresses: As `words`.
    """

    def __init__(self, text: bytes):
        self.text = text
        self._padded = text + bytes(2 * _WORD_BYTES)
        self.octets = octets = np.frombuffer(self._padded, np.uint8)
        is_start = octets == ord("$")
        is_stop = is_start | (octets == ord("*")) | (octets < ord(" ")) | (octets > ord("~"))
        stops = np.flatnonzero(is_stop)
        nth = np.flatnonzero(is_start[stops])
        self.starts, self.ends = stops[nth], stops[nth + 1]
        is_comma = octets == ord(",")
        is_comma[len(text)] = True  # So that a comma follows every field.
        self.commas = np.flatnonzero(is_comma)
        self.first_commas = np.searchsorted(self.commas, self.starts)
        self.field_counts = np.searchsorted(self.commas, self.ends) - self.first_commas
        self.addresses = self.words(self.starts + 1, self.commas[self.first_commas])

    def words(self, starts: Integers, ends: Integers) -> Integers:
        """The first eight bytes of each of these stretches of the text, as one number."""
        masks = _FIRST_BYTES.take(ends - starts, mode="clip")
        words: Integers = fields_at(self._padded, "<i8", starts) & masks
        return words

    def fields(self, commas: Integers, ends: Integers | None = None) -> Integers:
        """The `words` after the commas with these indexes. A last field needs its `ends`."""
        next_commas = self.commas.take(commas + 1)
        stops = next_commas if ends is None else np.minimum(next_commas, ends)
        return self.words(self.commas.take(commas) + 1, stops)


class SentenceChecker:
    """Counts the sentences that are not sound."""

    def __init__(self, source: Source):
        self._source = source
        self._is_address = Memo(
            lambda word: word > 0 and bool(re.fullmatch(_ADDRESS, spelled(word))), bool
        )
        self._with_checksum: set[int] = set()

    def sound(self, text: bytes) -> tuple[Sentences, Integers]:
        """The sentences of whole lines, and the indexes of those that can be used."""
        found = Sentences(_without_comments(text))
        octets, starts, ends = found.octets, found.starts, found.ends
        high, low = _HEX_DIGITS[octets[ends + 1]], _HEX_DIGITS[octets[ends + 2]]
        has_checksum = (octets[ends] == ord("*")) & (high >= 0) & (low >= 0)
        is_whole = (
            (has_checksum | (octets[ends] == ord("\r")) | (octets[ends] == ord("\n")))
            & (found.field_counts > 0)
            & (found.commas[found.first_commas] - starts <= _MAX_ADDRESS_BYTES + 1)
            & self._is_address(found.addresses)
        )
        sums = np.bitwise_xor.reduceat(octets, np.column_stack([starts + 1, ends]).ravel())[::2]
        is_good = is_whole & has_checksum & (sums == 16 * high + low)
        is_bare = is_whole & ~has_checksum
        lacks_checksum = np.zeros_like(is_bare)
        for address in set(found.addresses[is_bare].tolist()):
            is_own = found.addresses == address
            has_had = np.logical_or.accumulate(is_own & is_good) | (address in self._with_checksum)
            lacks_checksum |= is_own & is_bare & has_had
        is_new = is_good & ~np.isin(found.addresses, list(self._with_checksum))
        self._with_checksum.update(found.addresses[is_new].tolist())
        for reason, flags in (
            ("sentence with a bad checksum", is_whole & has_checksum & ~is_good),
            ("sentence without its checksum", lacks_checksum),
            ("damaged sentence", ~is_whole),
        ):
            self._source.count(reason, int(np.count_nonzero(flags)))
        return found, np.flatnonzero(is_good | (is_bare & ~lacks_checksum))


def _without_comments(text: bytes) -> bytes:
    """Lines that begin with # become blanks, so that the rest keeps its places."""

    def blanked(match: re.Match[bytes]) -> bytes:
        begins_line = text[match.start() - 1 : match.start()] in (b"", b"\n")
        return b" " * len(match[0]) if begins_line else match[0]

    return _COMMENT.sub(blanked, text) if b"#" in text else text
