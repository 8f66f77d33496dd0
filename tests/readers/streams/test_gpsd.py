import pytest

from sigraim.errors import InputError
from sigraim.readers import read_log
from tests.readers.stream_writers import gpsd_epoch, gpsd_line, sky_object, stream
from tests.readers.writers import by_series, make_sky, nmea

SKY = make_sky(10, per_system=1)
GREETING = gpsd_line("VERSION", None, release="3.25") + gpsd_line("WATCH", None, enable=True)


def test_several_sky_objects_an_epoch_are_read_once(read):
    content = GREETING
    for second, epoch in enumerate(SKY):
        primary = {series: value for series, value in epoch.items() if series[1] == "1C"}
        content += sky_object(second, primary) + gpsd_epoch(second, epoch)
        content += gpsd_line("SKY", second, hdop=0.9) + gpsd_line("PPS", None, real_sec=1)
    log = read(content)
    assert (log.samples, log.format, log.skipped, log.notes) == (by_series(SKY), "gpsd", {}, [])


def test_a_sky_without_a_time_takes_that_of_the_last_tpv(read):
    lines = (gpsd_line("TPV", i, mode=3) * 2 + sky_object(None, e) for i, e in enumerate(SKY))
    assert read(b"".join(lines)).samples == by_series(SKY)


def test_sky_alone_needs_a_rate(read):
    content = b"".join(sky_object(None, epoch) for epoch in SKY)
    assert read(content, rate_hz=1).samples == by_series(SKY)
    with pytest.raises(InputError, match="give --rate"):
        read(content)


def test_several_devices_are_not_mixed(read):
    other = make_sky(10, per_system=1, seed=1)
    content = b"".join(
        gpsd_epoch(i, SKY[i], device="/dev/ttyS0")
        + gpsd_epoch(i + 7, other[i], device="/dev/ttyS1")
        for i in range(10)
    )
    log = read(content)
    assert (log.samples, "more than one device" in log.notes[0]) == (by_series(SKY), True)
    assert read(content, source="/dev/ttyS1").samples == by_series(other)


def test_the_prns_of_old_versions(read):
    names = {5: "G05", 46: "S33", 133: "S33", 74: "R10", 194: "J02", 311: "E11", 406: "C06"}
    for prn, name in names.items():
        line = gpsd_line("SKY", 0, satellites=[{"PRN": prn, "ss": 40}, {"PRN": 9, "ss": 0}])
        assert [series.satellite for series in read(line).samples] == [name]


def test_the_greeting_before_raw_nmea_and_times_before_lines(read):
    assert read(GREETING + nmea(SKY)).samples == by_series(SKY)
    lines = stream(gpsd_epoch, SKY).splitlines(keepends=True)
    assert read(b"".join(b"2021-03-20 23:59:40: " + line for line in lines)).samples == by_series(
        SKY
    )


@pytest.mark.parametrize(
    "line",
    [
        b'{"class":"SKY","satellites":[{"PRN":5,"ss":4',
        b'{"class":"SKY","satellites":[5]}',
        b'{"class":"SKY","satellites":[{"PRN":1e999,"ss":"x"}]}',
        b'{"class":' + b"[" * 5000,
    ],
    ids=range(4),
)
def test_a_damaged_line_is_counted(read, line):
    log = read(line + b"\n" + stream(gpsd_epoch, SKY))
    assert (log.samples, log.skipped) == (by_series(SKY), {"damaged line": 1})


def test_real_output_has_the_samples_of_its_receivers_log(real_data):
    theirs = read_log(real_data / "ubx/m10_navsat_navsig.ubx")
    ours = read_log(real_data / "streams/gpsd_m10.json.gz")
    assert list(ours) == list(theirs)
    for series, track in ours.items():
        assert track.time_s.tolist() == theirs[series].time_s.tolist()
        assert track.value.tolist() == theirs[series].value.tolist()
