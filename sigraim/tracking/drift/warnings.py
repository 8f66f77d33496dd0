"""Where detectors fall short of their budgets, and why "no alarm" may say less than it seems to."""

from collections.abc import Iterator

from sigraim.notices import Notice, warning
from sigraim.tracking.drift.scenario import ScenarioResult


def of_scenario(result: ScenarioResult, beta: float | None) -> Iterator[Notice]:
    if over := ", ".join(result.over_budget):
        yield warning("drift-over-alpha", f"Over the false-alarm budget: {over}.")
    if result.lost_track:
        yield warning(
            "filter-lost-track",
            "A threshold of inf never alarms: the filter lost the track in too many nominal "
            "runs. Use more particles.",
        )
    for index, size in enumerate(result.scenario.sizes):
        best = result.best_for(index)
        if beta and not (best and best.detections[index].meets(beta)):
            text = f"No statistic is shown to meet both budgets at r = {size:g}."
            yield warning("drift-budgets-unmet", text)


def blind(blind_s: float, first_s: float) -> Notice:
    return warning(
        "clock-blind",
        f"The monitor was blind for {blind_s:.10g} s, first at {first_s:.10g} s. A pull in or "
        "shortly before an outage is seen late, or not at all.",
    )


def clock_ends_early(last_s: float, end_s: float) -> Notice:
    return warning(
        "clock-ends-early", f"No clock from {last_s:.10g} s to the end at {end_s:.10g} s."
    )


def too_short(monitored_s: float) -> Notice:
    text = f"Only {monitored_s:.10g} s were monitored, which is less than tta."
    return warning("clock-log-too-short", text)


def doubtful_jump(time_s: float, size_ms: int, *, outward: bool) -> Notice:
    doubt = "took the clock away from zero" if outward else "is a large one"
    return warning(
        "doubtful-clock-jump",
        f"A jump of {size_ms:,} ms at {time_s:.10g} s {doubt}. Check that it was the "
        "receiver's own reset.",
    )
