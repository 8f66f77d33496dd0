"""Scores `screen` on real logs, and prints the tables of docs/screening.md.

Run it as `python -m scripts.screening_study`, with SIGRAIM_TEST_DATA set to the folder of logs.
The fixes need RTKLIB's rnx2rtkp. With --figure it also draws docs/figures/screening-track.png.
"""

import csv
import gzip
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sigraim
from sigraim.gnss.bands import band_of
from sigraim.gnss.geodesy import geodetic
from sigraim.gnss.orbits import local_frames
from sigraim.output.figures import new_figure, save_figure
from sigraim.screening.policy import ALLOWANCE, Allowance
from sigraim.screening.verdicts import Reason, Verdicts, is_b1i
from sigraim.types import Flags, Floats

FIGURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "screening-track.png"
HAZARD_M, GOOD_M, TTA_S = 10, 5, 6
MAX_PASSED = 3.0
# The per cent of good seconds that each log should keep.
MIN_KEPT = {"tst21_f9p": 50, "tst19_m8t": 50, "tst20_static": 90, "berlin": 50}
HONG_KONG = list(MIN_KEPT)[:3]
OPEN_SKY = (
    "rinex/sept_static_1hz.21o.gz",
    "rinex/sept_kinematic_1hz.21o.gz",
    "rinex/gras_static_1hz.crx.gz",
    "rtklib/sept_static.pos.stat.gz",
    "quiet/field_a.nmea.gz",
    "android/gnsslogger_2016_06.txt",
)
CANDIDATES = [
    Allowance(*terms)
    for terms in itertools.product(
        np.arange(-3, 4.1, 0.5).tolist(), (8, 10, 12, 14), (0, 3), (0, 6, 12)
    )
]
# RTKLIB's own means, as an elevation mask in degrees and a C/N0 mask in dB-Hz.
MASKS = list(itertools.product((15, 25, 35), (0, 25, 30, 35)))


class Seconds(NamedTuple):
    """The seconds of a log that have a true error and a verdict."""

    is_l1: Flags
    hazardous: Flags
    good: Flags
    usable: Flags
    settled: Flags
    deficit_db: Floats
    elevation_deg: Floats
    is_b1i: Flags
    steady: Flags

    def score(self, among: Flags, allowance: Allowance | None = None) -> tuple[float, float]:
        """The per cent of hazardous seconds passed, and of good ones kept."""
        usable = self.usable
        if allowance:
            allowed_db = allowance.total_db(self.elevation_deg, self.is_b1i, self.steady)
            usable = self.settled & (self.deficit_db < allowed_db)
        return 100 * usable[among & self.hazardous].mean(), 100 * usable[among & self.good].mean()


