"""Every sample against georinex, pynmeagps and pyubx2, and real files against their figures."""

import gzip
import io
from collections import defaultdict

import numpy as np
import pytest

from sigraim.errors import InputError
from sigraim.readers import LogOptions, inspect_log
from tests.readers import writers

SKY = writers.make_sky(5, missing=0.2)

# Count, mean and standard deviation by georinex, pynmeagps, pyubx2, pyrtcm, pysbf2 or pandas, with
# blank and zero values dropped.
REFERENCE = [
    ("rinex/sept_static_1hz.21o.gz", 660, "G01", "1C", 660, 35.9158, 0.7412),
    ("rinex/sept_kinematic_1hz.21o.gz", 360, "E07", "1C", 360, 46.0631, 0.8693),
    ("rinex/gras_static_1hz.crx.gz", 900, "C10", "2I", 900, 35.7986, 0.6072),
    ("rinex/delf_v211_30s.21o", 105, "R01", "1", 105, 39.9524, 1.6949),
    ("nmea/f9k_drive_1hz.nmea.gz", 1653, "R10", "1C", 1653, 45.8221, 3.2979),
    ("nmea/l76k_5hz.nmea", 151, "C13", "2I", 149, 13.0336, 1.6822),
    ("ubx/f9p_rawx_1hz.ubx", 654, "E11", "1C", 654, 27.9098, 2.0006),
    ("ubx/m10_navsat_navsig.ubx", 300, "R11", "1C", 300, 32.3133, 1.8637),
    ("android/gnsslogger_2016_06.txt", 223, "G12", "1C", 223, 39.3448, 0.8182),
    ("android/gnsslogger_pixel6.txt", 31, "G14", "1C", 31, 35.9192, 5.1718),
    ("streams/msm7_with_ubx.rtcm3", 158, "G05", "1C", 141, 45.4681, None),
    ("streams/msm4.rtcm3", 50, "G02", "1W", 50, 38.4600, None),
    ("streams/measepoch.sbf", 12, "G20", "1C", 12, 29.7292, None),
    ("streams/gpsd_m10.json.gz", 300, "R02", "1C", 300, 31.9467, None),
]


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case[0])
def test_reference_figures(real_data, case):
    name, epochs, satellite, signal, count, mean, std = case
    if ".crx" in name:
        pytest.importorskip("hatanaka")
    log = inspect_log(real_data / name)
    (series,) = (s for s in log.series if (s.satellite, s.signal) == (satellite, signal))
    assert (log.epochs, series.count) == (epochs, count)
    assert series.mean == pytest.approx(mean, abs=1e-4)
    assert std is None or series.std == pytest.approx(std, abs=1e-4)


def test_real_rinex_4_without_signal_strength(real_data):
    pytest.importorskip("hatanaka")
    with pytest.raises(InputError, match="no S observables"):
        inspect_log(real_data / "rinex/kms3_v4_30s.crx")


def test_real_status_file_has_the_cn0_of_its_observations(real_data):
    status = inspect_log(real_data / "rtklib/sept_static.pos.stat.gz")
    (series,) = (series for series in status.series if series.satellite == "G01")
    assert (status.format, series.count) == ("rtklib", 660)
    assert series.mean == pytest.approx(35.9158, abs=0.01)


@pytest.mark.parametrize(("metric", "sign"), [("dll", 1), ("sam", -1)])
def test_real_correlators(real_data, metric, sign):
    path = real_data / "correlator/gps_l1_epl_1khz.txt.gz"
    columns = {"early_column": "7", "prompt_column": "8", "late_column": "9"}
    options = LogOptions(metric=metric, rate_hz=1000, spacing_chips=0.1, **columns)
    (series,) = inspect_log(path, options).series
    early, late = np.loadtxt(path, usecols=(6, 8), unpack=True)
    assert (series.count, series.rate_hz, series.gaps) == (len(early), 1000, 0)
    assert np.sign(series.mean) == sign * np.sign(np.mean(early - late))


