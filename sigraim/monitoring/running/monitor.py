"""A log under a requirement, from its samples to the report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sigraim.errors import InputError
from sigraim.monitoring.rows import NO_SAMPLES, Samples
from sigraim.monitoring.running import remarks
from sigraim.monitoring.running.findings import Findings, merged
from sigraim.monitoring.running.metric_watch import MetricWatch
from sigraim.monitoring.running.report import MonitorReport
from sigraim.readers import Series
from sigraim.signal.assess import MetricResult
from sigraim.signal.requirement import Requirement


class Monitor:
    """Feed it the samples of a log in time order, from `start_s` on, then ask for the report.

    `results` are those of the requirement's metrics that the log holds.
    """

    def __init__(
        self,
        requirement: Requirement,
        results: Sequence[MetricResult],
        findings: Findings,
        start_s: float = 0.0,
        timeline: bool = False,
    ) -> None:
        self._requirement, self._findings = requirement, findings
        self._names: Sequence[Series] = ()
        # Each metric sees the same losses, so only one tells of events: a calibrated one if any.
        self._lead = next((i for i, each in enumerate(results) if each.design), 0)
        silent = replace(findings, on_event=None)
        self._watches = [
            MetricWatch(
                requirement, each, findings if i == self._lead else silent, start_s, timeline
            )
            for i, each in enumerate(results)
        ]

    def feed(self, samples: Samples, names: Sequence[Series], reached_s: float) -> None:
        """`names` are those of the samples' columns, and `reached_s` the log's latest epoch."""
        self._names = names
        for watch in self._watches:
            watch.feed(samples, names, reached_s, last=False)

    def report(self, end_s: float, warnings: Sequence[str] = ()) -> MonitorReport:
        """End the log at this time. `warnings` are the caller's own, to be listed first.

        Raises `InputError` if nothing was monitored, which must not pass for "no alarm".
        """
        watches, findings, lead = self._watches, self._findings, self._watches[self._lead]
        for watch in watches:
            watch.feed(NO_SAMPLES, self._names, end_s, last=True)
            watch.close_alarms_of_lost_series(findings, end_s)
        if not (findings.events or any(watch.tally.monitored_rows.any() for watch in watches)):
            raise InputError(
                "nothing was monitored: no series runs long enough without a gap for the "
                "detector to start."
            )
        findings.date_all()
        alarms = sorted(findings.alarms, key=lambda a: (a.start_s, a.satellite, a.signal, a.metric))
        bands = lead.bands.reports(lead.blindness.rows)
        warnings = [*warnings, *remarks.relearning_warnings(alarms)]
        notes: list[str] = []
        for watch in watches:
            warnings += remarks.warnings_on(watch, self._requirement, bands)
            notes += remarks.notes_on(watch)

        series = [each for watch in watches for each in watch.series_reports()]
        report = MonitorReport(series, alarms, list(dict.fromkeys([*warnings, *notes])), end_s)
        report.warnings = list(dict.fromkeys(warnings))
        report.events, report.bands = merged(findings.events), bands
        blindest = max(watches, key=lambda watch: watch.blind_s)
        report.after_warm_up_s, report.blind_s = blindest.after_warm_up_s, blindest.blind_s
        report.promised_alarm_count = sum(
            watch.result.task.alpha * float(watch.tally.monitored_rows.sum()) / watch.tally.m_alpha
            for watch in watches
        )
        report.extrapolated = any(watch.result.is_extrapolated for watch in watches)
        return report
