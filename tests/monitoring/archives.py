"""Made-up logs with a date, as lines that can be split, cut short and piped."""

import functools
import json
from datetime import datetime, timedelta

import numpy as np

from tests.monitoring.skies import bands, shift

START = datetime(2025, 3, 5, 23, 50)  # Midnight comes after ten minutes.


def dated_lines(columns, start=START, period_s=1):
    """The header of a wide table, and a line for each epoch."""
    rows = np.column_stack(list(columns.values()))
    times = (start + timedelta(seconds=n * period_s) for n in range(len(rows)))
    lines = [
        f"{time.isoformat()}Z,{','.join(f'{x:.2f}' for x in row)}\n".replace("nan", "")
        for time, row in zip(times, rows.tolist(), strict=True)
    ]
    return ",".join(["time", *columns]) + "\n", lines


@functools.cache
def attack():
    """Jamming of L1 at 200 s, a loss of all at 500 s, and a dip of one signal at 750 s."""
    columns = shift(shift(bands(length=900), 200, 330, -9, " 1C"), 500, 540, np.nan)
    return dated_lines(shift(columns, 750, 780, -9, "G03 2L"))


def save(path, log, first=0, stop=None):
    header, lines = log
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(header + "".join(lines[first:stop]))
    return path


def records(text):
    return [json.loads(line) for line in text.splitlines()]
