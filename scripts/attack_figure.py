"""Draws docs/figures/attack.png: the L1 band through the Jammertest log of Bleik.

Run it as `python -m scripts.attack_figure`, with SIGRAIM_TEST_DATA set to the folder of logs.
"""

import os
from pathlib import Path

import numpy as np

from scripts.real_logs import ATTACKS, monitor_attack
from sigraim.gnss.numbering import SYSTEM_NAMES
from sigraim.monitoring.show.plot import SYSTEM_COLOURS, label_time, phase_legend, shade
from sigraim.output.figures import new_figure, save_figure

PATH = Path(__file__).parent.parent / "docs/figures/attack.png"
SMOOTHING_S = 11
# What the recording shows, as a model read it from the data: time, C/N0 and words.
LABELS = [
    (450, 8, "all jammed"),
    (600, 53.5, "driven away"),
    (1055, 53.5, "driven away"),
    (2190, 53.5, "GPS and Galileo spoofed"),
    (2220, 8, "the others jammed"),
]


def main() -> None:
    folder = Path(os.environ["SIGRAIM_TEST_DATA"])
    report = monitor_attack(folder, ATTACKS["Jammertest, Bleik"], timeline=True)
    figure = new_figure(8, 3)
    axes = figure.add_subplot()
    for trace in report.bands[0].traces[1:]:
        level = np.where(trace.signals > 0, trace.level_dbhz, np.nan)
        windows = np.lib.stride_tricks.sliding_window_view(level, SMOOTHING_S)
        system, time_s = trace.group.system, trace.time_s[SMOOTHING_S // 2 :][: len(windows)]
        colour, name = SYSTEM_COLOURS[system], SYSTEM_NAMES[system]
        axes.plot(time_s, np.median(windows, axis=1), color=colour, lw=1, label=name)
    shade(axes, report.events)
    for time_s, level_dbhz, text in LABELS:
        axes.text(time_s, level_dbhz, text, ha="center", size=7.5, color="0.25")
    axes.set(xlim=(0, report.end_s), ylim=(5, 58), ylabel="L1 C/N0 (dB-Hz)")
    label_time(axes, None, report)
    handles = [*axes.get_lines(), *phase_legend(report.events)]
    figure.legend(handles=handles, loc="outside upper center", ncols=6, frameon=False, fontsize=8)
    save_figure(figure, PATH, force=True)


if __name__ == "__main__":
    main()
