import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.readers import inspect_log
from sigraim.readers.tables.correlators import dll_output_chips, slope_asymmetry

TWO = {("G01", ""): [(0, 40), (0.5, 41)], ("E05", ""): [(0, 30)]}
UNNAMED = ("unnamed", "")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,sat,cn0\n7,G01,40\n7,E05,30\n7.5,G01,41\n", {}),
        ("time,sat,cn0\n7.5,1,41\n7,1,40\n7,e5,30\n", {}),
        ("gps_millis,gnss_id,sv_id,cn0_dbhz\n0,gps,1,40\n0,galileo,5,30\n500,gps,1,41\n", {}),
        ("tow,sat,snr\n604799.5,G01,40\n604799.5,E05,30\n0,G01,41\n", {}),
        ("sat,cn0\nG01,40\nE05,30\nG01,41\n", {"rate_hz": 2}),
        ("time,G01,E05\n31.3.2024 23:59:59.5,40,30\n01.04.2024 00:00,41,\n", {}),
        ("t,G01,E05\n0,40,30\n0.5,41,\n", {"rate_hz": 50}),
        (",Time (ms),PRN1,E05\n0,0,40,30\n1,500,41,NaN\n", {}),
        ("t,G01_cn0,G01_elev,cn0 E05,E05_dll\n0,40,9,30,1\n0.5,41,9,,1\n", {}),
        ("time;G01;E05\n2024-03-19 12:00:00;40;30\n2024-03-19 12:00:00,5;41;\n", {}),
        (
            "7 G01 1 40\n7 E05 1 30\n7.5 G01 1 41\n8 G0",
            {"time_column": "1", "satellite_column": "2", "value_columns": ("4",)},
        ),
        (
            "Zeit;Kanal;Pegel\n0;G01;40\n0;E05;30\n0,5;G01;41\n",
            {"time_column": "zeit", "satellite_column": "kanal", "value_columns": ("pegel",)},
        ),
    ],
)
def test_long_and_wide_layouts(read, text, options):
    log = read(text, **options)
    assert (log.samples, log.metric, log.epochs) == (TWO, "cn0", 2)


@pytest.mark.parametrize(
    "text",
    [
        "time,sat,C1,S1C,S2W\n0,G01,2e7,40,30\n",
        "time,G01 1C,G01_S2W\n0,40,30\n",
        "time,sat,signal,cn0\n0,G01,S1C,40\n0,G01,2w,30\n",
    ],
)
def test_signals(read, text):
    assert read(text).samples == {("G01", "1C"): [(0, 40)], ("G01", "2W"): [(0, 30)]}


def test_the_metric_comes_from_the_option_or_the_header(read):
    text = "time,DLLout,SAM\n0,0,0.1\n1,-0.01,0.2\n"
    assert (read(text).metric, read(text).samples) == ("dll", {UNNAMED: [(0, 0), (1, -0.01)]})
    assert read(text, metric="sam").samples == {UNNAMED: [(0, 0.1), (1, 0.2)]}


