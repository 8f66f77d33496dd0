"""The table of docs/real-loops.md: which of GNSS-SDR's rays `monitor` catches, and how soon."""

import pytest

ONSET_S = 70


@pytest.mark.parametrize(
    ("metric", "change", "delays_s"),
    [
        ("dll", "7dB", {3: 0.1, 5: 2.8, 6: 0.3, 7: 0.2}),
        ("cn0", "7dB", {6: 6.0}),
        ("cn0", "3dB", {5: 8.7, 6: 3.6}),
    ],
)
def test_the_rays_that_are_caught(sigraim, real_data, tmp_path, metric, change, delays_s):
    dumps, file = sorted((real_data / "sdr").glob("tracking_ch*")), tmp_path / "sdr.toml"
    flags = ("--sample-rate", "4MHz", "--format", "json")
    fit = ("--metric", metric, "--change", change, "--to", ONSET_S, "-o", file)
    assert sigraim("calibrate", *dumps, *fit, *flags).code == 0
    alarms = [sigraim("monitor", file, dump, *flags).json()["alarms"] for dump in dumps]
    found = {channel: own[0]["start_s"] - ONSET_S for channel, own in enumerate(alarms) if own}
    assert found == pytest.approx(delays_s, abs=0.1)
