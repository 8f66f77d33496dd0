"""Slips and advice that would end in an "available" which the user did not mean."""

import pytest

import sigraim
from sigraim.signal.show.advice import nearest_lines, nearest_sentence
from sigraim.signal.show.text import summary
from sigraim.signal.solve.nearest import nearest
from tests.helpers import write

BUDGETS = "[requirements]\ntta = 2\nt_alpha = 60\nalpha = 1e-2\nbeta = 1e-6\n"


def metric(kind, nominal, tuned, actual=""):
    states = f"nominal = {{ {nominal} }}\ntuned = {{ {tuned} }}\nactual = {{ {actual or tuned} }}"
    return f'[[metric]]\ntype = "{kind}"\nrate = 5\n{states}\n'


def checked(*metrics):
    return sigraim.check(sigraim.loads(BUDGETS + "".join(metrics)))


@pytest.mark.parametrize(
    ("states", "warned"),
    [
        (("dll", 'std = "0.6 m"', "std = 2.5"), True),
        (("dll", "variation = 0.01", 'variation = "15 m"', "variation = [15, 60]"), True),
        (("sam", 'mean = 0, std = "2 m"', "mean = 6"), True),
        (("dll", 'std = "0.6 m"', 'std = "20 m"', 'std = ["20 m", "900 m"]'), False),
        (("sam", "mean = 0, std = 1", "mean = 6"), False),
    ],
)
def test_metres_without_their_unit_are_warned_of(states, warned):
    result = checked(metric(*states))
    assert result.available
    assert ("looks-like-metres" in [each.code for each in result.warnings]) == warned
    # Metres are advised for the DLL alone: a SAM in metres would be misread.
    assert any('"15 m"' in text for text in result.warnings) == (warned and states[0] == "dll")


def test_advice_keeps_the_stated_faults_and_the_fault_is_named_as_it_was_written():
    result = checked(metric("dll", 'std = "1 m"', 'variation = "6 m"', 'std = ["2 m", "9 m"]'))
    answers = nearest(result)
    assert answers
    assert "actual" not in " ".join(nearest_lines(result, answers))
    assert "actual" not in nearest_sentence(result, answers)
    assert "The worst fault has variation 6 m." in summary(result.metrics[0], [])


def test_the_metric_that_is_the_worst_now_need_not_be_the_last_to_pass():
    """In a short window the small shift is missed more often, and in a long one the spread."""
    shift, spread = (
        metric("sam", "mean = 0, std = 1", "mean = 1"),
        metric("dll", "std = 1", "std = 1.9"),
    )
    both = checked(shift, spread)
    assert both.metrics[0].figures.pmd > both.metrics[1].figures.pmd

    def tta(*metrics):
        return sigraim.solve(checked(*metrics).requirement, "tta")[0].value

    assert tta(shift, shift) < tta(spread, spread) == tta(shift, spread)


def test_too_few_runs_fail_a_strict_simulation(sigraim, tmp_path):
    path = write(tmp_path, BUDGETS + metric("dll", "std = 1", "std = 9"), "a.toml")
    command = ("simulate", path, "--runs", "100", "--detector", "shewhart")
    assert (sigraim(*command).code, sigraim(*command, "--strict").code) == (0, 1)
