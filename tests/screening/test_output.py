import bz2
import gzip
import lzma
import signal
import subprocess
import sys

import numpy as np
import pytest

import sigraim as library
from tests.helpers import write
from tests.readers import writers


def sky(version):
    """Enough satellites for a second line of names in RINEX 2, and half of the signals weak."""
    signals = ("1", "2") if version < 3 else [s for system, s in writers.CODES if system == "G"]
    random = np.random.default_rng(1)
    levels = {(f"G{n:02}", s): random.choice([25, 46]) for n in range(1, 15) for s in signals}
    return [levels] * 8


def log_of(version):
    return writers.rinex2(sky(2)) if version < 3 else writers.rinex3(sky(3), version=version)


def samples(path):
    options = library.LogOptions(observables=["pseudorange_m", "carrier_cycles"])
    return {
        (series, time_s): values
        for series, track in library.read_log(path, options).items()
        for time_s, *values in zip(track.time_s, track.value, *track.columns.values(), strict=True)
    }


def check(log, plain, clean, **options):
    """The output holds the kept samples alone, and differs from the input only by blanks."""
    kept = set()

    def note(v):
        kept.update(zip([v.names[n] for n in v.series[v.kept]], v.time_s[v.kept], strict=True))

    library.screen(log, output=clean, on_verdicts=note, **options)
    before, after = samples(log), samples(clean)
    assert 0 < len(kept) < len(before)
    assert after.keys() == kept
    assert np.array_equal([after[k] for k in kept], [before[k] for k in kept], equal_nan=True)
    old, new = (np.frombuffer(text, np.uint8) for text in (plain, clean.read_bytes()))
    assert len(old) == len(new)
    assert set(new[old != new]) == {ord(" ")}
    header = plain.index(b"END OF HEADER")
    assert (old[:header] == new[:header]).all()
    return clean.read_bytes()


@pytest.mark.parametrize("version", [2.11, 3.04, 4.01])
@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
def test_only_rejected_signals_go(tmp_path, version, ending):
    plain = log_of(version).replace(b"\n", ending)
    plain = plain.removesuffix(ending) if version > 4 else plain
    clean = check(write(tmp_path, plain), plain, tmp_path / "clean")
    if version > 3:  # No code or phase is left without its strength.
        assert (
            clean.count(b"23456789.123 ") == clean.count(b"123456789.123") == clean.count(b"46.000")
        )
    assert [len(line) for line in clean.split(ending)] == [len(x) for x in plain.split(ending)]


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_packed_input_and_output(tmp_path, version):
    hatanaka = pytest.importorskip("hatanaka")
    compact = hatanaka.rnx2crx(log_of(version))
    log = write(tmp_path, gzip.compress(compact))
    clean = check(log, hatanaka.crx2rnx(compact), tmp_path / "clean")
    for ending, module in (("gz", gzip), ("bz2", bz2), ("xz", lzma)):
        library.screen(log, output=tmp_path / f"clean.{ending}")
        assert module.decompress((tmp_path / f"clean.{ending}").read_bytes()) == clean


def test_events_stay_and_records_that_were_not_judged_go(tmp_path):
    epochs = [writers.rinex3_epoch(t, sky(3)[0]).encode() for t in range(12)]
    event = f">{'':30}4  1\n".encode() + writers.header_line("G01 caf\xe9", "COMMENT").encode(
        "cp1252"
    )
    slips = writers.rinex3_epoch(4, sky(3)[0], flag=6).encode()
    epochs[4] += event + slips
    epochs[8] = epochs[8].replace(b"> 2021", b"> 2?21")
    plain = writers.rinex_header().encode() + b"".join(epochs)
    clean = check(write(tmp_path, plain), plain, tmp_path / "clean")
    assert event + slips in clean
    assert b"46.000" not in clean.split(b"> 2?21")[1].split(b">")[0]


def test_a_signal_without_cn0_goes_and_narrow_fields_are_found(tmp_path):
    lines = writers.rinex_header().splitlines(keepends=True)
    types = writers.header_line("G    5 C1C S1C C5Q S5Q C2L", "SYS / # / OBS TYPES")
    text = lines[0] + types + lines[-1]
    for t in range(6):
        text += writers.rinex3_epoch(t, {})[:32] + "  1\n"
        text += f"G01{2e7:14.3f}  {20:14.3f}{2.1e7:14.3f}  {45:14.3f}{2.2e7:14.3f}  \n"
    library.screen(write(tmp_path, text), output=tmp_path / "clean")
    last = (tmp_path / "clean").read_text().splitlines()[-1]
    assert last == f"G01{'':30}{2.1e7:14.3f}  {45:14.3f}{'':16}"


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (log_of(3.04), "old", "already exists"),
        (log_of(3.04), "log", "is an input"),
        (log_of(3.04), "clean.crx.gz", "plain RINEX"),
        (writers.nmea(writers.make_sky(3)), "clean", "is not RINEX"),
        (writers.rinex_header().encode(), "clean", "holds no C/N0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_leaves_nothing_behind(sigraim, tmp_path, content, name, message):
    log, old = write(tmp_path, content, "log"), write(tmp_path, "mine", "old")
    result = sigraim("screen", log, "--output", tmp_path / name)
    assert result.code == 2
    assert message in " ".join(result.err.split())
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == {log: content, old: b"mine"}


@pytest.mark.parametrize(
    "name",
    ["rinex/delf_v211_30s.21o", "urban/tst20_static/rover.obs.gz", "urban/tst19_m8t/rover.obs.gz"],
)
def test_real_files(real_data, tmp_path, name):
    raw = (real_data / name).read_bytes()
    plain = gzip.decompress(raw) if name.endswith(".gz") else raw
    check(real_data / name, plain, tmp_path / "clean", keep=8)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGTERM")
def test_a_signal_ends_a_pipe_and_loses_nothing(tmp_path):
    raw, clean, whole = log_of(3.04), tmp_path / "clean.obs", tmp_path / "whole.obs"
    library.screen(write(tmp_path, raw, "log.obs"), output=whole)
    with subprocess.Popen(
        [sys.executable, "-m", "sigraim", "screen", "-", "--format=csv", "--output", clean],
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        preexec_fn=lambda: signal.alarm(120),
    ) as process:
        process.stdin.write(raw)
        process.stdin.flush()
        process.stdout.readline()
        process.terminate()
        process.stdout.read()
        assert process.wait() in (0, 1)
    assert clean.read_bytes() == whole.read_bytes()
    assert not list(tmp_path.glob(".*"))
