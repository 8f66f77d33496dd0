"""The commented files that `sigraim init` writes."""

from __future__ import annotations

_FILE = """\
name = "{name}"

[requirements]
tta = "{tta}"{pad}# time to alert
t_alpha = "1 min"  # the period that alpha applies to
alpha = 1e-2       # false-alarm budget per t_alpha, for the whole receiver
beta = 1e-2        # integrity risk: the chance of no alarm within tta
channels = 1       # signals monitored at once; they share alpha

# For several metrics, write [[metric]] above each.
[metric]
type = "{type}"
rate = "1 Hz"      # of independent samples

# A state has a mean and one of std, variance and variation (three std).
# It inherits what it omits from the state above it.
{states}

[detector]
type = "fma"       # whose verdict counts: fma, cusum, wlc or shewhart
method = "bound"   # bound, exact or edgeworth
"""

_METRICS = {
    "cn0": (
        "C/N0 drop from multipath",
        "6 s",
        """\
nominal = { mean = "44 dB-Hz", variation = "3 dB" }
tuned = { mean = "36 dB-Hz" }     # the smallest change that must be caught
# actual = { mean = "34 dB-Hz" }  # the change that happens, if it is known
# scale = "db"                    # Gaussian in dB-Hz, rather than in Hz""",
    ),
    "dll": (
        "Code tracking noise from multipath",
        "10 s",
        """\
nominal = { variation = "0.01 chips" }   # the mean of a DLL output is zero
tuned = { variation = "14.65 m" }        # the smallest change that must be caught
# actual = { variation = "0.07 chips" }  # the change that happens, if it is known
# chip_rate = "1.023 MHz"                # turns metres into chips""",
    ),
    "sam": (
        "Correlation peak asymmetry from multipath",
        "6 s",
        """\
nominal = { mean = 0.1, std = 0.034 }
tuned = { mean = 0.2, std = 0.045 }  # the smallest change that must be caught
# actual = { mean = 0.25 }           # the change that happens, if it is known""",
    ),
}


def starter_file(metric_type: str) -> str:
    """A file that is available as it stands."""
    name, tta, states = _METRICS[metric_type]
    return _FILE.format(
        name=name, tta=tta, pad=" " * (11 - len(tta)), type=metric_type, states=states
    )
