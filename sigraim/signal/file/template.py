"""The commented files that `sigraim init` writes."""

_FILE = """\
name = "{name}"

[requirements]
tta = "6 s"        # time to alert
t_alpha = "1 min"  # the period that alpha applies to
alpha = 1e-2       # false-alarm budget per t_alpha, for the whole receiver
beta = 1e-2        # integrity risk: a fault, and no alarm within tta
channels = 1       # signals monitored at once; they share alpha
# fault_probability = 1e-4  # by default 1: beta is then the miss probability

# For several metrics, write [[metric]] above each.
[metric]
type = "{type}"
{samples}

# A state has a mean and one of std, variance and variation (three std).
# It inherits what it omits from the state above it.
{states}

[detector]
type = "fma"       # whose verdict counts: fma, cusum, wlc or shewhart
method = "bound"   # bound, exact or edgeworth
"""

_METRICS = {
    "cn0": {
        "name": "C/N0 drop from multipath",
        "samples": """\
rate = "1 Hz"
correlation_time = "1 s"  # sigraim inspect measures it in a log""",
        "states": """\
scale = "db"                   # Gaussian in dB-Hz; "linear" for Hz
nominal = { mean = "44 dB-Hz", std = "1 dB" }
tuned = { mean = "37 dB-Hz" }  # the smallest change that must be caught
# In place of its mean, a fault may have change = "-7 dB", from nominal.
# actual = { mean = ["25 dB-Hz", "37 dB-Hz"] }  # the faults that can happen""",
    },
    "dll": {
        "name": "Code tracking noise from multipath",
        "samples": """\
rate = "10 Hz"
# The loop's filtered output is correlated, as here. The discriminator's own
# output is white: for that, write correlation_time = 0 in place of this key.
loop_bandwidth = "1 Hz\"""",
        "states": """\
nominal = { variation = "0.01 chips" }  # the mean of a DLL output is zero
tuned = { variation = "14.65 m" }       # the smallest change to be caught
# actual = { variation = ["15 m", "60 m"] }  # the faults that can happen
# chip_rate = "1.023 MHz"               # turns metres into chips""",
    },
    "sam": {
        "name": "Correlation peak asymmetry from multipath",
        "samples": """\
rate = "10 Hz"
# A smoothed SAM is correlated, as here. Straight from the correlators it is
# white: for that, write correlation_time = 0 in place of this key.
loop_bandwidth = "1 Hz\"""",
        "states": """\
nominal = { mean = 0.1, std = 0.034 }
tuned = { mean = 0.2, std = 0.045 }  # the smallest change that must be caught
actual = { mean = [0.2, 0.4], std = [0.045, 0.1] }  # the worst one decides""",
    },
}


def starter_file(metric_type: str) -> str:
    """A file for "cn0", "dll" or "sam" that is available as it stands, with no warning."""
    return _FILE.format(type=metric_type, **_METRICS[metric_type])
