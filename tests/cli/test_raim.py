import csv
import gzip
import io
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from sigraim.config.document import read_document
from sigraim.gate.position_entry import position_entry
from sigraim.position import Satellite
from sigraim.position.api import read_position
from sigraim.position.file.keys import PositionFile
from tests.position.helpers import EIGHT, position_text, random_sky, sem_text, yuma_text

EXAMPLES = sorted((Path(__file__).parents[2] / "configs" / "position").glob("*.toml"))
STATION_TEXT = position_text("max_bias = 60", '[receiver]\ntype = "station"')
SITE = ("--site", "-33.9,151.2,50", "--duration", "6h")
BOTH = ("--constellations", "gps,galileo")


@pytest.fixture
def raim(sigraim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *options, output="json"):
        Path("p.toml").write_text(text)
        return sigraim("raim", "p.toml", "--format", output, *options)

    return run


def table_text(header="time,satellite,azimuth,elevation,residual", scale=1):
    rows = [
        f"{100 + t},{s.id},{s.azimuth_deg},{s.elevation_deg},"
        f"{scale * 200 * (s.id == 'G03' and 3 <= t < 6)}"
        for t in range(10)
        for s in EIGHT
    ]
    return "\n".join([header, *rows]) + "\n"


def status_text(solution=5):
    lines = []
    for row in csv.reader(table_text().splitlines()[1:]):
        if row[1] == "G01":
            lines.append(f"$POS,2149,{row[0]}.000,{solution},1.0,2.0,3.0,0.0,0.0,0.0")
        lines.append("$SAT,2149,{}.000,{},1,{},{},{},0.0000,0,40.0,0,0,0,0,0,0".format(*row))
    return "\n".join(lines) + "\n"


def test_the_reference_example(raim):
    run = raim(position_text('hal = 556\nval = 100\nprotection = "slope"'))
    result = run.json()
    figures = [result[key] for key in ("schema", "dof", "threshold", "hpl", "vpl")]
    assert figures == pytest.approx([1, 4, 24.39, 43.90, 92.68], abs=0.005)
    assert (run.code, result["available"], result["proven"]) == (0, True, False)
    assert "not by the proven bounds" in run.err
    assert read_position("p.toml").run().outcome.hpl_m == result["hpl"]
    assert raim(position_text()).code == 1


def test_many_satellites_do_not_pass_by_the_slope_unless_the_file_says_so(raim):
    sky = random_sky(np.random.default_rng(0), G=8, E=8, R=8, C=8)
    levels = raim(position_text(satellites=sky)).json()
    limits = f"hal = 556\nval = {1.01 * levels['vpl']}\n"
    run = raim(position_text(limits, satellites=sky), output="table")
    assert run.code == 1
    assert run.out.startswith("UNAVAILABLE: VPL bound exceeds VAL")
    by_slope = position_text(f'{limits}protection = "slope"', satellites=sky)
    assert [raim(by_slope).code, raim(by_slope, "--strict").code] == [0, 1]


@pytest.mark.parametrize("output", ["json", "table", "csv"])
def test_the_slope_always_gets_a_warning(raim, output):
    run = raim(position_text('hal = 556\nprotection = "slope"'), output=output)
    assert run.code == 0
    assert "The slope levels decide" in " ".join(run.out.split())
    assert position_entry(read_document("p.toml")).warnings


@pytest.mark.parametrize(
    "where", [(*SITE, *BOTH), ("--grid", "60", *BOTH), ("--residuals", "r.csv")]
)
@pytest.mark.parametrize("protection", ["slope", "bound"])
def test_the_worst_levels_are_those_that_decide(raim, where, protection):
    Path("r.csv").write_text(table_text(scale=0))
    text = position_text(f'hal = 5000\nprotection = "{protection}"')
    result = raim(text, *where).json()
    assert result["vpl_bound"] > result["vpl_slope"]
    assert result["vpl"] == result[f"vpl_{protection}"]
    table = raim(text, *where, output="table").out.splitlines()
    (row,) = (line for line in table if line.startswith("VPL"))
    assert float(row.split()[-2]) == pytest.approx(result["vpl"], rel=1e-3)


def test_with_exclusion_residuals_get_a_share_of_beta(raim):
    Path("r.csv").write_text(table_text())
    sharing = raim(position_text("hal = 556\nexclusion = true"), "--residuals", "r.csv").json()
    ninth = position_text("hal = 556").replace("1e-3", '"1/9000"')
    assert sharing["vpl"] == pytest.approx(raim(ninth, "--residuals", "r.csv").json()["vpl"])


