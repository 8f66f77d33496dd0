"""The nearest requirements that pass, for a file that does not."""

import math
from dataclasses import replace

from sigraim.signal.assess import Assessment, assess_all
from sigraim.signal.solve.answers import Answer, Questions, beta_that_holds, without_exact

# What is still worth offering. Five minutes is the longest time to alert of any flight operation.
_MAX_TTA_S = 300
_MAX_CHANCE = 0.5  # Of a false alarm, or of a miss. A coin does as well.
_MAX_STD_RATIO = 100
# These keep the search about as quick as the verdict.
_WINDOWS_ALL_TRIED = 300
_MAX_METRICS_CHANGED = 10


def nearest(assessment: Assessment) -> list[Answer]:
    """The ways to make an assessment pass: one for each of tta, alpha and beta, and the changes.

    The changes are one way together, with an answer for each metric that fails. To be quick, this
    searches by the bound even for the exact method, which then passes too.
    """
    requirement = assessment.requirement
    questions = Questions(without_exact(requirement))
    if requirement.calibrated:
        budgets = [questions.alpha(), questions.beta()]
    else:
        figures = [result.figures for result in assessment.metrics]
        tta = questions.tta(_MAX_TTA_S, _WINDOWS_ALL_TRIED)
        budgets = [tta, questions.alpha(), beta_that_holds(requirement, figures)]
    offers = [solved.answer for solved in budgets if _is_sensible_budget(solved.answer)]
    return offers + _changes(assessment, questions)


def _is_sensible_budget(answer: Answer) -> bool:
    if answer.value is None or answer.log_pmd is None:
        return False
    if answer.target == "alpha":
        return answer.value <= _MAX_CHANCE
    if answer.target == "beta":
        return answer.value <= _MAX_CHANCE and answer.log_pmd <= math.log(_MAX_CHANCE)
    return True


def _changes(assessment: Assessment, questions: Questions) -> list[Answer]:
    """A change for every metric that fails, or none: some of them would not make the file pass."""
    failing = [place for place, result in enumerate(assessment.metrics) if not result.available]
    if assessment.requirement.combine == "any":
        names = [result.metric.name for result in assessment.metrics]
        failing = [names.index(assessment.limiting().metric.name)]
    if len(failing) > _MAX_METRICS_CHANGED:
        return []
    answers = []
    for place in failing:
        # A stated `actual` is the threat, which no advice may replace.
        states_threat = assessment.requirement.metrics[place].states_actual
        answer = (_both_ways if states_threat else _larger_change)(questions, place)
        if answer is None:
            return []
        answers.append(answer)
    if len(answers) == 1:
        return answers
    together = f"The file passes only with all {len(answers)} changes."
    return [answer._replace(note=together) for answer in answers]


def _larger_change(questions: Questions, place: int) -> Answer | None:
    answer, edited = questions.change(place)
    if edited is None:
        return None
    change = edited.metrics[place].change
    is_sensible = 1 / _MAX_STD_RATIO <= change.tuned.std / change.nominal.std <= _MAX_STD_RATIO
    return answer if is_sensible else None


def _both_ways(questions: Questions, place: int) -> Answer | None:
    """A second test, if the fault goes the other way and that one catches it."""
    requirement, metrics = questions.requirement, list(questions.requirement.metrics)
    if not metrics[place].change.goes_the_other_way:
        return None
    metrics[place] = replace(metrics[place], direction="both")
    (assessment,) = assess_all([replace(requirement, metrics=tuple(metrics))], explain=False)
    result = assessment.metrics[place]
    if not result.available:
        return None
    answer = Answer("change", result.detector, result.metric.name, text='direction = "both"')
    return answer._replace(log_pmd=result.figures.log_pmd, pmd_kind=result.figures.pmd_kind)
