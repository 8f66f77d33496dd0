"""A drift file to a scenario or a clock monitor."""
