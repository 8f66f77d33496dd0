"""The verdict in metres: the largest range error that the metrics may leave undetected."""
