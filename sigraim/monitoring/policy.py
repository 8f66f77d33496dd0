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
# A series with under this share of its samples is patchy, as when a logger loses sentences. That
# it is gone for a window says nothing, unless the whole sky is.
STEADY_FILL = 0.9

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

# Signs of spoofing. docs/monitoring.md says which logs shaped each.

# A calibration is short, so a threshold is this many times the largest deviation that it saw.
USUAL_MARGIN = 2
# The median over satellites must be this many std from zero, going by their scatter. A Gaussian
# then passes it in under one window in a million.
CONSENSUS_IN_STD = 5
# A weaker signal has metres of code noise and slips its carrier; in a city it is often reflected.
MIN_RANGING_DBHZ = 30.0
# After a break, a receiver's loops and its smoothing of the code take this long to settle.
SETTLING_S = 10.0
# A storm in the ionosphere parts code and carrier by centimetres a second, and multipath moves the
# median of five satellites by a few times that.
MIN_CODE_CARRIER_M_PER_S = 0.2
MIN_CODE_CARRIER_SATELLITES = 5
# Multipath shifts one satellite's code between bands by a few metres, but not most of them alike.
MIN_CODE_BANDS_M = 5.0
# The ionosphere changes that difference by up to about 10 m an hour. It is followed at that rate,
# in steps, and forgotten once a satellite has been gone long enough for it to be another.
IONOSPHERE_M_PER_S = 10 / 3600
IONOSPHERE_UPDATE_S = 30.0
IONOSPHERE_MEMORY_S = 3600.0
# A genuine sky has a std of 2 to 5 dB across satellites. Fewer than six may all stand high, and a
# weak sky is flat because the receiver has lost what is weaker still.
FLAT_SKY_DB = 1.2
MIN_FLAT_SATELLITES = 6
STRONG_SKY_DBHZ = 42.0
# A calibration whose sky is flat for this share of the time takes that as normal, at its level.
OFTEN_FLAT = 0.01
# An older calibration tells only the range of the satellites' levels. It was flat if that is
# within so many std, of a flat sky and of the noise.
FLAT_RANGE_IN_STD = 3
# Temperature moves a front end's gain by tenths of a dB. An AGC moves in steps of about 1 dB, and
# u-blox's in steps of up to 351 of its 8191 counts: one step or two is no sign.
MIN_POWER_DB = 0.5
MIN_AGC_DB = 2.5
MIN_AGC_COUNTS = 800.0
# A smaller step of the time may be a logger's rounding.
MIN_TIME_STEP_S = 0.5
# A standalone fix is good to 10 m or so, and half as good in height. Under jamming it may be ten
# times worse. One that is usually 100 m off is not of a static receiver at that place.
MIN_SITE_TOLERANCE_M = 30.0
HEIGHT_WEIGHT = 0.5
JAMMED_WANDER = 10
MAX_STATIC_ERROR_M = 100.0
MIN_FIXES = 3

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
# An event may stand for months. Past this many phases, its last one takes in the rest.
MAX_PHASES = 100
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

# Logs that nobody has calibrated.

# A quiet part has a warm-up, and then enough for a band's fit.
MIN_QUIET_SPANS = 3
# A test fires up to a window late, and an attack may begin softly.
QUIET_MARGIN_IN_WINDOWS = 2
# Under an open sky the stronger half of a band has 40 to 50 dB-Hz, and in a phone 35 to 42.
MIN_QUIET_DBHZ = 35.0
# A shorter log could lie within one steady attack, and never passes.
MIN_QUIET_S = 300.0
# Events at two stations coincide if they begin within this: two windows of 30 s data.
COINCIDENCE_S = 120.0

# Calibration.

USUAL_TTA_S, USUAL_T_ALPHA_S = 6, 60
# A log too slow for that gets a window of so many epochs, so that one of them may be missing.
SLOW_WINDOW = 2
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
# Brief dips of a band are few if they touch no more than this share of its windows.
RARE_DIPS = 0.01
# Tails are fitted on this share of the values, the largest: the rest never reach a threshold.
TAIL_SHARE = 0.1
# A logger's clock is never exact, so a rate this near to a round one is taken as that.
RATE_TOLERANCE = 0.01
