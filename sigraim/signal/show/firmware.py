"""Rounded detectors as JSON, and their test vectors as CSV; docs/ci.md has both formats."""

from collections.abc import Iterator
from typing import Any

from sigraim.output.csv_format import table_lines
from sigraim.signal.show.allocation import allocation_fields
from sigraim.signal.show.data import log10_or_none
lazy from sigraim.signal.firmware.package import Firmware
lazy from sigraim.signal.firmware.rounding import RoundedDetector
lazy from sigraim.signal.firmware.vectors import Vector


def firmware_fields(firmware: Firmware) -> dict[str, Any]:
    requirement = firmware.requirement
    errors = {}
    if multipath := requirement.multipath:
        errors["tolerable_error_m"] = multipath.tolerable_error_m
        errors["largest_undetected_error_m"] = firmware.undetected_m
    return {
        "name": requirement.name,
        "method": requirement.method,
        "precision": firmware.precision,
        "tta_s": float(requirement.tta_s),
        "t_alpha_s": float(requirement.t_alpha_s),
        "alpha": requirement.alpha,
        "channels": requirement.channels,
        "combine": requirement.combine,
        "allocation": allocation_fields(requirement.allocation, firmware.log_pmd),
        **errors,
        "metrics": list(map(_metric_fields, firmware.detectors, firmware.vectors, strict=True)),
    }


def _metric_fields(rounded: RoundedDetector, vectors: list[Vector]) -> dict[str, Any]:
    metric, task, llr = rounded.metric, rounded.task, rounded.llr
    origin = task.change.nominal.mean  # Of the filter's output, if there is a filter.
    return {
        "name": metric.name,
        "type": metric.type,
        "unit": metric.unit,
        "rate_hz": float(metric.rate_hz),
        "detector": rounded.detector.name,
        "m": task.m,
        "m_alpha": task.m_alpha,
        "tests": metric.tests,
        "whitening": {"rho": rounded.rho} if rounded.rho else None,
        "llr": llr.expanded(origin)._asdict(),
        "mirrored_llr": llr.mirrored().expanded(origin)._asdict() if metric.tests > 1 else None,
        "centred_llr": {"centre": rounded.centre, **llr._asdict()},
        "threshold": rounded.threshold,
        "tolerance": rounded.tolerance,
        "pfa": rounded.pfa,
        "pfa_kind": rounded.pfa_kind,
        "pmd": rounded.pmd,
        "log10_pmd": log10_or_none(rounded.log_pmd),
        "pmd_kind": "bound",
        "vectors": [
            {"vector": number, "purpose": each.purpose, "peak": each.peak, "alarms": each.alarms}
            for number, each in enumerate(vectors)
        ],
    }


def vector_lines(firmware: Firmware) -> Iterator[str]:
    rows = (
        (rounded.metric.name, number, place, value, int(each.alarms and place == last))
        for rounded, vectors in zip(firmware.detectors, firmware.vectors, strict=True)
        for number, each in enumerate(vectors)
        for last in [len(each.samples) - 1]
        for place, value in enumerate(each.samples.tolist())
    )
    return table_lines(("metric", "vector", "sample", "value", "alarm"), rows)
