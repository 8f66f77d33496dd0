import math

import pytest

from sigraim.config.units import DEGREES, METRES, SECONDS
from sigraim.errors import InputError
from sigraim.readers.tables.delimited import open_table
from sigraim.readers.tables.quantities import Heading

TIME = Heading(("time",), SECONDS, is_time=True)
RANGE = Heading(("range", "distance"), METRES)


def find(tmp_path, heading, label):
    (tmp_path / "table.csv").write_text(f"other,{label}\n1,2\n3,4\n")
    with open_table(tmp_path / "table.csv", heading.names) as table:
        return heading.find(table)


@pytest.mark.parametrize(
    ("heading", "label", "factor"),
    [
        (RANGE, "range", 1),
        (RANGE, "Distance [km]", 1000),
        (RANGE, "range (Metres)", 1),
        (Heading(("azimuth",), DEGREES), "azimuth (rad)", math.degrees(1)),
        (TIME, "time (msec)", 0.001),
        (TIME, "time (UTC)", 1),
        (TIME, "time (hh:mm:ss)", 1),
    ],
)
def test_a_column_is_found_with_its_unit(tmp_path, heading, label, factor):
    assert find(tmp_path, heading, label) == (1, pytest.approx(factor))


@pytest.mark.parametrize(
    ("heading", "label"), [(RANGE, "range (ft)"), (RANGE, "range (UTC)"), (TIME, "time (m)")]
)
def test_a_unit_that_does_not_fit_is_refused(tmp_path, heading, label):
    with pytest.raises(InputError, match="must be one of"):
        find(tmp_path, heading, label)