@pytest.fixture(params=["made up", "real"])
def content(request):
    """The start of a real file, or else the made-up content."""

    def choose(made_up, name, size):
        if request.param == "made up":
            return made_up
        data = (request.getfixturevalue("real_data") / name).read_bytes()
        return (gzip.decompress(data) if name.endswith(".gz") else data)[:size]

    return choose


def values_by_number(log):
    """Without signal names, which are not the peers' to give."""
    found = defaultdict(list)
    for series, pairs in log.samples.items():
        found[series.satellite].append([value for _, value in pairs])
    return {satellite: sorted(values) for satellite, values in found.items()}


def grouped(samples):
    series, found = defaultdict(list), defaultdict(list)
    for satellite, signal, value in samples:
        if value:
            series[satellite, signal].append(value)
    for (satellite, _), values in series.items():
        found[satellite].append(values)
    return {satellite: sorted(values) for satellite, values in found.items()}


@pytest.mark.filterwarnings("ignore")
def test_georinex(read, content):
    georinex = pytest.importorskip("georinex")
    data = content(writers.rinex3(SKY), "rinex/sept_kinematic_1hz.21o.gz", 20_000)
    data = data[: data.rindex(b"\n>") + 1]
    theirs = georinex.load(io.StringIO(data.decode()))
    time_s = (theirs.time - theirs.time[0]).values / np.timedelta64(1, "s")
    expected = {}
    for name in (name for name in theirs.data_vars if name.startswith("S")):
        for satellite, value in zip(theirs.sv.values, theirs[name].values.T, strict=True):
            if (value > 0).any():
                pairs = zip(time_s[value > 0], value[value > 0], strict=True)
                expected[satellite, name[1:]] = list(pairs)
    assert read(data).samples == expected


def test_pynmeagps(read, content):
    pynmeagps = pytest.importorskip("pynmeagps")
    data = content(writers.nmea(SKY), "nmea/f9k_drive_1hz.nmea.gz", 60_000)
    systems = {"GP": ("G", 0), "GL": ("R", 64), "GA": ("E", 0), "GB": ("C", 0)}
    samples = []
    for _, message in pynmeagps.NMEAReader(io.BytesIO(data), quitonerror=0):
        for i in range(1, 5):
            if message.msgID == "GSV" and (number := getattr(message, f"svid_0{i}", "")):
                system, offset = systems[message.talker]
                cn0 = getattr(message, f"cno_0{i}", "")
                samples.append((f"{system}{number - offset:02d}", message.signalID, cn0))
    assert values_by_number(read(data)) == grouped(samples)


@pytest.mark.parametrize(
    ("message", "identity", "name"),
    [
        (writers.rawx, "RXM-RAWX", "ubx/f9p_rawx_1hz.ubx"),
        (writers.nav_sig, "NAV-SIG", "ubx/m10_navsat_navsig.ubx"),
        (writers.nav_sat, "NAV-SAT", "ubx/m10_navsat_navsig.ubx"),
    ],
)
def test_pyubx2(read, content, message, identity, name):
    pyubx2 = pytest.importorskip("pyubx2")
    data = content(writers.ubx(SKY, messages=[message]), name, 30_000)
    samples, frames = [], b""
    for raw, parsed in pyubx2.UBXReader(io.BytesIO(data), quitonerror=0, protfilter=2):
        if parsed.identity == identity:
            frames += raw
            fields = vars(parsed)
            for suffix in (key[3:] for key in fields if key.startswith("cno_")):
                satellite = f"{'GSEC-JR'[fields['gnssId' + suffix]]}{fields['svId' + suffix]:02d}"
                if not satellite.endswith("255"):
                    samples.append(
                        (satellite, fields.get("sigId" + suffix), fields["cno" + suffix])
                    )
    assert values_by_number(read(frames)) == grouped(samples)
