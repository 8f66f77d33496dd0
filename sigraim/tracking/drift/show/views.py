"""A report of `drift` in every format."""

from sigraim.output.csv_format import table_lines
from sigraim.output.views import Views
from sigraim.tracking.drift.report import ClockReport, ScenarioReport
from sigraim.tracking.drift.show import clock, scenario


def drift_views(report: ScenarioReport | ClockReport) -> Views:
    """The views of either kind of report."""
    if isinstance(report, ScenarioReport):
        return _scenario_views(report)
    return _clock_views(report)


def _scenario_views(report: ScenarioReport) -> Views:
    result, title = report.result, report.name or report.path
    heading = {"name": report.name, "seed": report.seed}
    return Views(
        blocks=lambda: scenario.scenario_blocks(result, title, report.beta),
        json_fields=lambda: {**heading, **scenario.scenario_fields(result, report.beta)},
        csv_lines=lambda: table_lines(scenario.CSV_HEADERS, scenario.scenario_rows(result)),
        figure=lambda: scenario.scenario_figure(result, title),
    )


def _clock_views(report: ClockReport) -> Views:
    result, title = report.result, report.name or report.path
    heading = {"name": report.name, "seed": report.seed}
    return Views(
        blocks=lambda: clock.clock_blocks(result, title),
        json_fields=lambda: {**heading, **clock.clock_fields(result), "notes": report.log.notes},
        csv_lines=lambda: table_lines(clock.CSV_HEADERS, clock.clock_rows(result)),
        figure=lambda: clock.clock_figure(result, title),
    )
