"""A log under a requirement, from its samples to the report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sigraim.errors import InputError
from sigraim.monitoring.rows import NO_SAMPLES, Samples
from sigraim.monitoring.running import remarks
from sigraim.monitoring.running.band_watch import WatchOptions
from sigraim.monitoring.running.findings import Findings, Status, merged
from sigraim.monitoring.running.metric_watch import MetricWatch
from sigraim.monitoring.running.report import MonitorReport
from sigraim.monitoring.running.shared_holds import SharedHolds
from sigraim.readers import Series
from sigraim.signal.assess import MetricResult
from sigraim.signal.requirement import Requirement


class Monitor:
    """Feed it the samples of a log in time order, from `start_s` on, then ask for the report.

    `results` are those of the requirement's metrics that the log holds. `all_signals` says that no
    selection was made among its signals.
    """

    def __init__(
        self,
        requirement: Requirement,
        results: Sequence[MetricResult],
        findings: Findings,
        start_s: float = 0.0,
        timeline: bool = False,
        all_signals: bool = True,
    ) -> None:
        self._requirement, self._findings = requirement, findings
        self._names: Sequence[Series] = ()
        self._holds = SharedHolds()
        # Each metric sees the same losses, so only one tells of events: a calibrated one if any.
        # Its events hold the series of the others too.
        lead = next((each for each in results if each.design), results[0])
        record = self._holds.record if len(results) > 1 else None
        leading = WatchOptions(timeline, all_signals, record)
        self._lead = MetricWatch(requirement, lead, findings, start_s, leading)
        following = leading._replace(share_holds=self._holds.impose)
        silent = replace(findings, on_event=None)
        self._watches = [
            self._lead
            if each is lead
            else MetricWatch(requirement, each, silent, start_s, following)
            for each in results
        ]

    def feed(
        self, samples: Samples, names: Sequence[Series], reached_s: float, last: bool = False
    ) -> None:
        """`names` are those of the samples' columns, and `reached_s` the log's latest epoch."""
        self._names = names
        for watch in sorted(self._watches, key=lambda watch: watch is not self._lead):
            watch.feed(samples, names, reached_s, last)
        self._holds.forget()

    def status(self, reached_s: float) -> Status:
        timing = self._lead.timing
        blind_s = max(w.blindness.unexplained_rows * w.timing.period_s for w in self._watches)
        return Status(reached_s, blind_s, timing.lengths.window * timing.period_s)

    def report(self, end_s: float, warnings: Sequence[str] = ()) -> MonitorReport:
        """End the log at this time. `warnings` are the caller's own, to be listed first.

        Raises `InputError` if nothing was monitored, which must not pass for "no alarm".
        """
        watches, findings, lead = self._watches, self._findings, self._lead
        self.feed(NO_SAMPLES, self._names, end_s, last=True)
        for watch in watches:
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
