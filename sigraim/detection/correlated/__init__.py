"""Detectors on plain Gauss-Markov samples. docs/correlation.md has the proofs."""
