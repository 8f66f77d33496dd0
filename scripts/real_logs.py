"""Calibrates on one half of each real log, monitors the other, and prints the docs' table.

Run it with the Python of .venv, and SIGRAIM_TEST_DATA set to the folder of logs.
"""

import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sigraim
from sigraim.monitoring.pace import between
from sigraim.monitoring.running.monitor import Monitor
from sigraim.monitoring.running.report import MonitorReport
from sigraim.monitoring.running.tally import State

DROP_DB, TTA_S, DROPS_PER_SERIES = 7, 6, 50

LOGS = {
    "Septentrio mosaic-X5, static": "rinex/sept_static_1hz.21o.gz",
    "Trimble NetR9, station GRAS": "rinex/gras_static_1hz.crx.gz",
    "u-blox ZED-F9P": "ubx/f9p_rawx_1hz.ubx",
    "u-blox M10, weak signals": "ubx/m10_navsat_navsig.ubx",
    "Septentrio mosaic-X5, moving": "rinex/sept_kinematic_1hz.21o.gz",
    "u-blox F9K, in a car": "nmea/f9k_drive_1hz.nmea.gz",
    "Android phone, 2016": "android/gnsslogger_2016_06.txt",
}


class Outcome(NamedTuple):
    report: MonitorReport
    drops: int
    caught: int
    paper_windows: int
    paper_alarm_windows: int


def watch(results, tracks) -> MonitorReport:
    monitor = Monitor(results, None, timeline=True)
    for track in tracks:
        monitor.feed(track)
    return monitor.report()


def inject(results, track, timeline, rng) -> list[bool]:
    """Whether drops that start just after an available sample are caught in time."""
    available = np.zeros(len(track.time_s), bool)
    for begin, end, state in timeline:
        available |= (
            (state == State.AVAILABLE) & (track.time_s >= begin) & (track.time_s < end - 0.5)
        )
    starts = np.flatnonzero(available[: -TTA_S - 1]) + 1
    caught = []
    for start in rng.permutation(starts)[:DROPS_PER_SERIES]:
        start_s = track.time_s[start]
        faulty = replace(track, value=track.value - DROP_DB * (track.time_s >= start_s))
        alarms = watch(results, [between(faulty, 0, start_s + TTA_S - 0.5)]).alarms
        caught.append(any(alarm.start_s >= start_s for alarm in alarms))
    return caught


def paper_model(fit, test) -> MonitorReport | None:
    """The papers' FMA, with the mean and std of this series in linear units."""
    linear = 10 ** (fit.value / 10)
    if len(linear) < 60 or len(test.value) < 66 or not np.ptp(linear):
        return None
    nominal = sigraim.Gaussian(linear.mean(), linear.std())
    tuned = replace(nominal, mean=nominal.mean / 10 ** (DROP_DB / 10))
    metric = sigraim.Metric("cn0", "cn0", Fraction(1), sigraim.Change(nominal, tuned, tuned))
    requirement = sigraim.Requirement(Fraction(TTA_S), Fraction(60), 1e-2, 1e-2, (metric,))
    try:
        return watch(sigraim.check(requirement).metrics, [test])
    except sigraim.InputError:
        return None


def split_half(path: Path, fit_first: bool) -> Outcome:
    tracks = sigraim.read_log(path)
    middle = round(max(track.time_s[-1] for track in tracks.values()) / 2)
    fit, test = [(0, middle), (middle, 10**9)][:: 1 if fit_first else -1]
    results = sigraim.check(sigraim.calibrate(path, start=fit[0], end=fit[1]).requirement).metrics
    halves = {series: between(track, *test) for series, track in tracks.items()}
    report, rng = watch(results, halves.values()), np.random.default_rng(0)
    caught = [
        outcome
        for each in report.series
        for outcome in inject(results, halves[each.satellite, each.signal], each.timeline, rng)
    ]
    papers = [paper_model(between(tracks[series], *fit), half) for series, half in halves.items()]
    counts = [(paper.windows, paper.alarm_windows) for paper in papers if paper]
    return Outcome(report, len(caught), sum(caught), *map(sum, zip(*counts, strict=True)))


if __name__ == "__main__":
    for name, file in LOGS.items():
        for fit_first in (True, False):
            found = split_half(Path(os.environ["SIGRAIM_TEST_DATA"]) / file, fit_first)
            cells = [
                name * fit_first,
                "first" if fit_first else "second",
                f"{found.report.alarm_windows} of {found.report.windows}",
                f"{int(1000 * found.report.availability) / 10}%",
                f"{found.caught} of {found.drops}",
                f"{found.paper_alarm_windows} of {found.paper_windows}",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)
