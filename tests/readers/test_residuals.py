import numpy as np
import pytest

from sigraim.readers.clock import read_clock_log
from sigraim.readers.residuals import read_residuals

TIMES = pytest.mark.parametrize(
    ("first", "second", "step_s"),
    [
        ("12:00:01", "12:00:03", 2),
        ("2024-03-19 12:00:01", "2024-03-19 12:00:03", 2),
        ("2024-03-19", "2024-03-20", 86_400),
        ("1000", "3000", 2),
    ],
)


@TIMES
def test_the_unit_of_time_scales_only_numbers(tmp_path, first, second, step_s):
    path = tmp_path / "residuals.csv"
    rows = "".join(f"{time},G01,10,45,0.5\n" for time in (first, second))
    path.write_text("time (ms),satellite,azimuth,elevation,residual\n" + rows)
    assert np.diff(read_residuals(path).times_s) == pytest.approx([step_s])


@TIMES
def test_a_clock_table_reads_its_times_alike(tmp_path, first, second, step_s):
    path = tmp_path / "clock.csv"
    path.write_text(f"time (ms),bias (ns)\n{first},1\n{second},2\n")
    assert np.diff(read_clock_log(path).time_s) == pytest.approx([step_s])
