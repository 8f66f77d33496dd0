import numpy as np
import pytest

from sigraim.errors import InputError
from sigraim.readers.receivers.rtklib import is_status, read_clock, read_status
from sigraim.readers.source import open_source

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


@pytest.fixture
def status(tmp_path):
    (tmp_path / "a.stat").write_text(STATUS)
    return tmp_path / "a.stat"


def test_epochs_across_a_week_rollover(status):
    with open_source(status) as source:
        assert is_status(source)
        first, second = read_status(source)
    assert (first.time_s, first.solution, first.satellites) == (0, 5, ("G01", "S29"))
    assert first.azimuth_deg.tolist() == [77.5, 43.7]
    assert first.elevation_deg.tolist() == [16.5, 40.8]
    assert first.residual_m.tolist() == [-0.4301, 0.25]
    np.testing.assert_equal(first.cn0_dbhz, [36.1, np.nan])
    assert first.valid.tolist() == [True, True]
    assert (second.time_s, second.valid.tolist()) == (1, [True, False])
    assert source.skipped == {"damaged line": 1}


def test_clock(status):
    with open_source(status) as source:
        assert list(read_clock(source)) == [(0, -460.5), (1, -372.25)]


@pytest.mark.parametrize("read", [read_status, read_clock])
def test_a_file_without_the_records_says_how_to_get_them(status, read):
    status.write_text(STATUS.splitlines()[0])
    with open_source(status) as source, pytest.raises(InputError, match="rnx2rtkp -y"):
        list(read(source))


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
    with open_source(real_data / "rtklib/sept_static.pos.stat.gz") as source:
        epochs = list(read_status(source))
    assert [epoch.time_s for epoch in epochs] == list(range(660))
    assert sum(epoch.valid.sum() for epoch in epochs) == 12838  # By grep -c '^$SAT'.
    assert not source.skipped
