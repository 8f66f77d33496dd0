"""The window-limited CUSUM (10): a CUSUM that looks back m samples at most.

Its statistic is never above the CUSUM's nor below the FMA's, so it has the CUSUM's bounds.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

from dataclasses import replace
from functools import partial

from sigraim.detection import cusum
from sigraim.detection.exact.windowed import WindowedTruth
from sigraim.detection.sliding import run_windowed, window_best_suffixes

DETECTOR = replace(
    cusum.DETECTOR,
    name="wlc",
    label="WLC",
    run=partial(run_windowed, window_best_suffixes),
    truth=WindowedTruth(any_length=True),
    run_capped=None,
)