def test_shared_clocks_by_key_and_by_flag(raim):
    Path("r.csv").write_text(table_text().replace("G03", "J03"))
    shared = position_text("hal = 556", '[receiver]\nshared_clocks = "GJ"')
    assert raim(position_text("hal = 556"), "--residuals", "r.csv").json()["alarms"] == []
    assert raim(shared, "--residuals", "r.csv").json()["alarms"][0]["excluded"] == "J03"
    assert raim(shared, "--residuals", "r.csv", "--shared-clocks", "none").json()["alarms"] == []
    assert "its own clock" in raim(shared).err


def test_a_level_over_its_limit_is_never_shown_at_or_under_it(raim):
    run = raim(position_text("hal = 556\nval = 100.5"), output="table")
    assert run.code == 1
    assert "VPL bound 100.6 m against 100.5 m" in " ".join(run.out.split())


@pytest.mark.parametrize("output", ["json", "table", "csv"])
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (position_text(satellites=EIGHT[:4], more="[clock]\nepochs = 5"), ()),
        (position_text(more="[clock]\nepochs = 5"), ("--mask", "89")),
        (position_text(satellites=[Satellite(f"G{n}", 40 * n, 30) for n in range(1, 8)]), ()),
        (STATION_TEXT, ("--mask", "80")),
        (STATION_TEXT, ("--mask", "80", *SITE)),
        (position_text(), ("--mask", "40", *SITE)),
        (position_text(), ("--mask", "40", "--grid", "60")),
        (STATION_TEXT, ("--mask", "80", "--grid", "60")),
    ],
    ids=range(8),
)
def test_no_protection_is_a_verdict_in_every_format(raim, text, options, output):
    run = raim(text, *options, output=output)
    assert run.code == 1
    if output == "json":
        assert (run.json()["available"], run.json()["hpl"]) == (False, None)
    elif output == "table":
        assert "UNAVAILABLE" in run.out
        assert max(map(len, run.out.splitlines())) <= 80
    else:
        assert len({len(row) for row in csv.reader(io.StringIO(run.out))}) == 1


def test_a_satellite_below_the_horizon_is_not_counted(raim):
    run = raim(position_text(satellites=[*EIGHT, Satellite("G30", 0, -30)]))
    assert (run.json()["dof"], run.json()["left_out"]) == (4, ["G30"])
    assert "below the horizon" in run.err


def test_sigma_of_one_satellite_and_of_the_model(raim):
    text = position_text(
        sigma='{ constant = "3 m", zenith = "2 m" }', satellites=[*EIGHT, Satellite("G30", 0, 30)]
    )
    assert raim(text).json()["satellites"][-1]["sigma"] == pytest.approx(5)
    assert raim(text + 'sigma = "70 cm"').json()["satellites"][-1]["sigma"] == 0.7


def test_both_almanac_formats_and_the_scenario_table_agree(raim):
    Path("a.yuma").write_text(yuma_text())
    Path("a.sem").write_text(sem_text())
    options = (*SITE, "--start", "2020-01-04T00:00Z", "--exclude", "G7", "--exclude", "G9")
    by_flags = raim(position_text(), "--almanac", "a.yuma", *options).json()
    scenario = '[scenario]\nalmanac = "../a.sem"\nsite = [-33.9, 151.2, 50]\nduration = "6 h"\n'
    Path("sub").mkdir()
    Path("sub/p.toml").write_text(
        position_text(more=scenario + 'start = 2020-01-04\nexclude = ["G07", "G09"]', satellites=[])
    )
    by_file = position_entry(read_document("sub/p.toml")).json_fields()
    assert (by_flags["epochs"], by_flags["left_out"]) == (360, ["G04", "G07", "G09"])
    assert by_flags["outages"] == by_file["outages"] != []
    assert (
        "2020-01-04 0" in raim(position_text(), "--almanac", "a.sem", *options, output="table").out
    )
    assert (
        "days from"
        in raim(position_text(), "--almanac", "a.sem", *SITE, "--start", "2020-03-01").err
    )


