import pytest

from sigraim.gnss.bands import BANDS, band_of

# The carrier frequencies of the RINEX 3.05 specification, in MHz.
CARRIERS = {
    "G": {"1C": 1575.42, "2W": 1227.6, "5Q": 1176.45},
    "R": {"1C": 1602, "4A": 1600.995, "2P": 1246, "6A": 1248.06, "3Q": 1202.025},
    "E": {"1C": 1575.42, "5Q": 1176.45, "7Q": 1207.14, "8Q": 1191.795, "6C": 1278.75},
    "C": {"2I": 1561.098, "1P": 1575.42, "5P": 1176.45, "7I": 1207.14, "6I": 1268.52},
    "I": {"5A": 1176.45, "9A": 2492.028},
}


def test_bands_are_separate_pieces_of_spectrum():
    by_band = {}
    for system, signals in CARRIERS.items():
        for signal, carrier_mhz in signals.items():
            by_band.setdefault(band_of(f"{system}01", signal), []).append(carrier_mhz)
    edges = [edge for each in sorted(by_band.values()) for edge in (min(each), max(each))]
    assert edges == sorted(edges)
    assert set(by_band) == set(BANDS) - {"other"}
    assert all(max(each) - min(each) < 42 for each in by_band.values())


@pytest.mark.parametrize("name", [("G01", ""), ("rover", "left"), ("G01", "12"), ("G01", "0C")])
def test_names_that_tell_no_band_share_one(name):
    assert band_of(*name) == "other"
