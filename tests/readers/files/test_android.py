import pytest

from sigraim.errors import InputError
from tests.readers.writers import ANDROID_COLUMNS, android, android_epoch, by_series, make_sky, nmea

SKY = make_sky(3)
G01 = ("G01", "1C")
OLD_HEADER = "# Raw," + ANDROID_COLUMNS.replace("utcTime", "ElapsedRealtime").replace("Sv", " Sv")


@pytest.mark.parametrize("header", ["", f"MessageType,{ANDROID_COLUMNS}\n", OLD_HEADER + "\n"])
def test_headers_of_each_version_or_none(read, header):
    assert read(android(SKY, header=header)).samples == by_series(SKY)


def test_columns_are_found_by_name(read):
    text = "Svid;ConstellationType;CodeType;Cn0DbHz;CarrierFrequencyHz;FullBiasNanos;TimeNanos\n"
    text += "194;4;X;40,5;1,17645E+09;-1,37814834837619E+018;5000000000\n"
    text += "194;4;UNKNOWN;41;;-1,37814834837619E+018;6000000000\n"
    text += "107;3;C;41;1602000000;-1,37814834837619E+018;6000000000\n"
    log = read(text)
    assert log.samples == {("J02", "5X"): [(0, 40.5)], ("J02", "1C"): [(1, 41)]}
    assert log.skipped == {"sample of an unknown satellite": 1}


def test_time_goes_on_when_the_hardware_clock_restarts(read):
    bias_ns = -1300319937000000123 - 62_000_000_000
    content = android([{G01: 40}]) + android_epoch(0, {G01: 41}, TimeNanos=0, FullBiasNanos=bias_ns)
    assert read(content).samples == {G01: [(0, 40), (1, 41)]}


def test_a_signal_without_code_lock_is_flagged(read):
    assert read(android([{G01: 40}]) + android_epoch(1, {G01: 9}, State=16384)).lost == {(*G01, 1)}


def test_a_log_without_measurements(read):
    assert read(android([]) + nmea(SKY)).samples == by_series(SKY)
    with pytest.raises(InputError, match="no Raw rows"):
        read(android([{}]))


@pytest.mark.parametrize(
    ("svid", "series"),
    [(183, ("J01", "1Z")), (193, ("J01", "1C")), (203, ("J04", "1E")), (206, ("J09", "1E"))],
)
def test_every_qzss_prn(read, svid, series):
    content = android([]) + android_epoch(0, {G01: 40}, Svid=svid, ConstellationType=4)
    assert read(content).samples == {series: [(0, 40)]}


def test_a_band_that_the_constellation_lacks_is_noted(read):
    log = read(android([]) + android_epoch(0, {("E07", "1C"): 35}, CarrierFrequencyHz=1561098000))
    assert list(log.samples) == [("E07", "1561MHz")]
    assert log.notes[0].startswith("Galileo has no such band: E07 1561MHz.")


def status_rows(second, value):
    unix_ms = 1616284780000 + 1000 * second
    rows = (
        f"Status,{unix_ms},2,{i},{system},5,1575420030,{value},9,45,1,1,1\n"
        for i, system in enumerate((1, 6))
    )
    return "".join(rows).encode()


STATUS_HEADER = (
    b"# Status,UnixTimeMillis,SignalCount,SignalIndex,ConstellationType,Svid,CarrierFrequencyHz,"
    b"Cn0DbHz,AzimuthDegrees,ElevationDegrees,UsedInFix,HasAlmanacData,HasEphemerisData\n"
)


@pytest.mark.parametrize("header", [b"", android([]) + STATUS_HEADER])
def test_status_rows_serve_a_log_without_raw_rows(read, header):
    log = read(header + b"".join(status_rows(second, 44 + second) for second in range(3)))
    assert log.samples == {(name, "1C"): [(0, 44), (1, 45), (2, 46)] for name in ("G05", "E05")}
    assert log.utc_at(0).isoformat() == "2021-03-20T23:59:40+00:00"


def test_status_rows_show_the_epochs_in_which_raw_rows_have_stopped(read):
    content = android([])
    for second in range(30):
        content += status_rows(second, 20) + android_epoch(second, {G01: 40} if second < 10 else {})
    log = read(content)
    assert (log.samples, log.epochs) == ({G01: [(second, 40) for second in range(10)]}, 25)


@pytest.mark.parametrize(("svid", "satellite"), [(93, "R-7"), (100, "R+0"), (106, "R+6")])
def test_glonass_of_an_unknown_slot_is_named_by_its_channel(read, svid, satellite):
    content = android([]) + android_epoch(0, {("R10", "1C"): 40}, Svid=svid)
    assert read(content).samples == {(satellite, "1C"): [(0, 40)]}
