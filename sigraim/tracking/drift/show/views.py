"""A report of `drift` in every format."""

from sigraim.output.csv_format import table_lines
from sigraim.output.views import Views
from sigraim.tracking.drift.report import ClockReport, ScenarioReport
from sigraim.tracking.drift.show import clock, scenario
from sigraim.tracking.drift.show.plots import clock_figure, scenario_figure


def drift_views(report: ScenarioReport | ClockReport) -> Views:
    """The views of either kind of report."""
    if isinstance(report, ScenarioReport):
        return _scenario_views(report)
    return _clock_views(report)


def _scenario_views(report: ScenarioReport) -> Views:
    result, title = report.result, report.name or report.path
    return Views(
        blocks=lambda: scenario.scenario_blocks(result, title, report.beta),
        json_fields=lambda: {"name": report.name, **scenario.scenario_fields(result, report.beta)},
        csv_lines=lambda: table_lines(scenario.CSV_HEADERS, scenario.scenario_rows(result)),
        figure=lambda: scenario_figure(result, title),
        path=report.path,
        seed=report.seed,
        notices=report.warnings,
    )


def _clock_views(report: ClockReport) -> Views:
    title = f"{report.name or report.path}: {clock.verdict(report).lower()}"
    return Views(
        blocks=lambda: clock.clock_blocks(report),
        json_fields=lambda: clock.clock_fields(report),
        csv_lines=lambda: table_lines(clock.CSV_HEADERS, clock.clock_rows(report)),
        figure=lambda: clock_figure(report.result, title),
        path=report.path,
        seed=report.seed,
        notices=[*report.warnings, *(note.about(report.log.name) for note in report.log.notes)],
    )
