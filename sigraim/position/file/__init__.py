"""A position file to a `PositionStudy`."""