def test_linear_cn0_and_lock_flags(read):
    log = read("time,cn0 (Hz),lli\n0,10000,0\n1,1000,1\n")
    assert (log.samples, log.lost) == ({UNNAMED: [(0, 40), (1, 30)]}, {(*UNNAMED, 1)})


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("cn0\n40\n", {}, "--time-column.*--rate"),
        ("time,a,b\n0,1,2\n", {}, "--value-column.*'time', 'a', 'b'"),
        ("time,cn0\n0,40\n", {"metric": "dll"}, "no column is known to hold dll"),
        ("time,cn0\n0,25119\n", {}, r"impossible.*cn0 \(Hz\)"),
        ("time,dll (m)\n0,1\n", {}, "in chips"),
        ("time (weeks),cn0\n0,40\n", {}, "unit of"),
        ("time,cn0\n1.7e18,40\n", {}, ":2: time: is too large"),
        ("time,cn0\n45370.5,40\n45370.500012,41\n", {}, "in days"),
        ("time,cn0\n0,40\n#DIV/0!,41\n2,40\n", {}, ":3: time: '#DIV/0!' is not a number"),
        ("time,G01,g1\n0,40,41\n", {}, "second column"),
        ("time,sat,cn0\n0,G01,40\n1,,40\n", {}, ":3: sat: the satellite is missing"),
        ("time,E,P,L\n0,1,2,1\n", {}, "--metric dll or --metric sam"),
        ("time,E,P,L\n0,1,2,1\n", {"metric": "sam"}, "--spacing"),
        ("time,sat,cn0\n" + "".join(f"0,x{i},40\n" for i in range(5000)), {}, "limit of 4,096"),
    ],
    ids=range(14),
)
def test_errors_say_how_to_mend_them(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def peak(offset_chips):
    return max(0.0, 1 - abs(offset_chips))


@given(spacing=st.floats(0.02, 1), share=st.floats(-1, 1), amplitude=st.floats(1e-3, 1e6))
def test_dll_output_is_the_code_error_on_an_ideal_peak(spacing, share, amplitude):
    error = share * spacing / 2
    early, late = (amplitude * peak(error + side * spacing / 2) for side in (-1, 1))
    assert dll_output_chips(early, late, spacing) == pytest.approx(error, abs=1e-12)


def test_slope_asymmetry_of_a_reflection():
    # Half the amplitude, 0.5 chips late: slopes of 1.5 and -0.5 on a peak 1.25 high.
    early, prompt, late = (peak(x) + 0.5 * peak(x - 0.5) for x in (-0.1, 0, 0.1))
    assert slope_asymmetry(early, prompt, late, 0.2) == pytest.approx((1.5 - 0.5) / 1.25)


def test_correlators_as_magnitudes_or_pairs(read):
    columns = {"early_column": "1,2", "prompt_column": "3", "late_column": "4"}
    options = {"rate_hz": 1000, "spacing_chips": 1, **columns}
    text = "3 -4 -8 3\n0 0 0 0\n0 4 8 4\n"
    assert read(text, metric="dll", **options).samples == {UNNAMED: [(0, 0.125), (0.002, 0)]}
    assert read(text, metric="sam", **options).samples == {UNNAMED: [(0, -0.5), (0.002, 0)]}


def read_text(tmp_path, header, rows):
    path = tmp_path / "table.csv"
    path.write_text("\n".join([header, *rows]) + "\n")
    return inspect_log(path)


@pytest.mark.parametrize("period_s", [86400, 604800])
@pytest.mark.parametrize("by_series", [False, True])
def test_seconds_of_the_day_or_week_roll_over(tmp_path, period_s, by_series):
    rows = [(second % period_s, sat) for second in range(-20, 20) for sat in ("G01", "G02")]
    rows = sorted(rows, key=lambda row: row[1]) if by_series else rows
    summary = read_text(tmp_path, "time,sat,cn0", [f"{time},{sat},44" for time, sat in rows])
    assert [(each.end_s, each.gaps) for each in summary.series] == [(39, 0), (39, 0)]


def test_a_whole_day_sorted_by_series_is_no_rollover(tmp_path):
    rows = [f"{time},{sat},44" for sat in ("G01", "G02") for time in range(0, 86400, 300)]
    assert [each.start_s for each in read_text(tmp_path, "time,sat,cn0", rows).series] == [0, 0]


def test_two_signals_under_one_name_are_refused(tmp_path):
    rows = [f"{time},G01,{band},{40 + band}" for time in range(50) for band in (1, 5)]
    with pytest.raises(InputError, match="--signal-column"):
        read_text(tmp_path, "time,sat,freq,cn0", rows)


@pytest.mark.parametrize(
    ("header", "unread"), [("time,G01,GPS03", "GPS03"), ("time,cn0,cn0_l5", "cn0_l5")]
)
def test_a_column_that_looks_like_a_series_is_not_dropped_in_silence(tmp_path, header, unread):
    (note,) = read_text(tmp_path, header, ["0,44,43", "1,44,43"]).notes
    assert f"not read: {unread}." in note


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("time,ConstellationType,Svid,Cn0DbHz", ["0,1,5,44", "0,6,11,38", "0,3,20,30"], {}),
        ("time,gnssid,svid,PRN,ss", ["0,0,5,5,44", "0,2,11,311,38", "0,6,20,84,30"], {}),
        ("time,gnssid,PRN,ss", ["0,0,5,44", "0,2,311,38", "0,6,84,30"], {}),
        (
            "tow [s];GNSS identifier [];Satellite identifier [];cno [dbHz]",
            ["9;GPS;5;44", "9;Galileo;11;38", "9;Glonass;20;30"],
            {},
        ),
        ("time,Netz,prn,cn0", ["0,GPS,5,44", "0,GAL,11,38", "0,GLO,20,30"], {}),
        ("time,x,prn,cn0", ["0,G,5,44", "0,E,11,38", "0,R,20,30"], {"system_column": "x"}),
    ],
)
def test_the_constellation_in_a_column_of_its_own(read, header, rows, options):
    log = read("\n".join([header, *rows]), **options)
    assert log.samples == {("G05", ""): [(0, 44)], ("E11", ""): [(0, 38)], ("R20", ""): [(0, 30)]}
    assert log.notes == []


