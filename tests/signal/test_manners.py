"""What results offer to a notebook: `to_dict`, a short repr, and the alarm rule."""

import json

import pytest

import sigraim as library
from tests.gate.repository import BASE
from tests.helpers import CONFIGS, ROOT, write

CN0, METRES = CONFIGS / "cn0.toml", CONFIGS / "multipath.toml"
CALIBRATED = ROOT / "tests/stored/calibrated-v2.toml"


@pytest.mark.parametrize("path", [CN0, CONFIGS / "receiver.toml", METRES, CALIBRATED], ids=str)
def test_an_assessment_as_a_dict_is_what_check_prints(sigraim, path):
    (printed,) = sigraim("check", path, "--format", "json").json()["files"]
    fields = library.check(path).to_dict()
    assert {"available", "metrics", "warnings", "margin"} <= fields.keys()
    assert fields.items() <= printed.items()


@pytest.mark.parametrize("path", [CN0, METRES], ids=str)
def test_a_sweep_as_a_dict_is_what_sweep_prints(sigraim, path):
    printed = sigraim("sweep", path, "--alpha", "0.1,0.01", "--format", "json").json()
    fields = library.sweep(path, {"alpha": "0.1,0.01"}).to_dict()
    assert len(fields["points"]) == 2
    assert fields.items() <= printed.items()


def test_every_result_is_short_and_plain():
    plain, in_metres = library.check(CN0), library.check(METRES)
    results = [
        *(plain, plain.metrics[0], plain.metrics[0].figures),
        *(in_metres, in_metres.threats[0], in_metres.metrics[0]),
        library.check(CALIBRATED).metrics[0],
        library.sweep(CN0),
        library.solve(CN0, "tta")[0],
        library.simulate(CN0, runs=100)[0],
    ]
    for result in results:
        assert len(repr(result)) < 200
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert repr(plain) == "<Assessment: available by the FMA, with a margin of 8.99>"


def test_the_alarm_rule(sigraim, tmp_path):
    (rule,) = library.check(CN0).alarm_rules.values()
    assert rule.startswith("alarm when the 6 s mean falls below")
    assert rule in " ".join(sigraim("check", CN0).out.split())
    # ln(60 / 0.01) = 8.69951475
    assert library.check(CN0, detector="cusum").metrics[0].alarm_rule.endswith("reaches 8.6995148")
    both = library.check(METRES).alarm_rules["cn0"]
    assert "rises above" in both
    assert "falls below" in both
    assert library.check(CALIBRATED).metrics[0].alarm_rule is None


@pytest.mark.parametrize(
    "metric",
    [
        'type = "cn0"\nnominal = { mean = "44 dB-Hz", std = 3000 }\ntuned = { change = "-1 dB" }',
        'type = "dll"\nnominal = { std = 0.01 }\ntuned = { change = "1 dB" }',
        'type = "sam"\nnominal = { mean = 0.1, std = 0.01 }\ntuned = {change = 1e-3, std = 0.011}',
        'type = "sam"\nnominal = { mean = 0.1, std = 0.01 }\ntuned = { mean = 0.11 }\n'
        "actual = { change = 0.011 }",
    ],
)
def test_a_change_that_is_offered_can_be_pasted_over_a_base(tmp_path, metric):
    write(tmp_path, f"{BASE}[metric]\nrate = 1\n{metric}", "base.toml")
    heir = 'extends = "base.toml"\n[metric]\n'
    answer = library.solve(write(tmp_path, heir), "change")[0]
    pasted = library.check(write(tmp_path, heir + answer.text))
    assert pasted.available
    assert pasted.metrics[0].figures.log_pmd == pytest.approx(answer.log_pmd, rel=1e-9)
