"""The nearest requirements that would pass, in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sigraim.signal.assess import Assessment

if TYPE_CHECKING:
    from sigraim.signal.solve import Answer


def nearest_lines(assessment: Assessment, answers: Sequence[Answer]) -> list[str]:
    """A heading, and a line for each way to pass."""
    by_bound = ", by the bound" * (assessment.requirement.method == "exact")
    lines = [f"Nearest requirements that pass{by_bound}, changing one key:"] if answers else []
    changes = {result.metric.name: result.metric.change for result in assessment.metrics}
    for answer in answers:
        line = f"  {answer.text}"
        if answer.metric:
            change = changes[answer.metric]
            line += f" in {answer.metric}" * (len(changes) > 1)
            line += ", and no actual" * (change.actual != change.tuned)
        lines.append(line)
    return lines