def navigation(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.nav.gz"))


def seconds_of(folder: Path, nav: list[Path]) -> Seconds:
    found = {}

    def note(v: Verdicts) -> None:
        settled = v.reason != Reason.NEW
        columns = (v.time_s, v.series, v.usable, settled, v.deficit_db, v.elevation_deg)
        for time_s, series, *figures, steady in zip(*columns, v.steady, strict=True):
            name = v.names[series]
            found[(*name, round(time_s))] = (*figures, is_b1i(name), steady)

    sigraim.screen(next(folder.glob("rover.*")), nav=nav, on_verdicts=note)
    with gzip.open(folder / "truth.csv.gz", "rt") as stream:
        errors_m = {
            (row["satellite"], row["signal"], round(float(row["time"]))): abs(float(row["error_m"]))
            for row in csv.DictReader(stream)
        }
    rows = []
    for (satellite, signal, second), error_m in errors_m.items():
        past_m = (errors_m.get((satellite, signal, second - ago), 0) for ago in range(TTA_S + 1))
        labels = (band_of(satellite, signal) == "L1", min(past_m) > HAZARD_M, error_m < GOOD_M)
        rows.append((*labels, *found[satellite, signal, second]))
    return Seconds(*map(np.array, zip(*rows, strict=True)))


def print_verdict_scores(urban: Path) -> None:
    logs = {name: seconds_of(urban / name, navigation(urban / name)) for name in MIN_KEPT}
    scores = np.array([[log.score(log.is_l1, a) for log in logs.values()] for a in CANDIDATES])
    needed = np.array(list(MIN_KEPT.values()))
    # How far inside its two targets a log is, as a share of the room that each leaves.
    room = np.minimum(1 - scores[..., 0] / MAX_PASSED, (scores[..., 1] - needed) / (100 - needed))

    def best(room: Floats) -> int:
        return int(np.lexsort((room.mean(axis=1), room.min(axis=1)))[-1])

    def cell(score: tuple[float, float]) -> str:
        return "{:.1f}, {:.0f}".format(*score)

    print(f"In use: {ALLOWANCE}\nBest on all four: {CANDIDATES[best(room)]}\n")
    print("| log | left out | its constants | in use | all bands | without --nav |")
    for number, (name, log) in enumerate(logs.items()):
        chosen = best(np.delete(room, number, axis=1))
        bare = seconds_of(urban / name, [])
        cells = (
            cell(scores[chosen, number]),
            ", ".join(f"{term:g}" for term in vars(CANDIDATES[chosen]).values()),
            cell(log.score(log.is_l1)),
            cell(log.score(np.ones_like(log.is_l1))),
            cell(bare.score(bare.is_l1)),
        )
        print(f"| {name} | {' | '.join(cells)} |")


def print_open_sky(data: Path) -> None:
    print("\n| open sky | usable | on L1 |")
    for name in OPEN_SKY:
        report = sigraim.screen(data / name)
        l1 = [s for s in report.series if band_of(s.satellite, s.signal) == "L1"] or report.series
        share = sum(s.usable for s in l1) / sum(s.samples for s in l1)
        print(f"| {name} | {100 * report.usable_share:.0f} | {100 * share:.0f} |")


class Drive:
    """Solves a log with RTKLIB in single-point mode, and compares the fixes with its track."""

    def __init__(self, folder: Path, scratch: Path):
        self._folder, self._scratch = folder, scratch
        for file in (folder / "rover.obs.gz", *navigation(folder)):
            (scratch / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
        track = np.loadtxt(folder / "track.csv", delimiter=",", skiprows=1)
        latitude_deg, longitude_deg, height_m = geodetic(*track[0, 1:])
        frames = local_frames(np.array([latitude_deg]), np.array([longitude_deg]), height_m)
        self._frame = frames[:2, :, 0]
        logged: list[Floats] = []
        options = sigraim.LogOptions(observables=["gps_time_s"])
        with sigraim.open_log(scratch / "rover.obs", options) as log:
            logged += (each.value for chunk in log for each in chunk.receiver)
        # Every epoch counts that both the log and the track have.
        track = track[np.isin(track[:, 0], np.concatenate(logged).round() % 604_800)]
        self._seconds, self.track_m = track[:, 0], self._level_m(track[:, 1:])

    def _level_m(self, earth_fixed_m: Floats) -> Floats:
        return earth_fixed_m @ self._frame[:, :3].T + self._frame[:, 3]

    def screened(self, keep: int) -> Floats:
        log, nav, clean = self._scratch / "rover.obs", navigation(self._folder), "clean.obs"
        sigraim.screen(log, nav=nav, keep=keep, output=self._scratch / clean, force=True)
        return self.fixes_m(15, 0, clean)

    def fixes_m(self, elevation_deg: int, cn0_dbhz: int, log: str = "rover.obs") -> Floats:
        """East and north at each epoch, or NaN."""
        settings = {
            "pos1-posmode": "single",
            "pos1-navsys": 61,  # GPS, GLONASS, Galileo, QZSS and BeiDou.
            "pos1-ionoopt": "brdc",
            "pos1-tropopt": "saas",
            "pos1-posopt5": "on",  # Its own fault detection and exclusion.
            "pos1-elmask": elevation_deg,
            "pos1-snrmask_r": "on" if cn0_dbhz else "off",
            "pos1-snrmask_L1": ",".join([str(cn0_dbhz)] * 9),
            "out-solformat": "xyz",
            "out-timeform": "tow",
        }
        (self._scratch / "conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
        command = ["rnx2rtkp", "-k", "conf", log, *(n.stem for n in navigation(self._folder))]
        done = subprocess.run(command, cwd=self._scratch, capture_output=True, check=True)
        solved = np.loadtxt(done.stdout.splitlines(), comments="%", usecols=(1, 2, 3, 4), ndmin=2)
        by_second = dict(zip(solved[:, 0].round(), self._level_m(solved[:, 1:]), strict=True))
        return np.array([by_second.get(second, (np.nan, np.nan)) for second in self._seconds])

    def errors_m(self, fixes_m: Floats) -> Floats:
        return np.hypot(*(fixes_m - self.track_m).T)

    def score(self, fixes_m: Floats) -> tuple[float, float]:
        """The per cent of epochs solved within 10 m, and over 20 m off."""
        errors_m = self.errors_m(fixes_m)
        return 100 * np.mean(errors_m <= 10), 100 * np.mean(errors_m > 20)


def print_fixes(urban: Path, with_figure: bool) -> None:
    print("\n| log | 15° mask | and 30 dB-Hz | best mask | which | screened | --keep 8 |")
    for name in HONG_KONG:
        with tempfile.TemporaryDirectory() as scratch:
            drive = Drive(urban / name, Path(scratch))
            masked = {mask: drive.fixes_m(*mask) for mask in MASKS}
            strict, filled = drive.screened(0), drive.screened(8)
        mask = max(MASKS, key=lambda mask: drive.score(masked[mask]))
        fixes = (masked[15, 0], masked[15, 30], masked[mask], strict, filled)
        cells = ["{:.0f}, {:.1f}".format(*drive.score(each)) for each in fixes]
        cells.insert(3, "{}°, {} dB-Hz".format(*mask))
        print(f"| {name} | {' | '.join(cells)} |")
        if with_figure and name == HONG_KONG[0]:
            draw(drive, {"As logged": masked[15, 0], "After screen --keep 8": filled})


def draw(drive: Drive, panels: dict[str, Floats]) -> None:
    figure = new_figure(9, 6.4)
    for axes, (title, fixes_m) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True), panels.items(), strict=True
    ):
        errors_m = drive.errors_m(fixes_m)
        axes.plot(*drive.track_m.T, ".", color="#BBBBBB", ms=7, label="true track")
        for label, colour, rows in (
            ("within 10 m", "#0072B2", errors_m <= 10),
            ("10 to 20 m off", "#E69F00", (errors_m > 10) & (errors_m <= 20)),
            ("over 20 m off", "#B3001B", errors_m > 20),
        ):
            text = f"{label}: {100 * rows.mean():.0f}%"
            axes.plot(*fixes_m[rows].T, ".", color=colour, ms=3, label=text)
        unsolved = f"no fix: {100 * np.isnan(errors_m).mean():.0f}%"
        axes.plot([], [], " ", label=unsolved)
        axes.set(title=title, xlabel="East (m)", aspect="equal")
        axes.legend(fontsize=8, markerscale=2)
    figure.axes[0].set_ylabel("North (m)")
    save_figure(figure, FIGURE, force=True)


def main() -> None:
    data = Path(os.environ["SIGRAIM_TEST_DATA"])
    print_verdict_scores(data / "urban")
    print_open_sky(data)
    print_fixes(data / "urban", "--figure" in sys.argv)


if __name__ == "__main__":
    main()
