"""`sweep` on a position file and on a `Requirement`."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import sigraim as library
from sigraim import Change, Gaussian, InputError, load, read_position, sweep
from tests.helpers import CONFIGS, ROOT, write

AIRPORT = CONFIGS / "position/airport.toml"
LPV = (CONFIGS / "position/lpv-200.toml").read_text()
AT_A_SITE = LPV.replace("grid = 20 ", 'site = [48, 4, 0]\nduration = "2 h"').replace(
    'sigma_ure = "0.67 m"\n', ""
)


def test_each_point_is_the_file_with_that_ura(tmp_path):
    result = sweep(write(tmp_path, AT_A_SITE), {"sigma_ura": "0.5m:4.5m:3:lin"})
    assert result.points == [("0.5 m",), ("2.5 m",), ("4.5 m",)]
    assert result.available == [True, False, False]
    for (ura,), report in zip(result.points, result.reports, strict=True):
        by_hand = write(tmp_path, AT_A_SITE.replace('"1 m"', f'"{ura}"'), "by-hand.toml")
        levels = read_position(by_hand).run().outcome.timeline.vpl_m
        assert np.array_equal(report.outcome.timeline.vpl_m, levels)
    assert repr(result) == "<PositionSweep of sigma_ura: 1 of 3 points available>"


def test_a_key_of_one_constellation_in_a_base(sigraim, tmp_path):
    write(tmp_path, AT_A_SITE, "bases/base.toml")
    path = write(tmp_path, 'kind = "position"\nextends = "bases/base.toml"')
    result = sweep(path, {"E.sigma_ura": [3], "val": np.array([5, 90])})
    assert [
        (r.study.spec.val_m, r.study.spec.support["E"].sigma_ura_m) for r in result.reports
    ] == [
        (5, 3),
        (90, 3),
    ]
    assert result.reports[0].study.spec.support["G"].sigma_ura_m == 1
    options = ["--vary", "E.sigma_ura=3", "--vary", "val=5,90", "--format", "json"]
    assert sigraim("sweep", path, *options).json().items() >= result.to_dict().items()


def test_the_command_in_each_format(sigraim, tmp_path):
    options = ["sweep", AIRPORT, "--vary", "hal=20m,556m", "--vary", "sigma=3m,6m"]
    table = sigraim(*options, "--plot", tmp_path / "trade.png")
    assert (table.code, table.out.splitlines()[0]) == (0, "Available at 2 of 4 points.")
    assert (tmp_path / "trade.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(sigraim(*options, "--format", "csv").out.splitlines()))
    assert [(row["swept_hal"], row["available"]) for row in rows[::2]] == [
        ("20m", "false"),
        ("556m", "true"),
    ]
    assert float(rows[1]["hpl"]) == pytest.approx(2 * float(rows[0]["hpl"]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "name a key"),
        (["--vary", "hall=1"], 'Did you mean "hal"'),
        (["--vary", "sigma_ura=1"], "[araim.G]"),
        (["--vary", "hal=1,-1"], "with hal = -1"),
        (["--vary", "sigma=1", "--vary", "sigma.zenith=1"], "twice"),
        (["--vary", "hal=1:9:1001"], "at most 1,000"),
        (["--vary", "hal=1", "--detector", "wlc"], "no detector"),
    ],
)
def test_a_bad_sweep_of_a_position_file(sigraim, options, words):
    result = sigraim("sweep", AIRPORT, *options)
    assert result.code == 2
    assert words in result.err


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("cn0", {"tta": ["4 s", "6 s"], "tuned.mean": "35dB-Hz,38dB-Hz"}),
        ("cn0", {"rate": [1, 2], "detector": "fma,cusum"}),
        ("dll", {"tuned.variation": "5m,20m", "correlation_time": [0, 1]}),
        ("sam", {"nominal.std": [0.02, 0.03]}),
        ("receiver", {"rate": [10], "channels": [1, 9]}),
        ("multipath", {"cn0": [40], "amplitude.max": [0.3], "alpha": [1e-3]}),
    ],
)
def test_a_requirement_sweeps_as_its_file_does(name, values):
    path = CONFIGS / f"{name}.toml"
    assert sweep(load(path), values).to_dict() == sweep(path, values).to_dict()


def test_an_edited_requirement_keeps_its_edits():
    edited = replace(load(CONFIGS / "cn0.toml"), alpha=0.1, tta_s=1 / 3 + 6)
    for values in ({"rate": [1]}, {"beta": [0.01]}):
        (point,) = sweep(edited, values).assessments
        assert point.metrics[0].figures.pmd == pytest.approx(9.733e-5, rel=1e-3)  # Case 1.


def test_what_no_file_could_hold_sweeps_its_budgets_alone():
    plain = load(CONFIGS / "dll.toml")
    biased = Change(Gaussian(1, 1), Gaussian(1, 3), Gaussian(1, 3))
    odd = replace(plain, metrics=(replace(plain.metrics[0], change=biased),))
    for requirement in (odd, load(ROOT / "tests/stored/calibrated-v2.toml")):
        (point,) = sweep(requirement, {"alpha": [0.3]}).assessments
        assert point.margin == library.check(replace(requirement, alpha=0.3)).margin
        with pytest.raises(InputError, match="sweep a file"):
            sweep(requirement, {"tuned.std": [1]})
    with pytest.raises(InputError, match="shorter than one sample"):
        sweep(odd, {"tta": ["0.1 ms"]})
