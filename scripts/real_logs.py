"""Calibrates and monitors on the real logs, and prints the tables of docs/monitoring.md.

Run it as `python -m scripts.real_logs`, with SIGRAIM_TEST_DATA set to the folder of logs. Every
option is at its default. With the argument `spoofing` it prints the tables of attacks and of
suspicions only.
"""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sigraim
from sigraim.gnss.bands import band_of
from sigraim.monitoring.pipeline import Monitor
from sigraim.monitoring.reading import LogPart, TimeSpan
from sigraim.monitoring.records import State
from sigraim.monitoring.rows import joined
from sigraim.monitoring.summary import summarise

DROP_DB, TTA_S, DROPS = 7, 6, 100
# A drop is injected into a piece of the log that starts this long before it.
LEAD_S = 80


class Attack(NamedTuple):
    """`stretches` are the attack's, in seconds. `quiet` is the log and span to calibrate on."""

    log: str
    quiet: tuple[str, float, float | None]
    stretches: list[tuple[float, float]]


JAMMERTEST = "events/jammertest_static.ubx.gz"
CONVOY = "events/jammertest_convoy.24o.gz"
M8 = "events/m8_steps_5hz.ubx.gz"
HANOI = "events/hanoi_interference.obs.gz"
PASSES = "events/jammertest_passes.ubx.xz"
# From about 560 to 640 s and from 960 to 1150 s the car has driven away, and its signals look
# genuine.
JAMMERTEST_STRETCHES = [(347, 560), (640, 960), (1150, 2460)]
STEADY_SPOOFER = (2080, 2450)
ATTACKS = {
    "Jammertest, Bleik": Attack(JAMMERTEST, (JAMMERTEST, 0, 330), JAMMERTEST_STRETCHES),
    "Jammertest, convoy": Attack(CONVOY, (CONVOY, 200, 990), [(1005, 2416), (2803, 4505)]),
    "TEXBAT ds2": Attack(
        "events/texbat_ds2.csv.gz", ("events/texbat_clean.csv.gz", 0, None), [(110, np.inf)]
    ),
    "NEO-M8": Attack(M8, (M8, 25, 130), [(136, 200), (285, 350), (375.5, 439)]),
    "TEXBAT ds7": Attack(
        "events/texbat_ds7_full.csv.gz",
        ("events/texbat_clean_full.csv.gz", 0, None),
        [(110, np.inf)],
    ),
    "Lab spoofer": Attack(
        "events/lab_spoofer.nmea.gz", ("quiet/lab_clean.nmea.gz", 0, None), [(0, np.inf)]
    ),
    "Beirut phone": Attack(
        "events/phone_beirut_spoofed.txt.gz",
        ("quiet/phone_clean_s918b.txt.gz", 0, None),
        [(0, np.inf)],
    ),
    "Hanoi": Attack(HANOI, (HANOI, 0, 2000), [(2040, 2045), (2567, 2650), (2686, 2765)]),
    "Jammertest, passes": Attack(PASSES, (PASSES, 0, 330), [(429, 444), (882, 897), (1437, 1452)]),
}
QUIET = {
    "mosaic-X5, static": "rinex/sept_static_1hz.21o.gz",
    "Field A": "quiet/field_a.nmea.gz",
    "Field B": "quiet/field_b.nmea.gz",
    "M10, weak signals": "ubx/m10_navsat_navsig.ubx",
    "mosaic-X5, moving": "rinex/sept_kinematic_1hz.21o.gz",
    "F9K, in a car": "nmea/f9k_drive_1hz.nmea.gz",
    "NetR9, station GRAS": "rinex/gras_static_1hz.crx.gz",
    "Low-cost, 24 h": "quiet/lowcost_day.nmea.gz",
    "ZED-F9P": "ubx/f9p_rawx_1hz.ubx",
    "TEXBAT, clean": "events/texbat_clean.csv.gz",
    "Phone, 2016": "android/gnsslogger_2016_06.txt",
    "Berlin, street canyon": "quiet/berlin_drive_5hz.csv.gz",
}
# For false suspicions. Each has a time to alert, and says whether the receiver is static.
CLEAN = {
    **dict.fromkeys(QUIET.values(), ("6 s", False)),
    **dict.fromkeys(
        [QUIET[name] for name in ("Field A", "Field B", "Low-cost, 24 h", "ZED-F9P")], ("6 s", True)
    ),
    "quiet/ublox_monrf_clean.ubx.gz": ("6 s", True),
    "quiet/lab_clean.nmea.gz": ("6 s", False),
    "quiet/phone_clean_s918b.txt.gz": ("3 s", False),
    "quiet/moving_clean.obs.gz": ("6 s", False),
    "events/texbat_clean_full.csv.gz": ("6 s", False),
    "urban/tst19_m8t/rover.obs.gz": ("6 s", False),
    "urban/tst20_static/rover.obs.gz": ("6 s", False),
    "urban/tst21_f9p/rover.obs.gz": ("6 s", False),
    "archive/AJAC00FRA_R_20242090000_01D_30S_MO.crx.gz": ("30 s", False),
    "archive/AJAC00FRA_R_20242100000_01D_30S_MO.crx.gz": ("30 s", False),
    "archive/NYA100NOR_S_20241270000_01D_30S_MO.crx.gz": ("30 s", False),
}


