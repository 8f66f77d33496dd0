import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.readers.tables.delimited import open_table

EXPECTED = [(0.0, "G01", 44.5), (1.0, "G02", -1234.25), (2.5, "G01", 40.0)]
CLEAN = "time,sat,cn0\n0,G01,44.5\n1,G02,-1234.25\n2.5,G01,40\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with open_table(path, expected=["time", "sat", "cn0"]) as table:
        time, sat, cn0 = (table.column(name) for name in ("time", "sat", "cn0"))
        return [(row.seconds(time), row.text(sat), row.number(cn0)) for row in table]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n,,\n\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("-1234.25", '"-1,234.25"'),
        CLEAN.replace("time,sat,cn0", '"Time (s)", SAT ,C/N0 [dB-Hz]'),
        CLEAN.replace("cn0\n", "cn0\ns,,dB-Hz\n"),
        CLEAN.replace("\n1,", "\n# restart\ntime,sat,cn0\n1,"),
        "# " + CLEAN.replace(",", " "),
        "Roof antenna, day 2, run 7\nExported,2024,\n\n" + CLEAN,
        EUROPEAN,
        EUROPEAN.replace("1234", "1.234"),
        "sep=;\n" + EUROPEAN,
        ("Messung Süd;;\n" + EUROPEAN).encode("cp1252"),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
    ],
)
def test_every_way_of_saving_gives_the_same_rows(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("44.5", "oops"), r":2: cn0: 'oops' is not a number"),
        (CLEAN.replace("40", "inf"), r":4: cn0: 'inf' is not a number"),
        (CLEAN.replace("40", ""), r":4: cn0: a number is missing"),
        (CLEAN.replace("44.5", "44,5"), r":2: this row has 4 cells"),
        (CLEAN.replace("40", '"1,234"'), r":4: cn0: .*thousands separator"),
        (CLEAN.replace("2.5", "01/02/2024 10:00"), r":4: time: .*the day or the month first"),
        (CLEAN.replace("2.5", "31/02/2024 10:00"), r":4: time: .*not a time"),
        (CLEAN.replace("cn0", "snr"), r":1: there is no column 'cn0'.*'snr'"),
        (CLEAN.replace("sat", "Time"), r":1: 2 columns are named"),
        ("time,sat,cn0\n", "no rows of numbers"),
        ("", "is empty"),
        (b"PK\x03\x04" + bytes(20), "save it as CSV"),
    ],
)
def test_errors_name_the_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_without_a_header_columns_go_by_number(tmp_path):
    (tmp_path / "t").write_text("# from the lab\n1 2.5 nan 0\n2 3.5 7 0\n")
    with open_table(tmp_path / "t") as table:
        assert (table.columns, table.width, table.column("3")) == ((), 4, 2)
        first, second = table
    assert math.isnan(first.optional_number(2))
    assert (second.line, second.number(2)) == (3, 7)


def test_one_column_with_decimal_commas(tmp_path):
    (tmp_path / "t").write_text("cn0\n44,5\n43,25\n")
    with open_table(tmp_path / "t") as table:
        assert [row.number(table.column("cn0")) for row in table] == [44.5, 43.25]


def test_dates_and_times_of_day(tmp_path):
    dated = "time,sat,cn0\n2001-09-09T01:46:40Z,G01,1\n2001-09-09 03:46:41.5+02:00,G01,1\n"
    assert [row[0] for row in read(tmp_path, dated)] == [1e9, 1e9 + 1.5]
    midnight = "time,sat,cn0\n23:59:59,G01,1\n00:00:01,G01,1\n"
    assert [row[0] for row in read(tmp_path, midnight)] == [86399, 86401]


@given(
    numbers=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
)
def test_numbers_survive_any_delimiter_and_decimal_mark(tmp_path_factory, numbers, style):
    lines = ["time sat cn0", *(f"0.5 G01 {number!r}" for number in numbers)]
    text = "\n".join(lines).replace(" ", style[0]).replace(".", style[1])
    assert [row[2] for row in read(tmp_path_factory.mktemp("t"), text)] == numbers


@pytest.mark.parametrize("cell", ["#N/A", "#NV", "#VALUE!", "#DIV/0!", "#NAME?", "#¡REF!"])
def test_a_spreadsheet_error_does_not_make_its_row_a_comment(tmp_path, cell):
    with pytest.raises(InputError, match=":3: time: "):
        read(tmp_path, CLEAN.replace("\n1,", f"\n{cell},"))
