"""Choosing series with patterns, and hearing of progress."""

import gzip
import io
import zipfile

import pytest

from sigraim.errors import InputError
from sigraim.readers import LogOptions, inspect_log, open_log
from tests.readers.formats import WRITERS
from tests.readers.writers import by_series, make_sky, nmea

SKY = make_sky(4, per_system=2)


@pytest.mark.parametrize(
    ("signals", "expected"),
    [
        ("G*,E* 1C", "E21 1C,E22 1C,G01 1C,G01 2L,G02 1C,G02 2L"),
        (("g1", " r1[1-9]  1c"), "G01 1C,G01 2L,R11 1C"),
        ("* 7?", "C36 7I,C37 7I"),
        ("*5Q", "E21 5Q,E22 5Q"),
    ],
)
def test_patterns(read, signals, expected):
    log = read(nmea(SKY), signals=signals)
    assert (",".join(sorted(map(str, log.samples))), log.notes, log.skipped) == (expected, [], {})


@pytest.mark.parametrize("name", WRITERS)
def test_epochs_stay_when_their_samples_are_not_wanted(read, name):
    sky = [SKY[0], {("G01", "1C"): 40}, {("G01", "1C"): 41}, SKY[3]]
    log = read(WRITERS[name](sky), signals="E21 5Q")
    assert (log.samples, log.epochs) == ({("E21", "5Q"): by_series(sky)["E21", "5Q"]}, 4)


@pytest.mark.parametrize("name", ["rinex-3", "nmea", "ubx-rawx", "rtcm3-msm4", "sbf", "gpsd"])
def test_epochs_with_no_signal_are_handed_on(tmp_path, name):
    (tmp_path / "log").write_bytes(WRITERS[name]([*SKY, {}, {}, {}]))
    with open_log(tmp_path / "log") as log:
        assert [time_s for chunk in log for time_s in chunk.epochs_s] == list(range(7))


def test_a_pattern_that_matches_nothing_is_never_silent(read):
    assert read(nmea(SKY), signals="G*,J*").notes == ["No series matches 'J*' of --signals."]
    with pytest.raises(InputError, match=r"no series matches --signals 'J\*'. The log has C36 2I"):
        read(nmea(SKY), signals="J*")
    with pytest.raises(InputError, match="--signals: has an empty pattern"):
        LogOptions(signals="G*,")


def zipped(content):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log", content)
    return data.getvalue()


@pytest.mark.parametrize("name", ["nmea", "table"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_progress_moves_up_to_the_files_size(tmp_path, monkeypatch, name, pack):
    for module in ("source", "compression"):
        monkeypatch.setattr(f"sigraim.readers.{module}.BLOCK_BYTES", 1000)
    monkeypatch.setattr("sigraim.readers.detect._LOOK_BYTES", 1000)
    content = pack(WRITERS[name](make_sky(150)))
    (tmp_path / "log").write_bytes(content)
    calls = []
    inspect_log(tmp_path / "log", progress=lambda *call: calls.append(call))
    done = [done for done, _ in calls]
    assert (done == sorted(done), len(set(done)) > 3) == (True, True)
    assert calls[-1] == (len(content), len(content))
