"""A ray in a receiver: its range error, what the metrics see, and the search for the worst one."""
