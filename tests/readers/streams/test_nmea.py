import pytest

from sigraim.errors import InputError
from tests.readers.writers import by_series, gsv, make_sky, nmea, nmea_epoch, sentence

SKY = make_sky(6)
TIME = nmea_epoch(0, {})


@pytest.mark.parametrize("timed_by", [["RMC"], ["GGA"], ["ZDA"], ["ZDA", "GGA", "RMC"]])
def test_any_time_sentence_will_do_across_midnight(read, timed_by):
    times_s = [0, 19, 19.8, 20, 20.2, 21]
    assert read(nmea(SKY, times_s, timed_by)).samples == by_series(SKY, times_s)


def test_the_date_shows_a_gap_of_days(read):
    times_s = [0, 1, 2 * 86400 + 5, 2 * 86400 + 6, 2 * 86400 + 30, 2 * 86400 + 31]
    assert read(nmea(SKY, times_s)).samples == by_series(SKY, times_s)


@pytest.mark.parametrize(
    ("body", "series"),
    [
        ("GPGSV,1,1,01,07,10,100,40", ("G07", "1C")),
        ("GPGSV,1,1,01,07,,,40,,,,,,,,,,,,", ("G07", "1C")),
        ("GPGSV,1,1,01,07,,,40.0,8", ("G07", "5Q")),
        ("GPGSV,1,1,01,07,,,40,F", ("G07", "id15")),
        ("GPGSV,1,1,01,46,,,40,0", ("S33", "1C")),
        ("GPGSV,1,1,01,133,,,40", ("S33", "1C")),
        ("GPGSV,1,1,01,194,,,40", ("J02", "1C")),
        ("GNGSV,1,1,01,74,,,40", ("R10", "1C")),
        ("GNGSV,1,1,01,305,,,40", ("E05", "1C")),
        ("GLGSV,1,1,01,10,,,40,3", ("R10", "2C")),
        ("GAGSV,1,1,01,102,,,40,1", ("E02", "5Q")),
        ("BDGSV,1,1,01,219,,,40", ("C19", "2I")),
        ("GBGSV,1,1,01,46,,,40,5", ("C46", "5P")),
        ("QZGSV,1,1,01,02,,,40,8", ("J02", "5Q")),
        ("GIGSV,1,1,01,03,,,40,1", ("I03", "5A")),
        ("GIGSV,1,1,01,903,,,40", ("I03", "5A")),
        ("GPGSV,1,1,01,184,,,40", ("J02", "1Z")),
        ("GBGSV,1,1,01,09,,,40,3", ("C09", "7I")),
        ("GBGSV,1,1,01,29,,,40,3", ("C29", "1P")),
        ("PQGSV,1,1,01,09,,,40,0,4", ("C09", "2I")),
    ],
)
def test_satellite_and_signal_names(read, body, series):
    assert read(TIME + sentence(body)).samples == {series: [(0, 40)]}


def test_what_is_skipped_is_counted(read):
    good = sentence("GPGSV,1,1,03,07,,,40,08,,,,09,,,00")
    content = b"# An example: " + sentence("GPGGA,010101.00,,,,,0,,,,,,,,") + good + TIME + good
    content += sentence("GLGSV,1,1,02,,,,53,255,,,44,1")
    content += sentence("GPGSV,1,1,01,10,,,40").replace(b"40", b"41")
    content += b"$GPGSV,1,1,01,11,,,4\r\n$GPGSV,1,1,01,12,," + good
    log = read(content)
    assert (log.samples, log.epochs) == ({("G07", "1C"): [(0, 40)]}, 1)
    assert log.skipped == {
        "sample without a time": 2,
        "sample of an unknown satellite": 2,
        "sentence with a bad checksum": 1,
        "sentence without its checksum": 1,
        "damaged sentence": 1,
        "repeated sample": 1,
        "C/N0 of zero": 2,
    }


def test_loggers_that_wrap_sentences_or_drop_checksums(read):
    lines = nmea(SKY).splitlines()
    wrapped = b"".join(b"NMEA," + line + b",1616284780000\n" for line in lines)
    assert read(wrapped).samples == by_series(SKY)
    assert read(b"".join(line[:-3] + b"\n" for line in lines)).samples == by_series(SKY)


@pytest.mark.parametrize("epochs", [2, 6])
def test_gsv_alone_needs_a_rate(read, epochs):
    content = b"".join(map(gsv, SKY[:epochs]))
    times_s = [i / 2 for i in range(epochs)]
    assert read(content, rate_hz=2).samples == by_series(SKY[:epochs], times_s)
    with pytest.raises(InputError, match="give --rate"):
        read(content)


def test_a_rate_does_not_replace_the_times(read):
    assert read(gsv(SKY[0]) + nmea(SKY), rate_hz=5).samples == by_series(SKY)


@pytest.mark.parametrize(
    ("numbers", "satellites", "is_settled"),
    [
        ({"GP": [201], "GB": [1]}, "C01 J09", True),
        ({"GP": [201, 206]}, "C01 C06", True),
        ({"GN": [202], "GQ": [2]}, "C02 J02", True),
        ({"GP": [201]}, "J09", False),
        ({"BD": [106, 161]}, "C06 C61", True),
        ({"BD": [146, 166]}, "C06 C26", True),
        ({"BD": [161, 166]}, "C01 C06", False),
        ({"GA": [221, 203]}, "E03 E21", True),
        ({"GA": [221, 243]}, "E11 E33", True),
    ],
)
@pytest.mark.parametrize("live", [False, True])
def test_numbers_that_makers_share_are_settled_by_the_log_or_noted(
    read, numbers, satellites, is_settled, live
):
    sentences = b"".join(
        sentence(f"{talker}GSV,2,{index + 1},02,{number},,,40")
        for talker, each in numbers.items()
        for index, number in enumerate(each)
    )
    content = b"".join(nmea_epoch(second, {}) + sentences for second in range(3))
    log = read(content, live=live, block_bytes=20 if live else 10_000)
    assert " ".join(sorted(series.satellite for series in log.samples)) == satellites
    assert bool(log.notes) != is_settled


def test_an_epoch_whose_time_sentence_is_damaged_keeps_its_samples(read):
    content = nmea(SKY, timed_by=["GGA"]).replace(b"235944.00", b"235944.x0")
    assert read(content).samples == by_series(SKY)


def test_the_tail_of_an_epoch_after_a_break_is_not_given_a_time(read):
    content = nmea(SKY[:4]) + gsv(SKY[4]) + nmea([SKY[5]] * 2, [7, 8])
    assert read(content).samples == by_series([*SKY[:4], SKY[5], SKY[5]], [0, 1, 2, 3, 7, 8])
