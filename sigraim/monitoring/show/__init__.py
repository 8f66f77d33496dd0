"""Logs, calibrations and alarms as text, data and plots."""