def monitor_attack(folder: Path, attack: Attack, timeline: bool = False) -> sigraim.MonitorReport:
    name, start_s, end_s = attack.quiet
    fitted = sigraim.calibrate(folder / name, start=start_s, end=end_s)
    return sigraim.monitor(fitted.requirement, folder / attack.log, timeline=timeline)


def delay_s(report, start_s: float) -> float:
    """From an onset to the first event that starts there; the labels may be 1 s late."""
    starts_s = [event.start_s for event in report.events if event.start_s >= start_s - 1]
    return min(starts_s, default=np.inf) - start_s


def spoofed(report) -> list:
    """The phases in which spoofing is suspected."""
    return [x for event in report.events for x in event.phases if x.suspected == "spoofing"]


def coverage(report, start_s: float, end_s: float, parts=None) -> float:
    """By the report's events, or else by these `parts` of them."""
    end_s, parts = min(end_s, report.end_s), report.events if parts is None else parts
    overlaps_s = (min(each.end_s, end_s) - max(each.start_s, start_s) for each in parts)
    return sum(max(0, overlap_s) for overlap_s in overlaps_s) / (end_s - start_s)


class Quiet(NamedTuple):
    """A run without an attack, and whether each injected drop was caught in time."""

    report: sigraim.MonitorReport
    band_drops: list[bool]
    series_drops: list[bool]

    @property
    def main_band(self):
        """L1, or the band of a log that names no signals."""
        return self.report.bands[0]


def monitor_quiet(fitted, log: Path, start_s=0.0, end_s=None, drops: int = DROPS) -> Quiet:
    report = sigraim.monitor(fitted.requirement, log, start=start_s, end=end_s, timeline=True)
    with sigraim.open_log(log) as opened:
        samples = joined(list(LogPart(opened, TimeSpan.parsed(start_s, end_s))))
    names, rng = list(opened.series), np.random.default_rng(0)
    results = sigraim.check(fitted.requirement).metrics
    period_s = float(1 / results[0].metric.rate_hz)

    def after_drop(columns: list[int], available_s: float) -> sigraim.MonitorReport:
        """The drop starts just after a moment at which the test was available."""
        first_s, last_s = max(available_s - LEAD_S, start_s), available_s + TTA_S
        piece = samples.part(slice(*samples.time_s.searchsorted([first_s, last_s + period_s / 4])))
        faulty = np.isin(piece.column, columns) & (piece.time_s > available_s + period_s / 4)
        piece = piece._replace(value=np.where(faulty, piece.value - DROP_DB, piece.value))
        monitor = Monitor(fitted.requirement, results, start_s=first_s)
        monitor.feed(piece, names, last_s)
        return summarise(monitor, last_s)

    band = report.bands[0]
    columns = [column for column, name in enumerate(names) if band_of(*name) == band.band]
    trace = band.traces[0]
    times_s = trace.time_s[trace.available & (trace.time_s < report.end_s - TTA_S)]
    band_drops = [
        any(event.start_s > time_s for event in after_drop(columns, time_s).events)
        for time_s in rng.permutation(times_s)[:drops]
    ]
    moments = [
        (names.index((series.satellite, series.signal)), time_s)
        for series in report.series
        for begin_s, stop_s, state in series.timeline
        if state == State.AVAILABLE
        for time_s in np.arange(begin_s, min(stop_s, report.end_s - TTA_S) - period_s / 2, period_s)
    ]
    series_drops = []
    for column, time_s in (moments[i] for i in rng.permutation(len(moments))[:drops]):
        alarms = after_drop([column], time_s).alarms
        own = (each for each in alarms if (each.satellite, each.signal) == names[column])
        series_drops.append(any(alarm.start_s > time_s for alarm in own))
    return Quiet(report, band_drops, series_drops)


def both_halves(log: Path, drops: int = DROPS) -> list[Quiet]:
    """Fitted on the first half and run on the second, and the other way round."""
    middle_s = round(sigraim.inspect_log(log).duration_s / 2)
    return [
        monitor_quiet(sigraim.calibrate(log, end=middle_s), log, start_s=middle_s, drops=drops),
        monitor_quiet(sigraim.calibrate(log, start=middle_s), log, end_s=middle_s, drops=drops),
    ]


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def percent(share: float) -> str:
    return f"{int(1000 * share) / 10:g}%"


