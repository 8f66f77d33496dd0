import pytest

from sigraim.errors import InputError
from sigraim.readers import LogOptions, open_log


@pytest.fixture
def table(tmp_path):
    """A triangular peak with a ray of half its height, 0.3 chips late. The loop locks at 0.05."""

    def peak(offset):
        return sum(a * max(0, 1 - abs(offset + 0.05 - delay)) for a, delay in ((1, 0), (0.5, 0.3)))

    row = ",".join(str(peak(offset)) for offset in (-0.5, -0.1, 0, 0.1, 0.5))
    path = tmp_path / "peak.csv"
    path.write_text("time,VE,E,P,L,VL\n" + "".join(f"{time},{row}\n" for time in range(9)))
    return path


def sam(path, **options):
    with open_log(path, LogOptions(metric="sam", **options)) as log:
        return next(iter(log)).value[0], [(note.severity.value, note.code) for note in log.notes]


def test_the_loops_own_pair_sees_no_ray_and_says_so(table):
    value, notes = sam(table, spacing_chips=0.2)
    assert value == pytest.approx(0, abs=1e-12)
    assert notes == [("warning", "sam-nulled-by-loop")]


def test_outer_correlators_see_the_ray(table):
    # The early flank rises by 1.5 a chip. The late one falls by 0.5 for 0.15 chips, then by 1.5.
    fall = (0.5 * 0.15 + 1.5 * 0.25) / 0.4
    assert sam(table, flank_chips=(0.1, 0.5)) == (pytest.approx((1.5 - fall) / 1.325), [])


def test_the_flags_name_the_columns(table, sigraim):
    flags = "--metric sam --flank 0.1,0.5 --very-early 2 --very-late 6 --format json"
    [series] = sigraim("inspect", table, *flags.split()).json()["series"]
    assert series["mean"] == pytest.approx(0.375 / 1.325)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"very_early_column": "VE", "spacing_chips": 0.2}, "with --flank"),
        ({"flank_chips": (0.5, 0.1)}, "two rising offsets"),
        ({"flank_chips": (0.5,)}, "two rising offsets"),
    ],
)
def test_outer_correlators_need_their_offsets(table, options, words):
    with pytest.raises(InputError, match=words):
        sam(table, **options)
