import io
from collections import Counter

import pytest

from sigraim.errors import InputError
from tests.readers.stream_writers import measepoch, sbf_block, sbf_epoch, stream
from tests.readers.writers import by_series, make_sky, nmea_epoch

SKY = make_sky(10, per_system=2)
G01 = ("G01", "1C")


def by_pysbf2(content):
    """How often each C/N0 occurs, for known satellites."""
    pysbf2 = pytest.importorskip("pysbf2")
    found = Counter()
    for _, block in pysbf2.SBFReader(io.BytesIO(content), quitonerror=0):
        fields = vars(block) if block.identity == "MeasEpoch" else {}
        for suffix in (key[3:] for key in fields if key.startswith("CN0_")):
            # pysbf2 scales the field, and leaves the offset of the reference guide to its caller.
            offset = 0 if fields["SigIdxLo" + suffix] in (1, 2) else 10
            if fields["SVID" + suffix[:3]] != 62:
                found[fields["CN0" + suffix] + offset] += 1
    return found


@pytest.mark.parametrize("real", [False, True])
def test_every_value_as_pysbf2_reads_it(read, request, real):
    content = stream(sbf_epoch, SKY)
    if real:
        content = (request.getfixturevalue("real_data") / "streams/measepoch.sbf").read_bytes()
        content = content[:30_000]
    ours = Counter(value for pairs in read(content).samples.values() for _, value in pairs)
    assert ours == by_pysbf2(content)


@pytest.mark.parametrize("padding", [0, 4])
@pytest.mark.parametrize(
    ("svid", "signals", "names"),
    [
        (5, (0, 1, 2, 3, 4, 5), "G05 1C 1W 2W 2L 5Q 1L"),
        (61, (8, 11, 12), "R24 1C 2C 3Q"),
        (63, (8,), "R25 1C"),
        (106, (17, 19, 20, 21, 22), "E36 1C 6C 5Q 7Q 8Q"),
        (123, (24, 25), "S23 1C 5I"),
        (198, (24,), "S41 1C"),
        (180, (34, 13, 14, 28, 30), "C40 7D 1P 5P 2I 6I"),
        (223, (28,), "C41 2I"),
        (184, (6, 32, 33, 38, 39, 45), "J04 1C 1L 1Z 1E 5P id45"),
        (216, (15, 37), "I08 5A 1P"),
    ],
)
def test_names_and_values_in_both_types_of_sub_block(read, svid, signals, names, padding):
    block = measepoch(
        0, {svid: [(0, signal, 40.25) for signal in signals], 1: [(0, 0, 33)]}, padding
    )
    satellite, *codes = names.split()
    expected = {(satellite, code): [(0, 40.25)] for code in codes} | {G01: [(0, 33)]}
    assert read(block).samples == expected


def test_values_that_are_not_to_be_used(read):
    log = read(measepoch(0, {1: [(0, 0, 40), (0, 3, None)], 2: [(0, 0, None)], 62: [(0, 8, 41)]}))
    assert (log.samples, log.skipped) == ({G01: [(0, 40)]}, {"sample of an unknown satellite": 1})


def test_an_auxiliary_antenna_does_not_hide_a_loss_on_the_main_one(read):
    main = [[(0, 0, 45)]] * 10 + [[]] * 10
    content = b"".join(measepoch(i, {1: [(1, 0, 35), *main[i]]}) for i in range(20))
    log = read(content, block_bytes=100, live=True)
    assert (log.samples, log.epochs) == ({G01: [(i, 45) for i in range(10)]}, 20)
    assert "more than one antenna" in log.notes[0]
    assert read(content).samples == log.samples
    assert read(content, source="1").samples == {G01: [(i, 35) for i in range(20)]}


def test_loss_of_lock(read):
    locks_s = [900, 901, 2, 3]
    blocks = (measepoch(i, {1: [(0, 0, 40), (0, 3, 35)]}, lock_s=s) for i, s in enumerate(locks_s))
    assert read(b"".join(blocks)).lost == {(*G01, 2), ("G01", "2L", 2)}


def test_among_nmea_and_other_blocks(read):
    parts = (
        nmea_epoch(i, e) + sbf_block(4007, bytes(80)) + sbf_epoch(i, e) for i, e in enumerate(SKY)
    )
    log = read(b"$R: setSBFOutput\r\nCOM1>" + b"".join(parts))
    assert (log.samples, log.format) == (by_series(SKY), "sbf")


def test_a_log_without_measepoch_says_what_to_switch_on(read):
    with pytest.raises(InputError, match="Switch on the block MeasEpoch"):
        read(sbf_block(4109, bytes(80)) * 3)


def test_a_block_that_is_shorter_than_its_count_gives_no_sample(read):
    short = sbf_block(4027, sbf_epoch(0, SKY[0])[8:-40])
    log = read(short + stream(sbf_epoch, SKY))
    assert (log.samples, log.skipped) == (by_series(SKY), {"damaged SBF block": 1})


def test_scrambled_measurements_are_noted(read):
    body = bytearray(sbf_epoch(0, SKY[0])[8:])
    body[9] = 0x80
    assert "scrambled" in read(sbf_block(4027, bytes(body))).notes[0]