def test_results_that_say_little_carry_a_warning(raim):
    assert "A step of 3600 s" in raim(position_text(), *SITE, "--step", "1h").err
    Path("r.csv").write_text(table_text(scale=0))
    assert "Every residual is zero" in raim(position_text(), "--residuals", "r.csv").err


def test_required_availability_and_coverage_decide(raim):
    reached = raim(position_text(), *SITE).json()["availability"]
    for required, code in ((reached, 0), (reached + 1e-9, 1)):
        assert (
            raim(position_text(f"hal = 556\nval = 100\navailability = {required}"), *SITE).code
            == code
        )
    limits, grid = 'hal = 556\nval = 100\navailability = "80 %"\n', ("--grid", "45", "--step", "1h")
    covered = raim(position_text(limits), *grid).json()["coverage"]
    for required, code in ((covered, 0), (covered + 1e-9, 1)):
        assert raim(position_text(f"{limits}coverage = {required}"), *grid).code == code


@pytest.mark.parametrize(
    "content",
    [
        table_text(),
        status_text(),
        table_text("Time (s),Sat,Az (deg),El (deg),Residual (km)", scale=1e-3),
        "Site 4\n" + table_text().replace(",", ";").replace(".", ",").lower(),
        "\n".join(
            [
                table_text().splitlines()[0],
                *sorted(table_text().splitlines()[1:], key=lambda row: row[4:]),
            ]
        ),
    ],
    ids=["csv", "rtklib", "units", "semicolons", "by satellite"],
)
def test_residuals(raim, content):
    Path("r.txt").write_text(content)
    run = raim(position_text("hal = 556", satellites=[]), "--residuals", "r.txt")
    assert (run.code, run.json()["epochs"]) == (1, 10)
    assert run.json()["alarms"] == [{"start_s": 3, "end_s": 5, "epochs": 3, "excluded": "G03"}]
    assert "ALARM" in raim(position_text(), "--residuals", "r.txt", output="table").out
    rows = csv.DictReader(
        io.StringIO(raim(position_text(), "--residuals", "r.txt", output="csv").out)
    )
    assert [row["excluded"] for row in rows] == [""] * 3 + ["G03"] * 3 + [""] * 4


@pytest.mark.parametrize(
    ("text", "content", "message"),
    [
        (
            position_text(),
            table_text().replace("101,G02", "101,G01"),
            "r.txt:11: satellite G01 is listed twice",
        ),
        (position_text(), table_text().replace("85.4", "95.4"), "r.txt:8: the elevation of G07"),
        (position_text(), table_text().replace("G02", "X02"), "r.txt:3: satellite: 'X02'"),
        (position_text(), table_text().replace("residual", "residual (ft)"), "must be one of"),
        (position_text(), "t,sys,prn,az,el,res\n0,E,1,5,5,0\n", "with its letter"),
        (position_text(), status_text().replace("104.000,G03", "104.000,G02"), "epoch at 4 s"),
        (position_text(), status_text().replace(",200,", ",2x0,"), "damaged line"),
        (position_text(), status_text() + status_text(), "out of time order"),
        (position_text(), status_text(solution=1), "double differences"),
        (STATION_TEXT, status_text(), "fitted a position"),
    ],
    ids=range(10),
)
def test_bad_residuals(raim, text, content, message):
    Path("r.txt").write_text(content)
    run = raim(text, "--residuals", "r.txt")
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_a_cut_off_archive_is_not_taken_for_a_quiet_log(raim):
    Path("r.csv.gz").write_bytes(gzip.compress(table_text(scale=0).encode())[:-8])
    assert raim(position_text(), "--residuals", "r.csv.gz").code == 2