@pytest.mark.parametrize(
    ("text", "satellite", "note"),
    [
        ("time,system,prn,cn0\n0,6,11,38\n", "6 11", "constellations in the column 'system'"),
        ("time,prn,cn0\n0,36,38\n", "36", "--system-column"),
        ("time,sat,signal,cn0\n0,E07,2C,38\n", "E07", "Galileo has no such band: E07 2C"),
    ],
)
def test_a_name_that_is_in_doubt_is_noted(read, text, satellite, note):
    log = read(text)
    assert ([series.satellite for series in log.samples], note in log.notes[0]) == (
        [satellite],
        True,
    )


@given(order=st.permutations(range(4)))
def test_columns_in_any_order(read, order):
    rows = [("time", "satellite", "signal", "cn0")]
    rows += [(f"2024-03-05 12:00:0{i}", "G01", "1C", f"4{i}.5") for i in range(3)]
    text = "".join(",".join(row[i] for i in order) + "\n" for row in rows)
    assert read(text).samples == {("G01", "1C"): [(0, 40.5), (1, 41.5), (2, 42.5)]}


@pytest.mark.parametrize(
    "time",
    [
        "25 Mar 2024 13:00:00",
        "25-Mar-24 13:00",
        '"Mar 25, 2024 1:00:00 PM"',
        "Mon 25 March 2024 13:00:00 GMT",
        "25/03/2024 13:00:00",
        "25-03-2024 13:00:00",
        "3/25/2024 1:00 PM",
        "25.3.24 13:00",
    ],
)
def test_spellings_of_a_date(read, time):
    assert read(f"time,cn0\n{time},40\n").utc_at(0).isoformat() == "2024-03-25T13:00:00+00:00"


def test_dates_with_no_time_of_day(read):
    log = read("date,cn0\n5 Mar 2024,40\n6 Mar 2024,41\n")
    assert log.samples == {UNNAMED: [(0, 40), (86400, 41)]}


@pytest.mark.parametrize(
    ("last", "month"),
    [("13/03/2024 00:00:00", 3), ("05/13/2024 00:00:00", 5), ("06/03/2024 00:00:00", 3)],
)
def test_any_later_row_settles_day_and_month(read, monkeypatch, last, month):
    monkeypatch.setattr("sigraim.readers.detect._LOOK_BYTES", 100)
    rows = [f"05/03/2024 23:59:{second},{second - 10}\n" for second in range(56, 60)]
    text = "time,cn0\n" + "".join(rows) + "\n" * 300
    log = read(f"{text}{last},50\n", block_bytes=100)
    assert (log.utc_at(0).month, [v for _, v in log.samples[UNNAMED]]) == (
        month,
        [46, 47, 48, 49, 50],
    )
    with pytest.raises(InputError, match=r":2: time: .*the day or the month first"):
        read(text, block_bytes=100)
