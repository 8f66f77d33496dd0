import math
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from sigraim.output import numbers
from sigraim.output.blocks import Table
from sigraim.output.terminal import show_verdict


@given(st.floats(-1e5, 0))
def test_a_probability_is_rounded_to_the_side_asked_for(log_value):
    true = Decimal(log_value).exp()
    up, down = (Decimal(numbers.from_log(log_value, side)) for side in ("up", "down"))
    assert down * Decimal("0.9999999999") <= true <= up * Decimal("1.0000000001")
    assert up / down <= Decimal("1.001")


def test_round_budgets_stay_round():
    assert [numbers.probability(10.0**-k) for k in range(1, 60)] == [
        f"1.000e-{k}" for k in range(1, 60)
    ]
    assert numbers.from_log(math.log(0.99999)) == "1.000"


def test_a_wide_table_is_split_and_no_cell_is_cut(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    cells = [f"1.23456789e-{k}" for k in range(6)]
    show_verdict([Table(["key", *"abcdef"], [["row", *cells]], "lrrrrrr")])
    out = capsys.readouterr().out
    assert all(cell in out for cell in cells)
    assert max(map(len, out.splitlines())) <= 40
