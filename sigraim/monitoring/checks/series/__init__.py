"""The test of each single series: `calibrated` against its own past, or `hand_written`."""
