import gzip
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigraim.gnss.geodesy import geodetic
from tests.readers.observing import observe
from tests.readers.writers import header_line, make_sky, rinex2, rinex3, rinex3_epoch, rinex_header

G01, R10 = ("G01", "1C"), ("R10", "1C")
END = header_line("", "END OF HEADER")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("rinex") / "log"


def with_header(text, label, epochs=3):
    content = rinex3([{G01: 40, R10: 41}] * epochs).decode()
    return content.replace(END, header_line(text, label) + END)


@given(
    st.integers(-(10**12) + 1, 10**13 - 1).filter(bool),
    st.sampled_from(["14.3f", "14.2f", "14.6e"]),
)
def test_a_number_is_read_as_python_reads_it(path, thousandths, spelling):
    field = format(thousandths / 1000, spelling)
    content = rinex3([{G01: 40}]).replace(b" 123456789.123", field.encode())
    assert observe(path, content).signals[G01]["carrier_cycles"] == [float(field) or None]


@pytest.mark.parametrize(
    "field",
    ["  12 45678.123", "  123-5678.123", "  --345678.123", "  12345678.1x3", "         0.000"],
)
def test_a_damaged_or_zero_number_is_missing(path, field):
    columns = observe(path, rinex3([{G01: 40}]).replace(b" 123456789.123", field.encode())).signals[
        G01
    ]
    assert (columns["carrier_cycles"], columns["carrier_lock"]) == ([None], [None])


@pytest.mark.parametrize("block_bytes", [50, 10_000])
def test_lock_from_the_indicator_a_power_failure_and_a_record_without_strength(path, block_bytes):
    def without_strength(time_s):
        return rinex3_epoch(time_s, {G01: 40}, slipped=[G01]).replace("40.000", "")

    epochs = [
        rinex3_epoch(i, {G01: 40}, flag=int(i == 4), slipped=[G01] * (i == 2)) for i in range(9)
    ]
    epochs[0], epochs[6] = without_strength(0), without_strength(6)
    columns = observe(path, rinex_header() + "".join(epochs), block_bytes=block_bytes).signals[G01]
    assert columns["time"] == [1, 2, 3, 4, 5, 7, 8]
    assert columns["carrier_lock"] == [1, 0, 1, 0, 1, 0, 1]


def test_scale_factors(path):
    columns = observe(path, with_header("G  100   1 L1C", "SYS / SCALE FACTOR", 1)).signals[G01]
    assert columns["carrier_cycles"] == [pytest.approx(1234567.89123, abs=1e-8)]
    assert columns["pseudorange_m"] == [23456789.123]


@pytest.mark.parametrize(
    ("slots", "hz"), [("  2 R09 -2 R10 -7", 1598.0625e6), ("  1 R09 -2", None)]
)
def test_a_glonass_frequency_needs_its_channel(path, slots, hz):
    signals = observe(path, with_header(slots, "GLONASS SLOT / FRQ #", 1)).signals
    assert (signals[R10]["frequency_hz"], signals[G01]["frequency_hz"]) == ([hz], [1575.42e6])


@pytest.mark.parametrize(
    ("text", "found"), [("    18", [(0, 18)]), (f"{4:6}{'':18}BDS", [(0, 18)]), ("x", None)]
)
def test_leap_seconds(path, text, found):
    assert (
        observe(path, with_header(text, "LEAP SECONDS")).receiver.get(("leap_seconds", "")) == found
    )


@pytest.mark.parametrize(("z_m", "found"), [(-6356752.3142, [(0, -90)]), (0, None)])
def test_the_headers_position_unless_it_is_zero(path, z_m, found):
    log = observe(path, with_header(f"{0:14.4f}{0:14.4f}{z_m:14.4f}", "APPROX POSITION XYZ"))
    assert log.receiver.get(("latitude_deg", "")) == found


def test_geodetic_against_the_example_of_iogp_guidance_note_7_2():
    latitude, longitude, height = geodetic(3771793.968, 140253.342, 5124304.349)
    assert latitude == pytest.approx(53 + 48 / 60 + 33.820 / 3600, abs=1e-7)
    assert longitude == pytest.approx(2 + 7 / 60 + 46.380 / 3600, abs=1e-7)
    assert height == pytest.approx(73.0, abs=0.01)


def test_the_clock_offset(path):
    three = rinex3([{G01: 40}]).replace(b"  0  1\n", b"  0  1      -0.000123456789\n")
    two = rinex2([{("G01", "1"): 40}]).replace(b"G01\n", b"G01" + b" " * 33 + b"-0.000123456\n")
    assert observe(path, three).receiver["clock_bias_s", ""] == [(0, -0.000123456789)]
    assert observe(path, two).receiver["clock_bias_s", ""] == [(0, -0.000123456)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        None,
        "rinex/sept_kinematic_1hz.21o.gz",
        "rinex/delf_v211_30s.21o",
        "rinex/gras_static_1hz.crx.gz",
        "urban/tst19_m8t/rover.obs.gz",
    ],
)
def test_against_georinex(request, path, name):
    georinex = pytest.importorskip("georinex")
    if name is None:
        data = rinex3(make_sky(3, missing=0.2))
        log = observe(path, data)
    else:
        real = request.getfixturevalue("real_data") / name
        data = gzip.decompress(real.read_bytes()) if name.endswith(".gz") else real.read_bytes()
        if ".crx" in name:
            data = pytest.importorskip("hatanaka").decompress(data)
        log = observe(real)
        data = data[: data.index(b"\n 21 " if "v211" in name else b"\n>", 25_000) + 1]
    theirs = georinex.load(io.StringIO(data.decode()), useindicators=True)
    compared = 0
    for (satellite, signal), columns in log.signals.items():
        if satellite not in theirs.sv.values:
            continue
        own = theirs.sel(sv=satellite)
        if signal == "2I" and "S2I" not in own:
            signal = "1I"
        kept = own["S" + signal].values > 0
        ours = {key: np.array(values[: kept.sum()], float) for key, values in columns.items()}
        kinds = {
            "pseudorange_m": "P" if signal == "2" else "C",
            "carrier_cycles": "L",
            "doppler_hz": "D",
        }
        for key, kind in kinds.items():
            if kind + signal in own:
                values = own[kind + signal].values[kept]
                np.testing.assert_array_equal(ours[key], np.where(values == 0, np.nan, values))
                compared += np.isfinite(values).sum()
        if f"L{signal}lli" in own:
            slipped = own[f"L{signal}lli"].values[kept] % 2 == 1
            np.testing.assert_array_equal(ours["carrier_lock"] == 0, slipped)
    assert compared > 100
