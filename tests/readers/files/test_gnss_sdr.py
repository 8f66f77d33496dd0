import gzip
import struct

import numpy as np
import pytest

from sigraim.errors import InputError
from sigraim.readers import LogOptions, Series, open_log, read_log

DLL = LogOptions(metric="dll", sample_rate_hz=4e6)


def records(times_ms, prn=7, dll=0.01, extra=b"", code_rate_hz=1.023e6):
    """Packed field by field, in the receiver's order."""
    loops = (-9.0, 2e3, 0, code_rate_hz + 1.3, 0, 0.1, 2e3, dll, 8 * dll, 44.5, 1, 0.3)
    peak = (0, 5e3, 7e3, 5e3, 0, 7e3, 10)
    counts = [round(4000 * 1.000002 * ms) for ms in times_ms]
    return b"".join(struct.pack("<7fQ12fdI", *peak, n, *loops, n, prn) + extra for n in counts)


def channel(start_ms=20, prn=7):
    pulling_in = records(range(start_ms, start_ms + 501), prn, dll=0.3)
    return pulling_in + records(range(start_ms + 520, start_ms + 2501, 20), prn)


@pytest.fixture
def dump(tmp_path):
    def write(data):
        (path := tmp_path / "tracking_ch0.dat").write_bytes(data)
        return path

    return write


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(("metric", "value"), [(None, 44.5), ("dll", 0.01)])
def test_only_records_after_the_bits_are_samples_and_time_counts_from_the_first(
    dump, pack, metric, value
):
    tracks = read_log(dump(pack(channel())), LogOptions(metric=metric, sample_rate_hz=4e6))
    track = tracks[Series("G07", "1C")]
    assert track.time_s == pytest.approx(0.52 + 0.02 * np.arange(100), abs=1e-4)
    assert track.value == pytest.approx(value)
    assert not track.lock_lost.any()


def test_a_channel_that_locks_again_or_takes_another_satellite(dump):
    tracks = read_log(dump(channel() + channel(3000) + channel(6000, prn=9)), DLL)
    again = tracks[Series("G07", "1C")]
    assert again.value == pytest.approx([0.01] * 200)
    assert np.flatnonzero(again.lock_lost).tolist() == [100]
    assert tracks[Series("G09", "1C")].time_s[0] == pytest.approx(6.5, abs=1e-3)


def test_pulling_in_at_the_end_is_time_without_samples_and_a_cut_is_counted(dump):
    with open_log(dump(channel() + records(range(2600, 4600))[:-7]), DLL) as log:
        assert list(log)[-1].end_s == pytest.approx(4.57, abs=0.02)
        assert log.skipped == {
            "record before the bits were found": 501 + 1999,
            "record cut off by the end of the file": 1,
        }


def test_one_rate_is_read_with_a_note_and_an_unknown_code_gets_no_constellation(dump):
    with open_log(dump(records(range(4, 400, 4))), DLL) as log:
        assert sum(len(chunk.value) for chunk in log) == 98
        assert log.series == [Series("PRN7", "")]
        assert [note.code for note in log.notes] == ["sdr-one-rate"]


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (channel(), LogOptions(), "--sample-rate, such as"),
        (channel(), LogOptions(sample_rate_hz=5e6), "0.8 ms, and no period"),
        (channel(), LogOptions(sample_rate_hz=4e6, metric="sam"), "read for cn0 and dll"),
        (channel()[41:], DLL, "start is cut off"),
        (channel()[:300], DLL, "too few records"),
        (channel()[:9600] + channel()[9610:], DLL, "damaged after 9,600 bytes"),
        (records(range(1, 99), extra=bytes(12)), DLL, "records of 108 bytes"),
        (np.frombuffer(channel(), "u1").reshape(-1, 96)[:, 8:].tobytes(), DLL, "of 88 bytes"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_names_its_cause(dump, data, options, words):
    with pytest.raises(InputError, match=words):
        read_log(dump(data), options)


def test_a_real_dump_has_the_published_spread(real_data):
    path = real_data / "sdr" / "tracking_ch6.dat.gz"
    track = read_log(path, DLL)[Series("G09", "1C")]
    assert track.value[track.time_s > 75].std() == pytest.approx(0.1020, rel=0.01)
