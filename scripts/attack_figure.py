"""Draws docs/figures/attack.png: the L1 band through the static Jammertest log.

Run it as `python -m scripts.attack_figure`, with SIGRAIM_TEST_DATA set to the folder of logs.
"""

import os
from pathlib import Path

import numpy as np

from scripts.real_logs import ATTACKS, monitor_attack
from sigraim.gnss.numbering import SYSTEM_NAMES
from sigraim.monitoring.show import words
from sigraim.monitoring.show.plot import EVENT_COLOUR, SYSTEM_COLOURS, TIME_LABEL
from sigraim.output.figures import new_figure, save_figure

PATH = Path(__file__).parent.parent / "docs/figures/attack.png"
SMOOTHING_S = 11
# What the recording shows, as a model read it from the data: time, C/N0 and words.
LABELS = [
    (470, 8, "all jammed"),
    (2190, 53.5, "GPS and Galileo spoofed"),
    (2220, 8, "the others jammed"),
]


def main() -> None:
    folder = Path(os.environ["SIGRAIM_TEST_DATA"])
    report = monitor_attack(folder, ATTACKS["Jammertest, static"], timeline=True)
    figure = new_figure(8, 3)
    axes = figure.add_subplot()
    for trace in report.bands[0].traces[1:]:
        level = np.where(trace.signals > 0, trace.level_dbhz, np.nan)
        windows = np.lib.stride_tricks.sliding_window_view(level, SMOOTHING_S)
        system, time_s = trace.group.system, trace.time_s[SMOOTHING_S // 2 :][: len(windows)]
        colour, name = SYSTEM_COLOURS[system], SYSTEM_NAMES[system]
        axes.plot(time_s, np.median(windows, axis=1), color=colour, lw=1, label=name)
    (event,) = report.events
    axes.axvspan(event.start_s, event.end_s, color=EVENT_COLOUR, alpha=0.1, lw=0)
    length_s = event.end_s - event.start_s
    title = f"One event, from {words.utc(event.start_time)} UTC, for {length_s:.0f} s"
    axes.text(event.start_s + 15, 57, title, color=EVENT_COLOUR, size=9, weight="bold")
    for time_s, level_dbhz, text in LABELS:
        axes.text(time_s, level_dbhz, text, ha="center", size=7.5, color="0.25")
    axes.set(xlim=(0, report.end_s), ylim=(5, 62), xlabel=TIME_LABEL, ylabel="L1 C/N0 (dB-Hz)")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    save_figure(figure, PATH, force=True)


if __name__ == "__main__":
    main()
