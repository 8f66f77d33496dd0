import pytest

from sigraim.errors import InputError
from sigraim.readers.residuals import read_residuals

STATUS = """\
$POS,2149,604799.000,5,1,2,3,0,0,0
$CLK,2149,604799.000,5,1,-460.5,0.000,-0.542,0.000
$SAT,2149,604799.000,G01,1,77.5,16.5,-0.4301,0.0000,0,36.1,0,0,0,0,0,0
$SAT,2149,604799.000,G01,2,77.5,16.5,9.0,0.0000,0,30.0,0,0,0,0,0,0
$SAT,2149,604799.000,129,1,43.7,40.8,0.25,0.0000,0,0,0,0,0,0,0,0
$POS,2150,0.000,6,1,2,3,0,0,0
$CLK,2150,0.000,6,1,-372.25,0.000,-0.542,0.000
$SAT,2150,0.000,G01,1,77.5,16.5,-0.6,0.0000,1,36.4,0,1,0,0,0,0
$SAT,2150,0.000,E03,1,59.3,32.8,0.76,0.0000,0,42.5,0,0,0,0,0,0
$SAT,2150,0.000,E07,1,181.7,17.9,-0.2"""


def test_residuals_across_a_week_rollover(tmp_path):
    (tmp_path / "a.stat").write_text(STATUS.replace(",6,1,", ",5,1,").rpartition("\n")[0])
    residuals = read_residuals(tmp_path / "a.stat")
    assert (residuals.times_s.tolist(), residuals.ids) == ([0, 1], ["E03", "G01", "S29"])
    _, present, values = residuals.block(0, 1)
    assert present.all()
    assert values[..., 0].tolist() == [[77.5, 43.7], [16.5, 40.8], [-0.4301, 0.25]]


def test_cn0_as_a_log(read):
    log = read(STATUS)
    assert log.samples == {
        ("G01", "f1"): [(0, 36.1), (1, 36.4)],
        ("G01", "f2"): [(0, 30)],
        ("E03", "f1"): [(1, 42.5)],
    }
    assert (log.format, log.lost) == ("rtklib", {("G01", "f1", 1)})


def test_a_backward_solution_is_refused(read):
    with pytest.raises(InputError, match="runs backward"):
        read("\n".join(reversed(STATUS.splitlines())))


def test_real_file(real_data):
    residuals = read_residuals(real_data / "rtklib/sept_static.pos.stat.gz")
    assert residuals.times_s.tolist() == list(range(660))
    assert residuals.block(0, 660)[1].sum() == 12838  # By grep -c '^$SAT'.