def test_real_residuals_are_quiet_and_any_40_m_bias_is_excluded_at_once(raim, real_data):
    path = real_data / "rtklib" / "sept_static.pos.stat.gz"
    text = position_text("hal = 556", sigma=3, satellites=[]).replace("6.6667e-5", "1e-5")
    run = raim(text, "--residuals", path)
    assert (run.code, run.json()["epochs"], run.json()["alarms"]) == (0, 660, [])
    rows = [line.split(",") for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    names = sorted({row[3] for row in rows if row[0] == "$SAT"})
    assert len(names) == 20
    # Each satellite in turn is off for 10 s, late enough for all of them to have risen.
    for row in rows:
        if row[0] == "$SAT" and 0 <= float(row[2]) - 475_600 - 12 * names.index(row[3]) < 10:
            row[7] = str(float(row[7]) + 40)
    Path("r.stat").write_text("\n".join(map(",".join, rows)) + "\n")
    alarms = raim(text, "--residuals", "r.stat").json()["alarms"]
    expected = [(400 + 12 * turn, 10, name) for turn, name in enumerate(names)]
    assert [(a["start_s"], a["epochs"], a["excluded"]) for a in alarms] == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            position_text().replace("85.4", "95.4"),
            (),
            "satellite[7].elevation: must be from -90 to 90",
        ),
        (
            position_text().replace("G02", "g1"),
            (),
            "p.toml:15: satellite[2].id: G01 is listed twice",
        ),
        (position_text("val = 10"), (), "p.toml:2: requirements: an autonomous receiver needs hal"),
        (position_text().replace("1e-3", "0.99999"), (), "tossing a coin"),
        (position_text(sigma="0"), (), "p.toml:8: ranging.sigma: must be from"),
        (position_text(sigma="{}"), (), "p.toml:8: ranging.sigma: sigma must be"),
        (position_text(sigma="{ zenit = 1 }"), (), 'Did you mean "zenith"'),
        (
            position_text(more="[clock]\nepochs = 3\nfault_epochs = 4"),
            (),
            "p.toml:9: clock: fault_epochs",
        ),
        (position_text(more="[scenario]\ngrid = 5"), (), "not both"),
        (position_text(satellites=[]), (), "there is no geometry"),
        (position_text(), ("--almanac", "a.alm"), "give a site or a grid"),
        (position_text(), ("--almanac", "a.alm", *SITE), "a.alm: cannot read it"),
        (
            position_text(),
            ("--site", "48,3,4,07"),
            "--site: must be latitude, longitude and height",
        ),
        (position_text(), ("--site", "98,3,0"), "--site: the latitude"),
        (position_text(), ("--grid", "7"), "must divide 180"),
        (position_text(), ("--grid", "0"), "--grid: the grid must be from"),
        (position_text(), ("--grid", "5", *SITE), "not both"),
        (position_text(), ("--start", "2020-01-01", *SITE), "needs an almanac"),
        (position_text(), ("--start", "1/2/2020", *SITE), "--start: "),
        (position_text(), ("--exclude", "G31"), "cannot take out G31"),
        (position_text(), ("--residuals", "r.csv", *SITE), "does not go with --residuals"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input(raim, text, options, message):
    run = raim(text, *options)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize("options", [(), SITE, ("--grid", "45"), ("--residuals", "r.csv")])
def test_plots(raim, options):
    image = pytest.importorskip("matplotlib.image")
    Path("r.csv").write_text(table_text())
    assert raim(position_text(), *options, "--mask", "35", "--plot", "a.png").code == 1
    assert np.ptp(image.imread("a.png")) == 1
    assert "already exists" in raim(position_text(), *options, "--plot", "a.png").err


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples_pass_the_gate_and_fit_the_schema(path):
    document = read_document(path)
    entry = position_entry(document)
    assert entry.available
    assert entry.csv_rows()[0]["proven"]
    assert "AVAILABLE" not in entry.blocks()[0].text  # The gate's heading has said it.
    assert not entry.warnings
    jsonschema.validate(document.data, PositionFile.model_json_schema())


@pytest.mark.parametrize(("ending", "code"), [(",", 1), ("", 2), (",nan", 2)])
def test_only_a_blank_cell_is_no_measurement(sigraim, tmp_path, ending, code):
    path = tmp_path / "residuals.csv"
    path.write_text(
        f"time,satellite,azimuth,elevation,residual\n0,G01,10,20,1\n0,G02,90,40{ending}\n0,G03,9,9,1\n"
    )
    assert (
        sigraim("raim", EXAMPLES[0].parent / "eight-satellites.toml", "--residuals", path).code
        == code
    )


def test_a_duration_under_one_step_is_refused(sigraim):
    result = sigraim("raim", EXAMPLES[0].parent / "airport.toml", "--duration", "24")
    assert result.code == 2
    assert "write 24h" in result.err


def test_a_beta_that_looks_like_a_power_gets_a_warning(sigraim, tmp_path):
    path = tmp_path / "power.toml"
    path.write_text(
        (EXAMPLES[0].parent / "eight-satellites.toml").read_text().replace("1e-3", "0.999")
    )
    assert "not the power" in sigraim("raim", path).err
