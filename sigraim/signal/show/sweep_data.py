"""A sweep as JSON and as CSV, point by point, so that neither is ever held whole."""

from collections.abc import Iterator
from typing import Any

from sigraim.grid import ReceiverFlip
from sigraim.output.csv_format import csv_cell
from sigraim.signal.results import Assessment, MetricResult
from sigraim.signal.show.data import log10_or_none, metric_fields
from sigraim.signal.sweep import Flip, Sweep
from sigraim.types import Progress

_POINTS_BETWEEN_REPORTS = 500
# These have a column in any case. That of "alpha" holds the receiver's.
_FIXED_KEYS = ("alpha", "beta", "detector")
_DETECTOR_COLUMNS = "detector,threshold,pfa,pmd,available,log10_pmd,flip,pfa_kind,pmd_kind"
_EXACT_COLUMNS = ("pfa_stderr", "pmd_running", "pmd_running_stderr", "pmd_running_kind")
_METRIC_COLUMNS = "beta,m,m_alpha,metric_alpha,pmd_floor,log10_pmd_floor"
_FAULT_COLUMNS = "integrity_risk,worst_actual_mean,worst_actual_std"
_WORDS = {True: "true", False: "false"}


def _numbered(sweep: Sweep, progress: Progress | None) -> Iterator[tuple[int, Assessment]]:
    for point, assessment in enumerate(sweep.assessments):
        if progress and point and point % _POINTS_BETWEEN_REPORTS == 0:
            progress(point, len(sweep.assessments))
        yield point, assessment


def sweep_fields(sweep: Sweep, progress: Progress | None = None) -> dict[str, Any]:
    """The long lists are iterators."""
    return {
        **sweep.fields(),
        "points": (_point_fields(sweep, *pair) for pair in _numbered(sweep, progress)),
        "flips": (_detector_flip_fields(sweep, flip) for flip in sweep.flips),
    }


def _point_fields(sweep: Sweep, point: int, assessment: Assessment) -> dict[str, Any]:
    return {
        "values": sweep.values_at(point),
        "alpha": assessment.requirement.alpha,
        "method": assessment.requirement.method,
        "available": sweep.available[point],
        "limiting_metric": assessment.limiting().metric.name,
        "metrics": [metric_fields(result) for result in assessment.metrics],
    }


def _detector_flip_fields(sweep: Sweep, flip: Flip) -> dict[str, Any]:
    name = sweep.assessments[0].metrics[flip.metric].metric.name
    where = sweep.flip_fields(ReceiverFlip(flip.axis, flip.before, flip.after, flip.available))
    return {"metric": name, "detector": flip.detector, **where}


def sweep_csv_lines(sweep: Sweep, progress: Progress | None = None) -> Iterator[str]:
    """A row for each point, metric and detector.

    Cells that rows share are written once: printing floats is most of a long sweep's time.
    """
    own_axes = [place for place, axis in enumerate(sweep.axes) if axis.key not in _FIXED_KEYS]
    is_calibrated = sweep.assessments[0].requirement.calibrated
    extra_columns = _EXACT_COLUMNS if sweep.is_sampled else ()
    headers = [csv_cell(sweep.axes[place].key) for place in own_axes]
    headers += ["alpha", "metric", _DETECTOR_COLUMNS, *extra_columns, _METRIC_COLUMNS]
    if is_calibrated:
        headers.append("available_above_dbhz")
    headers.append("receiver_available")
    has_faults = any(map(_has_prior_or_range, sweep.assessments))
    if has_faults:
        headers.append(_FAULT_COLUMNS)
    yield ",".join(headers) + "\n"

    flipped = {(flip.after, flip.metric, flip.detector) for flip in sweep.flips}
    for point, assessment in _numbered(sweep, progress):
        values = "".join(csv_cell(sweep.points[point][place]) + "," for place in own_axes)
        for place, result in enumerate(assessment.metrics):
            head = f"{values}{assessment.requirement.alpha},{csv_cell(result.metric.name)}"
            tail = f"{_metric_cells(result, is_calibrated)},{_WORDS[sweep.available[point]]}"
            for name in result.detectors:
                own = _detector_cells(result, name, (point, place, name) in flipped, extra_columns)
                faults = _fault_cells(result, name) if has_faults else ""
                yield f"{head},{own},{tail}{faults}\n"


def _has_prior_or_range(assessment: Assessment) -> bool:
    requirement = assessment.requirement
    has_range = any(metric.change.actual_to for metric in requirement.metrics)
    return has_range or requirement.allocation.receiver_faults != 1


def _fault_cells(result: MetricResult, name: str) -> str:
    judged = result.judge(result.detectors[name])
    return f",{judged.integrity_risk},{judged.fault.mean},{judged.fault.std}"


def _detector_cells(
    result: MetricResult, name: str, flips_here: bool, extra_columns: tuple[str, ...]
) -> str:
    figures = result.detectors[name]
    cells = (
        f"{name},{figures.threshold},{figures.pfa},{figures.pmd},{_WORDS[result.passes(name)]},"
        f"{csv_cell(log10_or_none(figures.log_pmd))},{_WORDS[flips_here]},"
        f"{figures.pfa_kind},{figures.pmd_kind}"
    )
    for column in extra_columns:
        cells += "," + csv_cell(getattr(figures, column))
    return cells


def _metric_cells(result: MetricResult, is_calibrated: bool) -> str:
    task = result.task
    cells = (
        f"{result.beta},{task.m},{task.m_alpha},{task.alpha * result.metric.tests},"
        f"{result.pmd_floor},{csv_cell(log10_or_none(result.log_pmd_floor))}"
    )
    return f"{cells},{csv_cell(result.available_above_dbhz)}" if is_calibrated else cells
