"""Drift results as text, data and plots."""