def _delay_text(report, start_s: float) -> str:
    stood = any(each.start_s < start_s - 1 < each.end_s for each in report.events)
    return "held" if stood else f"{delay_s(report, start_s):.1f}"


def clean_reports(log: Path, tta: str, static: bool) -> list[sigraim.MonitorReport]:
    """Fitted on each half, and run on the other."""
    middle_s = round(sigraim.inspect_log(log).duration_s / 2)
    first, second = {"end": middle_s}, {"start": middle_s}
    return [
        sigraim.monitor(
            sigraim.calibrate(log, tta=tta, static=static, **fit).requirement, log, **run
        )
        for fit, run in ((first, second), (second, first))
    ]


def print_false_suspicions(folder: Path) -> None:
    reports = {file: clean_reports(folder / file, *how) for file, how in CLEAN.items()}
    print_row("Clean log", "Hours", "Events", "Suspected spoofing")
    for file, own in reports.items():
        events = [event for report in own for event in report.events]
        print_row(
            file,
            f"{sum(report.after_warm_up_s for report in own) / 3600:.2f}",
            ", ".join(f"{x.phases[0].signs[0]} {x.start_s:.0f}-{x.end_s:.0f}" for x in events),
            sum(each.suspected == "spoofing" for each in events),
        )
    every = [report for own in reports.values() for report in own]
    events = [event for report in every for event in report.events]
    hours = sum(report.after_warm_up_s for report in every) / 3600
    print_row("All", f"{hours:.1f}", len(events), sum(x.suspected == "spoofing" for x in events))
    print()
    print_row("Check", "Hours run", "Events that it began")
    for name in (check.name for check in every[0].checks):
        ran_s = sum(x.ran_s for report in every for x in report.checks if x.name == name)
        print_row(name, f"{ran_s / 3600:.1f}", sum(x.phases[0].signs[0] == name for x in events))


def print_attack(name: str, attack: Attack, report) -> None:
    print_row(
        name,
        ", ".join(_delay_text(report, start_s) for start_s, _ in attack.stretches),
        ", ".join(percent(coverage(report, *stretch)) for stretch in attack.stretches),
        ", ".join(f"{each.kind} {each.start_s:.0f}-{each.end_s:.0f}" for each in report.events),
        f"from {phases[0].start_s:.1f} s" if (phases := spoofed(report)) else "never",
        " ".join(sorted({sign for each in report.events for sign in each.signs})),
        sum(not alarm.in_event for alarm in report.alarms),
        sum(alarm.ended == "open" for alarm in report.alarms),
    )


def print_quiet(name: str, runs: list[Quiet]) -> None:
    reports = [run.report for run in runs]
    kinds = [event.kind for report in reports for event in report.events]
    band_drops = [caught for run in runs for caught in run.band_drops]
    series_drops = [caught for run in runs for caught in run.series_drops]
    print_row(
        name,
        f"{sum(report.after_warm_up_s for report in reports) / 60:.0f}",
        f"{len(kinds) - kinds.count('loss')} + {kinds.count('loss')}",
        ", ".join(f"{each.alarm_count} ({each.promised_alarm_count:.1f})" for each in reports),
        ", ".join(percent(run.main_band.availability) for run in runs),
        f"{sum(band_drops)}/{len(band_drops)}",
        ", ".join(percent(report.availability) for report in reports),
        f"{sum(series_drops)}/{len(series_drops)}",
    )


def main() -> None:
    folder = Path(os.environ["SIGRAIM_TEST_DATA"])
    print_row(
        "Attack",
        "Delay, s",
        "Covered",
        "Events, s",
        "Spoofing suspected",
        "Signs",
        "Alarms outside events",
        "Left standing",
    )
    reports = {name: monitor_attack(folder, attack) for name, attack in ATTACKS.items()}
    for name, report in reports.items():
        print_attack(name, ATTACKS[name], report)
    bleik = reports["Jammertest, Bleik"]
    share = percent(coverage(bleik, *STEADY_SPOOFER, spoofed(bleik)))
    print(f"\nJammertest's steady spoofer, {STEADY_SPOOFER} s, is suspected for {share}.\n")
    print_false_suspicions(folder)
    if sys.argv[1:] == ["spoofing"]:
        return
    print()
    print_row(
        "Log",
        "Minutes",
        "Drops or rises + losses",
        "Alarms (promised)",
        "L1 available",
        "L1 drops caught",
        "Series available",
        "Series drops caught",
    )
    for name, file in QUIET.items():
        print_quiet(name, both_halves(folder / file))
    a, b = folder / QUIET["Field A"], folder / QUIET["Field B"]
    crossed = [monitor_quiet(sigraim.calibrate(a), b), monitor_quiet(sigraim.calibrate(b), a)]
    print_quiet("Field A and B, each on the other", crossed)


if __name__ == "__main__":
    main()
