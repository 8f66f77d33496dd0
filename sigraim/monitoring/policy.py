"""The constants of monitoring and calibration that rest on judgement, and not on a budget.

Those that `check` needs too, to judge a calibrated file, are in `signal/calibrated/`.
"""

# Windows and baselines.

# A window or baseline is shortened by missing samples, down to this share of its length.
MIN_FILL = 0.5
# A baseline of three windows adds only a third to the variance of a window's mean.
BASELINE_IN_WINDOWS = 3
MIN_USUAL_BASELINE = 12
# The fade test looks ten times as far back as the step test, whose baseline follows a slow ramp.
FADE_LAG_IN_BASELINES = 9
# A drifting clock puts two samples into a row now and then, which is not worth a note.
DECIMATED_SHARE = 0.05
# A log is too slow for the requirement if its first so many intervals are all gaps.
INTERVALS_TO_JUDGE_RATE = 100

# Lost signals.

# A lost signal counts as a drop of this depth: about what takes a weak one below tracking.
LOST_DB = -20.0
# However short the window, an epoch or two that the logger dropped is no loss.
MIN_ROWS_FOR_LOSS = 3
# Under a hand-written requirement, signals are lost after its time to alert, or this if shorter.
LOSS_WINDOW_S = 6
# A band is lost with over this share of its signals: its median is then a lost one.
LOST_SHARE = 0.5

# How far a level moves without a fault.

# Satellites move, so in half an hour one signal's C/N0 may change by this much (3 std of 4 dB).
# The level of n satellites changes by this over the root of n, and no more after that time.
DRIFT_DB = 12.0
DRIFT_S = 1800.0
# What weather, temperature and another day's sky may add to the levels that were calibrated.
ANOTHER_DAY_DB = 3.0

# Whether a log is of the receiver as it was calibrated.

# A group is missing with under this share of its usual signals. The orbits alone can do that to a
# small group, but not to one of this many.
MISSING_SHARE = 0.25
MIN_STEADY_SIGNALS = 8
# Even in whole dB, some signal of a working receiver moves every few seconds.
MAX_STILL_S = 30.0
# A series' present noise is measured over so many baselines, to hold several separate windows.
NOISE_IN_BASELINES = 3

# The end of an event, and of an alarm.

# The longer an attack, the longer its lulls: an event waits for this share of its length.
LULL_SHARE = 0.25
MAX_LULL_S = 120.0
# Without a calibration, C/N0 is back when it is this near its earlier level.
UNCALIBRATED_THRESHOLD_DB = 3.0
# The share of its signals that a band, or one constellation in it, must have again. A
# constellation has few satellites, and half of them may set within the hour.
BAND_BACK = 0.75
CONSTELLATION_BACK = 1 / 3
# After this long, satellites have moved too far for each to be compared with its own past.
SAME_SKY_S = 600.0
# A level is back within this share of its threshold or depth, so that noise does not end and
# restart a finding whose level stands near the threshold.
BACK_SHARE = 0.5
# A rise is beyond doubt at this many times what noise and the satellites' motion may bring.
CLEAR_RISE = 2
# A CUSUM carries over at most so many thresholds, so that its alarm ends soon after the fault.
CEILING_IN_THRESHOLDS = 2

# The verdict, and what is worth telling.

# Monitoring fails if it could vouch for less than half of a log.
DEFAULT_MAX_BLIND = 0.5
# A trouble that lasts for this share of the time is the rule; noise is told sooner.
MOSTLY = 0.5
OFTEN_NOISY = 0.25
# Less blindness than this is what ordinary gaps cause, and stays out of the headline.
NOTABLE_BLIND_SHARE = 0.01
# Alarms are more than promised if chance would bring so many less often than this.
SIGNIFICANCE = 0.01
# A log contradicts a hand-written requirement only by so many standard errors.
STANDARD_ERRORS = 3
# Less correlation than this raises the std of a window's mean by under a quarter.
HARMLESS_CORRELATION = 0.2
# A receiver's loops are alike, so its first few series tell their correlation.
MAX_SERIES_CORRELATED = 8
# On a stream, blindness or silence is told after so many windows. Epochs may come in bursts, so a
# silence must also last this long.
PATIENCE_IN_WINDOWS = 2
MIN_SILENCE_S = 10.0

# A service, and an archive.

# A day's file follows GPS time, and so lacks some seconds of the day in UTC.
MAX_UNCOVERED_S = 30.0
# After a longer pause the sky is another, and nothing in a state is of use.
STALE_S = 3600.0
# A kill loses at most this much of the log. A fast replay spends only this share on saving.
SAVE_EVERY_S = 30.0
SAVING_SHARE = 0.1
# A run without an end lists only so many of the alarms that have ended, and counts the others.
MAX_ALARMS_KEPT = 1000

# Calibration.

# The least data for a signal to have its own model, in units of a window with its baseline. A band
# pools many signals, so it needs less time.
MIN_SPANS = 4
MIN_BAND_SPANS = MIN_SPANS // 2
# Fewer satellites than this say little of the others, so the whole receiver's data counts too.
FEW_SERIES = 3
# The median of signals that are rounded to whole dB may never move, so its std has a floor.
MIN_BAND_STD_DB = 0.05
# A band's std is fitted for a number of signals that it has most of the time.
USUAL_SIGNALS_QUANTILE = 0.1
# A band's move is no noise, but a disturbance, at this many std.
DISTURBANCE_IN_STD = 6
# Tails are fitted on this share of the values, the largest: the rest never reach a threshold.
TAIL_SHARE = 0.1
# A logger's clock is never exact, so a rate this near to a round one is taken as that.
RATE_TOLERANCE = 0.01
