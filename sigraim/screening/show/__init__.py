"""A screening as text, data and a plot."""
