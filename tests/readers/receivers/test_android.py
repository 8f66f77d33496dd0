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
    text += "100;3;C;41;1602000000;-1,37814834837619E+018;6000000000\n"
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
