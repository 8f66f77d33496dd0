import gzip
import re
import sys

import pytest

from sigraim.errors import InputError
from sigraim.readers import open_log
from tests.readers.writers import (
    by_series,
    header_line,
    make_sky,
    rinex2,
    rinex3,
    rinex3_epoch,
    rinex_header,
)

SKY = make_sky(5, missing=0.2)
# 18 satellites, so that their list takes two lines.
SKY_2 = [
    {(name, signal[0]): value for (name, signal), value in epoch.items() if name[0] in "GR"}
    for epoch in make_sky(4, per_system=9, missing=0.15)
]
G01 = ("G01", "1C")


def test_version_2_with_continued_lists_and_blank_lines(read):
    log = read(rinex2(SKY_2))
    assert log.samples == by_series(SKY_2)
    assert (log.skipped, log.lost) == ({}, set())  # An indicator of 4 is anti-spoofing.


def test_version_2_without_system_letters(read):
    assert read(rinex2(SKY_2).replace(b"G0", b"  ")).samples == by_series(SKY_2)


def test_version_2_drops_an_epoch_that_has_lost_a_line(read):
    lines = rinex2(SKY_2).splitlines(keepends=True)
    del lines[10]
    assert read(b"".join(lines)).samples == by_series(SKY_2[1:], [1, 2, 3])


def test_version_2_event_without_a_date(read):
    event = f"{'':28}4  1\n" + header_line("the antenna was moved", "COMMENT")
    second = b" 21  3 20 23 59 59"
    log = read(rinex2(SKY_2).replace(second, event.encode() + second))
    assert (log.samples, log.skipped) == (by_series(SKY_2), {"event record": 1})


def test_events_may_change_the_observables_and_scale(read):
    text = rinex_header() + rinex3_epoch(0, {G01: 40})
    text += rinex3_epoch(0.5, {G01: 1}, flag=6) + "> 2021 03 20 23 59 58.7000000  5  0\n"
    text += f">{'':30}4  2\n" + header_line("G    2 S5Q S1C", "SYS / # / OBS TYPES")
    text += header_line("G   10   1 S5Q", "SYS / SCALE FACTOR")
    text += f"> 2021 03 20 23 59 59.0000000  0  1\nG 1{455.5:14.3f}  {41.25:14.3f}\n"
    log = read(text)
    assert log.samples == {G01: [(0, 40), (1, 41.25)], ("G01", "5Q"): [(1, 45.55)]}
    assert (log.epochs, log.skipped) == (2, {"event record": 3})


def test_loss_of_lock_and_power_failure(read):
    both = {G01: 40, ("G01", "2L"): 35}
    text = rinex_header() + rinex3_epoch(0, both) + rinex3_epoch(1, both, slipped=[G01])
    text += rinex3_epoch(2, both, flag=1) + rinex3_epoch(3, {G01: 0}, slipped=[G01])
    log = read(text + rinex3_epoch(4, both) + rinex3_epoch(5, both))
    assert log.lost == {(*G01, 1), (*G01, 2), ("G01", "2L", 2), (*G01, 4)}


@pytest.mark.parametrize(("write", "sky"), [(rinex3, SKY), (rinex2, SKY_2)])
def test_cut_off_last_epoch(read, write, sky):
    log = read(write(sky)[:-400])
    assert (log.samples, log.skipped) == (by_series(sky[:-1]), {"cut-off last epoch": 1})


def test_a_number_cut_short_is_not_a_sample(read):
    log = read(rinex3([{G01: 40}, {G01: 45}]).removesuffix(b"5.000\n"))
    assert (log.samples, log.skipped) == ({G01: [(0, 40)]}, {"damaged value": 1})


def test_joined_files_each_have_their_header(read):
    later = rinex2([{("G02", "1"): 30}] * 9).replace(b" 21  3 2", b" 21  4 2")
    log = read(rinex3([{G01: 40}, {G01: 41, ("E21", "1C"): 42}]).rpartition(b"G01")[0] + later)
    assert log.samples[G01] == [(0, 40)]
    assert log.samples["G02", "1"] == [(31 * 86400 + i, 30) for i in range(9)]


