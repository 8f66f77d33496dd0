"""Receiver logs: `inspect`, `calibrate` and `monitor`."""
