import pytest

import sigraim as api
from tests.helpers import ROOT

STORED = (ROOT / "tests/stored/calibrated-v1.toml").read_text()
NOISY_SIGNAL = """
[[metric.calibration.signal]]
name = "R 1C"
typical = "40 dB-Hz"
lowest = "35 dB-Hz"
highest = "45 dB-Hz"
std = "3 dB"
alarm_tail = [1.0]
miss_tail = [1.0]
"""


@pytest.mark.parametrize("noisy_comes_first", [False, True])
def test_one_noisy_signal_makes_the_file_unavailable(noisy_comes_first):
    head, marker, signals = STORED.partition("[[metric.calibration.signal]]")
    text = head + NOISY_SIGNAL + marker + signals if noisy_comes_first else STORED + NOISY_SIGNAL
    (result,) = api.check(api.loads(text)).metrics
    verdicts = {signal.name: signal.figures.meets(result.beta) for signal in result.signals}
    assert verdicts == {"G": True, "other": True, "R 1C": False}
    assert not result.available
