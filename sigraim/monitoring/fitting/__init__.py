"""Fitting a receiver's noise to fault-free logs."""
