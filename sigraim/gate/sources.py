"""The paper and the theorem behind each figure, for the report."""

from sigraim.detection.detectors import DETECTORS
from sigraim.signal.results import Assessment, MetricResult

FMA_PAPER = (
    'Egea-Roca, Seco-Granados, López-Salcedo and Poor, "Performance Bounds for Finite Moving '
    'Average Change Detection Applied to GNSS"'
)
RAIM_SOURCES = {
    "Threshold and detectable bias": (
        "The chi-square test of Fouladirad and Nikiforov, "
        '"Détection statistique optimale dans un système linéaire en présence de paramètres de '
        'nuisance", Theorem 2, with the pseudo-inverse and the rank as degrees of freedom.'
    ),
    "Protection levels": 'Not in that paper. Derived in sigraim\'s docs/position.md, "Method".',
}
ARAIM_SOURCES = {
    "Thresholds and protection levels": (
        'The protection level equation of Blanch et al., "Baseline Advanced RAIM User Algorithm '
        "and Possible Improvements\", as sigraim's docs/araim.md states it from secondary sources."
    ),
}

_CUSUM_BOUND = f"{FMA_PAPER}, equations (5) and (16)."
_BOUNDS = {
    "fma": f"{FMA_PAPER}, Theorem 1 and Corollary 1.",
    "cusum": _CUSUM_BOUND,
    "wlc": _CUSUM_BOUND,
}


def signal_sources(assessment: Assessment) -> dict[str, str]:
    """For the deciding detector's figures, and for the floor."""
    label, method = DETECTORS[assessment.requirement.detector].label, assessment.requirement.method
    metrics_of: dict[str, list[str]] = {}
    for result in assessment.metrics:
        metrics_of.setdefault(_source(result, method), []).append(result.metric.name)
    sources = {
        f"{label} threshold, false alarm and miss of {', '.join(names)}": source
        for source, names in metrics_of.items()
    }
    if any(result.metric.change.actual_to for result in assessment.metrics):
        sources["Worst fault of a range"] = "Branch and bound, proven in sigraim's docs/theory.md."
    if not all(result.signals or result.metric.added_spread for result in assessment.metrics):
        sources["Floor"] = 'The Neyman-Pearson lemma, as in sigraim\'s docs/theory.md, "The floor".'
    return sources


def threat_sources(assessment: Assessment) -> dict[str, str]:
    """The same for a verdict in metres, which has no floor."""
    sources = {key: text for key, text in signal_sources(assessment).items() if key != "Floor"}
    return {
        **sources,
        "Largest undetected error": (
            f"The mapping (25) of {FMA_PAPER}, which leaves it open. The model of a ray, and the "
            "search for the worst one, are in sigraim's docs/multipath-model.md."
        ),
    }


def _source(result: MetricResult, method: str) -> str:
    if result.signals:
        return "Fitted to logs, as in sigraim's docs/monitoring.md. No theorem proves them."
    if result.task.change.rho or result.metric.added_spread:
        return (
            f"The definitions (4) and (7) of {FMA_PAPER}. Its theorems are for independent "
            "samples; sigraim's docs/correlation.md has the proofs for correlated ones."
        )
    if result.figures.pmd_kind == "approximation":
        return f"{FMA_PAPER}, Corollary 4, with the errata in sigraim's docs/theory.md."
    if method == "exact" or result.detector not in _BOUNDS:
        page = "exact" if method == "exact" else "theory"
        return (
            f"The definitions (4) and (7) of {FMA_PAPER}, computed as in sigraim's docs/{page}.md."
        )
    return _BOUNDS[result.detector]
