import pytest

from tests.readers.stream_writers import rtcm_epoch, stream
from tests.readers.writers import by_series, make_sky, nmea

SKY = make_sky(10, per_system=1)
HEADER = b"HTTP/1.1 200 OK\r\nNtrip-Version: Ntrip/2.0\r\nTransfer-Encoding: chunked\r\n\r\n"


def chunked(content, size):
    pieces = (content[at : at + size] for at in range(0, len(content), size))
    return b"".join(b"%X\r\n%s\r\n" % (len(piece), piece) for piece in pieces) + b"0\r\n\r\n"


@pytest.mark.parametrize("how", [{}, {"live": True, "block_bytes": 37}], ids=["file", "live"])
@pytest.mark.parametrize("header", [HEADER, b""], ids=["header", "bare"])
@pytest.mark.parametrize("size", [7, 100, 1000])
@pytest.mark.parametrize("content", [stream(rtcm_epoch, SKY), nmea(SKY)], ids=["rtcm", "nmea"])
def test_chunks_give_what_the_plain_stream_does(read, content, size, header, how):
    log = read(header + chunked(content, size), **how)
    assert (log.samples, log.skipped) == (by_series(SKY), {})


def test_a_capture_that_starts_within_a_chunk_and_connects_again(read):
    first, second = stream(rtcm_epoch, SKY[:5]), stream(rtcm_epoch, SKY[5:], range(5, 10))
    content = chunked(bytes(50) + first, 100)[30:] + HEADER + chunked(second, 64)
    assert read(content).samples == by_series(SKY)


def test_a_column_of_numbers_is_not_taken_for_sizes(read):
    log = read("42\r\n" * 200, rate_hz=1)
    assert [len(pairs) for pairs in log.samples.values()] == [200]
