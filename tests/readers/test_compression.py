import bz2
import gzip
import io
import lzma
import sys
import threading
import time
import zipfile
from collections import Counter
from compression import zstd

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.readers.compression import BLOCK_BYTES, unpacked
from tests.readers.writers import by_series, make_sky, nmea

SKY = make_sky(6)
CONTENT = nmea(SKY)


def zipped(content, others=(), method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name in ("logs/day.nmea", *others):
            archive.writestr(name, content)
    return data.getvalue()


def compressed(content):
    return pytest.importorskip("ncompress").compress(content)


def xz(content):
    return lzma.compress(content, preset=0)


every_packing = pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, xz, zstd.compress, compressed, zipped]
)


@every_packing
@pytest.mark.parametrize("live", [False, True])
def test_the_same_samples_however_packed(read, pack, live):
    assert read(pack(CONTENT), live=live, block_bytes=100).samples == by_series(SKY)


@every_packing
def test_a_bomb_is_unpacked_a_block_at_a_time(pack):
    size = 12 * BLOCK_BYTES
    sizes = [len(block) for block in unpacked(iter([pack(b"a" * size)]), "log", Counter())]
    assert (sum(sizes), max(sizes) < 2 * BLOCK_BYTES) == (size, True)


@every_packing
@settings(max_examples=20)
@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_damage_is_refused_or_gives_only_true_values(read, pack, place, cut):
    packed = bytearray(pack(CONTENT))
    at = int(place * len(packed))
    packed[at : None if cut else at + 1] = b"" if cut else bytes([packed[at] ^ 0x55])
    try:
        log = read(bytes(packed))
    except InputError:
        return
    for series, pairs in log.samples.items():
        assert {value for _, value in pairs} <= {value for _, value in by_series(SKY)[series]}


def test_xz_in_several_members_or_cut_off(read):
    assert read(xz(CONTENT[:999]) + bytes(4) + xz(CONTENT[999:])).samples == by_series(SKY)
    assert read(xz(CONTENT)[:-40]).skipped["cut-off end of the compressed data"] == 1


def test_a_packed_log_in_a_zip_beside_the_files_of_macos(read):
    content = zipped(gzip.compress(CONTENT), others=["__MACOSX/logs/._day.nmea", ".DS_Store"])
    assert read(content).samples == by_series(SKY)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(CONTENT, ["readme.txt"]), "2 files, such as 'logs/day.nmea', 'readme.txt'"),
        (zipped(CONTENT, ["[Content_Types].xml"]), "is a spreadsheet"),
        (zipped(b""), "nothing in it"),
        (zipped(CONTENT, method=zipfile.ZIP_BZIP2), "unusual method"),
        (zipped(CONTENT)[:-30], "damaged or cut off"),
        (zipped(zipped(zipped(zipped(CONTENT)))), "more than 3 times"),
    ],
    ids=range(6),
)
def test_zip_archives_that_are_not_read(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_leaving_a_z_file_early_ends_its_thread():
    before = threading.active_count()
    blocks = unpacked(iter([compressed(b"a" * 10 * BLOCK_BYTES)]), "log", Counter())
    next(blocks)
    blocks.close()
    deadline = time.monotonic() + 10
    while threading.active_count() > before and time.monotonic() < deadline:
        time.sleep(0.01)
    assert threading.active_count() <= before


def test_z_without_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "ncompress", None)
    with pytest.raises(InputError, match="pip install ncompress"):
        read(b"\x1f\x9d\x90 packed")