def test_beidou_b1_of_version_3_02(read):
    content = rinex3([{("C36", "2I"): 40}], version=3.02).replace(b"S2I", b"S1I")
    assert list(read(content).samples) == [("C36", "2I")]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"OBSERVATION DATA", b"N: GNSS NAV DATA", "Give the observation file"),
        (b"END OF HEADER", b"", "no END OF HEADER"),
        (b"     3.04", b"     5.00", "RINEX 5 is not read"),
        (b"     3.04", b"     x.04", ":1: this header line is damaged"),
        (b"TIME OF FIRST OBS", b"SIGNAL STRENGTH UNIT", "not dB-Hz"),
    ],
)
def test_headers_that_cannot_be_used(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(rinex3(SKY).replace(old, new))


def test_no_signal_strength(read):
    content = rinex2(SKY_2).replace(b"S1", b"D1").replace(b"S2", b"D2")
    with pytest.raises(InputError, match=r"holds no C/N0\. Its header lists no S observables"):
        read(content)


@pytest.mark.parametrize(("write", "sky"), [(rinex3, SKY), (rinex2, SKY_2)])
def test_hatanaka(read, write, sky):
    compact = pytest.importorskip("hatanaka").rnx2crx(write(sky))
    assert read(gzip.compress(compact)).samples == by_series(sky)
    assert read(compact.replace(b"\n", b"\r\n")).samples == by_series(sky)
    cut = read(compact[:-20])
    assert (cut.samples, cut.skipped) == (by_series(sky[:-1]), {"cut-off last epoch": 1})
    with pytest.raises(InputError, match="Hatanaka data is damaged"):
        read(compact.replace(b"3&", b"", 1))


def test_leaving_a_hatanaka_file_early_does_not_hang(tmp_path):
    sky = make_sky(1500)
    (tmp_path / "a.crx").write_bytes(pytest.importorskip("hatanaka").rnx2crx(rinex3(sky)))
    with open_log(tmp_path / "a.crx") as log:
        assert next(iter(log)).end_s < len(sky) - 1


def test_hatanaka_without_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "hatanaka.bin", None)
    with pytest.raises(InputError, match="pip install hatanaka"):
        read(header_line("3.0", "CRINEX VERS   / TYPE") + rinex_header())


def test_a_writer_that_leaves_out_the_flags_after_signal_strength(read):
    sky = make_sky(3)
    content = rinex3(sky)
    narrow = re.sub(rb"( \d\d\.000)  ", rb"\1", content)
    assert len(narrow) < len(content)
    assert (read(narrow).samples, read(narrow).skipped) == (by_series(sky), {})


def test_a_scale_factor_for_all_observables_replaces_the_earlier_ones(read):
    scale = header_line("G   10   1 S1C", "SYS / SCALE FACTOR") + header_line("", "END OF HEADER")
    text = rinex_header().replace(header_line("", "END OF HEADER"), scale)
    text += rinex3_epoch(0, {G01: 440}) + f">{'':30}4  1\n"
    text += header_line("G    1", "SYS / SCALE FACTOR") + rinex3_epoch(1, {G01: 44})
    assert read(text).samples == {G01: [(0, 44), (1, 44)]}


@pytest.mark.parametrize(("unit", "noted"), [("DB", True), ("DBHZ", False)])
def test_a_unit_that_is_not_db_hz_is_noted(read, unit, noted):
    end = header_line("", "END OF HEADER")
    text = rinex3(SKY).decode().replace(end, header_line(unit, "SIGNAL STRENGTH UNIT") + end)
    assert ["not dB-Hz" in note for note in read(text).notes] == ([True] if noted else [])


def test_version_2_values_as_low_as_amplitude_units_are_noted(read):
    assert "hardly in dB-Hz" in read(rinex2([{("G01", "1"): 19.5, ("G02", "1"): 6}] * 2)).notes[0]
    assert read(rinex2(SKY_2)).notes == []


def test_beidou_b1_of_version_3_02_keeps_its_losses_of_lock(read):
    b1i = ("C36", "2I")
    header = rinex_header(3.02).replace("2I", "1I")
    log = read(header + rinex3_epoch(0, {b1i: 40}) + rinex3_epoch(1, {b1i: 41}, slipped=[b1i]))
    assert (" L1I" in header, log.lost) == (True, {(*b1i, 1)})
