"""What holds for every format."""

import bz2
import gzip
import os
import threading
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.readers import open_log
from tests.readers import writers
from tests.readers.formats import WRITERS
from tests.readers.writers import by_series, make_sky

SKY = make_sky(6, missing=0.2)
every_format = pytest.mark.parametrize("name", WRITERS)


@every_format
@settings(max_examples=15)
@given(
    seed=st.integers(0, 999),
    steps=st.lists(st.sampled_from([0.25, 1, 1, 30, 5000]), max_size=6),
    block_bytes=st.sampled_from([7, 61, 1000, 1 << 19]),
)
def test_all_formats_give_the_same_samples_however_they_arrive(
    read, name, seed, steps, block_bytes
):
    times_s = [sum(steps[:i]) for i in range(len(steps) + 1)]
    sky = make_sky(len(times_s), per_system=2, seed=seed, missing=0.2)
    log = read(WRITERS[name](sky, times_s), block_bytes=block_bytes)
    assert log.samples == by_series(sky, times_s)
    assert (log.format, log.epochs, log.skipped) == (name.split("-")[0], len(sky), {})
    assert not log.lost


@every_format
@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_compressed_in_several_members(read, name, pack):
    content = WRITERS[name](SKY)
    with mock.patch("sigraim.readers.compression.BLOCK_BYTES", 100):
        assert read(pack(content[:999]) + pack(content[999:])).samples == by_series(SKY)


@pytest.mark.parametrize("name", ["rinex-3", "nmea", "android", "table"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_endings(read, name, encoding, ending):
    text = ending.join(WRITERS[name](SKY).decode().splitlines())
    assert read(text.encode(encoding)).samples == by_series(SKY)


@every_format
@settings(max_examples=15)
@given(share=st.floats(0.5, 1))
def test_a_cut_off_download_gives_only_true_samples(read, name, share):
    packed = gzip.compress(WRITERS[name](SKY), compresslevel=0)
    log = read(packed[: int(share * (len(packed) - 1))])
    assert log.skipped["cut-off end of the compressed data"] == 1
    for series, pairs in log.samples.items():
        assert pairs == by_series(SKY)[series][: len(pairs)]


@every_format
@settings(max_examples=15)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.binary(max_size=4))))
def test_damage_is_skipped_or_refused(read, name, edits):
    content = bytearray(WRITERS[name](SKY))
    for place, length, replacement in edits:
        start = int(place * len(content))
        content[start : start + length] = replacement
    try:
        log = read(bytes(content))
    except InputError:
        return
    for pairs in log.samples.values():
        times_s = [time_s for time_s, _ in pairs]
        assert times_s == sorted(set(times_s))
        assert all(0 < value <= 80 for _, value in pairs)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@every_format
@pytest.mark.parametrize("packed", [False, True])
def test_a_pipe_hands_over_each_epoch_before_the_next_is_written(tmp_path, name, packed):
    sky = make_sky(4, per_system=1)
    os.mkfifo(tmp_path / "pipe")
    received, late = threading.Semaphore(0), []

    def write():
        with open(tmp_path / "pipe", "wb") as pipe:
            stream = gzip.GzipFile(fileobj=pipe, mode="wb") if packed else pipe
            for count in range(len(sky)):
                before = len(WRITERS[name](sky[:count])) if count else 0
                stream.write(WRITERS[name](sky[: count + 1])[before:])
                stream.flush()
                if not received.acquire(timeout=10):
                    late.append(count)
            stream.close()

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    total = 0
    with open_log(tmp_path / "pipe") as log:
        assert log.live
        for chunk in log:
            total += len(chunk.value)
            if len(chunk.value) and total % len(sky[0]) == 0:
                received.release()
    writer.join()
    assert (late, total) == ([], 4 * len(sky[0]))


@pytest.mark.parametrize("name", ["rinex-3", "nmea", "ubx-rawx", "gpsd", "android", "table"])
def test_impossible_values_are_counted_and_refused_if_they_are_most(read, name):
    def sky(*values):
        return [{("G01", "1C"): value} for value in values]

    log = read(WRITERS[name](sky(40, 99, 41)))
    assert log.samples == {("G01", "1C"): [(0, 40), (2, 41)]}
    assert log.skipped == {"impossible value": 1}
    with pytest.raises(InputError, match="most values are impossible, such as 99"):
        read(WRITERS[name](sky(40, 99, 99)))
    with pytest.raises(InputError, match="holds no C/N0"):
        read(WRITERS[name](sky(0, 0)))
    assert "hardly in dB-Hz" in read(WRITERS[name](sky(7, 8))).notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x28\xb5\x2f\xfd packed", "compressed data is damaged"),
        (b"Rar!\x1a\x07 packed", "RAR archive"),
        (gzip.compress(b"time,cn0\n0,40\n")[:-8] + bytes(8), "compressed data is damaged"),
        (bytes(range(256)), "binary, but has no sound frame"),
        (b"\xd3\x00\x13" + bytes(range(60, 82)), "RTCM 3"),
        (b"\xaa\x44\x12\x1c" + bytes(60), "NovAtel binary.*Convert it to RINEX"),
        (b"SOURCETABLE 200 OK\r\nSTR;A;1;2\r\nSTR;B;1;2\r\n", "source table.*mount point"),
        (b"HTTP/1.1 401 Unauthorized\r\nContent-Length: 0\r\n", "refusal.*password"),
        (b"ICY 200 OK\r\n", "no RTCM 3 frame after it"),
        (b"<!DOCTYPE html>\n<title>Login 1</title>", "web page"),
        (
            b"day.nmea".ljust(257, b"\0") + b"ustar".ljust(255, b"\0") + b"time,cn0\n0,40\n",
            "tar archive",
        ),
        (b"Dear reader,\nthis is no log.\n", "no rows of numbers"),
        (b"x" * (3 << 20), "longer than 1 MiB"),
    ],
    ids=range(13),
)
def test_other_content_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_receiver_log_has_no_other_metric(read):
    with pytest.raises(InputError, match="C/N0 only"):
        read(writers.nmea(SKY), metric="dll")
