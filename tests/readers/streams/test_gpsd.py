import json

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


def objects(content):
    return [json.loads(line) for line in content.splitlines()]


LAYOUTS = {
    "class last": lambda found: "\n".join(json.dumps(dict(reversed(o.items()))) for o in found),
    "pretty": lambda found: "\n".join(json.dumps(o, indent=2, sort_keys=True) for o in found),
    "array": lambda found: json.dumps(found, indent=1).replace("\n", "\r\n"),
    "array on one line": json.dumps,
    "poll": lambda found: "\n".join(
        json.dumps({"class": "POLL", "tpv": [tpv], "sky": [sky]})
        for tpv, sky in zip(found[::2], found[1::2], strict=True)
        for _ in range(2)
    ),
}


@pytest.mark.parametrize("how", [{}, {"live": True, "block_bytes": 70}], ids=["file", "live"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_of_the_json(read, layout, how):
    log = read(LAYOUTS[layout](objects(stream(gpsd_epoch, SKY))), **how)
    assert (log.samples, log.format, log.skipped, log.notes) == (by_series(SKY), "gpsd", {}, [])


@pytest.mark.parametrize("sizes", [(7,), (7, 7), (3, 5, 7), (4, 7, 7)])
def test_epochs_without_a_fix_are_counted_once(read, sizes):
    content = b"".join(
        gpsd_line("TPV", None if 4 <= second < 8 else second, mode=1 if 4 <= second < 8 else 3)
        + sky_object(None, dict(list(epoch.items())[:size]))
        for second, epoch in enumerate(SKY)
        for size in sizes
    )
    log = read(content)
    assert (log.samples, log.epochs, log.clock_steps) == (by_series(SKY), len(SKY), [])


def test_a_sky_that_is_repeated_with_each_faster_fix_is_no_new_sample(read):
    content = b"".join(
        gpsd_line("TPV", second + fifth / 5, mode=3) + sky_object(None, epoch)
        for second, epoch in enumerate(SKY)
        for fifth in range(5)
    )
    assert read(content).samples == by_series(SKY)


@pytest.mark.parametrize(("ids", "signals"), [([4], {"1C"}), ([4, 0], {"1C", "5Q"})])
def test_galileo_sigid_4_is_e1_unless_another_is(read, ids, signals):
    satellites = [{"gnssid": 2, "svid": 5, "sigid": each, "ss": 40} for each in ids]
    log = read(gpsd_line("SKY", 0, satellites=satellites))
    assert {series.signal for series in log.samples} == signals
    assert [note.code for note in log.notes] == ["gpsd-galileo-e1"] * (len(ids) == 1)


@pytest.mark.parametrize(
    ("prn", "svid", "name"),
    [(138, 19, "S38"), (138.0, 19.0, "S38"), (44, 12, "S31"), (158, 39, "S58"), (46, 133, "S33")],
)
def test_sbas_numbers(read, prn, svid, name):
    line = gpsd_line("SKY", 0, satellites=[{"PRN": prn, "gnssid": 1, "svid": svid, "ss": 40}])
    assert list(read(line).samples) == [(name, "1C")]
