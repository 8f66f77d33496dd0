from pathlib import Path

import pytest

from sigraim.config.document import parse_document
from sigraim.config.validation import validate
from sigraim.errors import InputError
from sigraim.tracking.drift.api import read_drift_file
from sigraim.tracking.drift.file.keys import DriftFile

CONFIGS = Path(__file__).parents[3] / "configs" / "drift"


def edited(name, old, new):
    text = (CONFIGS / f"{name}.toml").read_text()
    assert old in text
    return parse_document(text.replace(old, new, 1), "d.toml")


@pytest.mark.parametrize("name", ["bearings", "nonlinear"])
def test_the_examples_change_when_the_paper_says(name):
    scenario = read_drift_file(CONFIGS / f"{name}.toml").job()
    assert (scenario.start, scenario.length, scenario.settings.window) == (5, 10, 5)
    assert scenario.runs >= 500


def test_times_become_samples_on_the_safe_side():
    job = validate(edited("linear", '"1 Hz"', '"0.33 Hz"'), DriftFile).job()
    assert (job.m, job.settings.m_alpha) == (19, 20)


@pytest.mark.parametrize(("text", "ns"), [('"1 m"', 3.33564), ("2e-9", 2), ("0", 0)])
def test_the_noise_floor_takes_units(text, ns):
    job = validate(edited("clock", '"3 ns"', text), DriftFile).job()
    assert job.noise_floor_ns == pytest.approx(ns, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("linear", "0.002], [0.002", "2], [2", r"d.toml:16: model.process_covariance: is not pos"),
        ("linear", "[[9]]", "[[0]]", "model.observation_covariance: is not positive"),
        ("linear", "[[1, 1], [0, 1]]", "[[1, 1], [0]]", "model.dynamics: every row"),
        ("linear", "[0.5, 1]", "[1]", "change.direction: needs 2"),
        ("linear", "alpha = 1e-2", "alpha = 1e-5", "calibration_runs: 4,000 runs cannot support"),
        ("linear", '"3 min"', '"100 s"', "simulation.duration: a run must last"),
        ("linear", '"3 min"', '"30 s"', "simulation.duration: .* t_alpha"),
        ("linear", '"3 min"', "1e50", "limit"),
        ("linear", 'tta = "60 s"', 'tta = "0.5 s"', "requirements.tta: .*one sample"),
        ("nonlinear", "process_variance", "fit", 'model.fit: does not apply to type = "nonlinear"'),
        ("nonlinear", "particles = 500", "deviations = 4", "applies only to"),
        ("nonlinear", "particles = 500", "particles = 900000", "limit"),
        ("clock", "beta = 1e-2", "", "requirements.beta: is needed"),
        ("clock", '"3 ns"', "3", "model.noise_floor: must be from 0 to 1 ms"),
        ("clock", 'anchor = "10 min"', "anchor = 5", "model.anchor: .* tta"),
        ("clock", "[model]", '[detector]\nrule = "chebyshev"\n[model]', "detector.rule: .*clock"),
        ("linear", "[detector]", '[detector]\nrule = "bound"', "detector.rule: .*scenario"),
        ("clock", "fit =", "fitt =", 'Did you mean "fit"'),
    ],
)
def test_a_fault_is_reported_at_its_key(name, old, new, words):
    with pytest.raises(InputError, match=words):
        validate(edited(name, old, new), DriftFile)


def test_the_schema_describes_the_tables():
    assert DriftFile.model_json_schema()["required"] == ["kind", "requirements", "model"]
