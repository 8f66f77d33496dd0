"""A cut archive and a full temporary folder are named for what they are."""

import bz2
import errno
import gzip
import io
import lzma
import zipfile
from unittest import mock

import pytest

from sigraim.errors import InputError
from sigraim.notices import warnings_in
from tests.readers.writers import long_table, make_sky, nmea

SKY = make_sky(60, per_system=1)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("write", [nmea, long_table])
def test_a_cut_is_a_warning(read, pack, write):
    content = write(SKY)
    packed = pack(content[: len(content) // 2]) + pack(content[len(content) // 2 :])
    assert not read(packed).notes
    assert [each.code for each in warnings_in(read(packed[:-40]).notes)] == ["log-cut-off"]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_cut_before_any_content_is_not_called_empty(read, pack):
    with pytest.raises(InputError, match="is cut off"):
        read(pack(nmea(SKY))[:20])


class FullFile(io.BytesIO):
    def __init__(self, *_args, **_options):
        super().__init__()

    def write(self, _data):
        raise OSError(errno.ENOSPC, "No space left on device")

    writelines = write


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("log", content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [long_table(SKY), zipped(nmea(SKY)), b"time,G01\n" + 99_999 * b"05/03/2024 00:00:00,40\n"],
    ids=["table", "zip", "search for the day"],
)
def test_a_full_temporary_folder(read, content):
    files = mock.patch.multiple("tempfile", TemporaryFile=FullFile, SpooledTemporaryFile=FullFile)
    with files, pytest.raises(InputError, match=r"temporary folder.*No space left.*TMPDIR"):
        read(content[:600_000])
