"""A tracking loop on noisy correlators: the independent check of the calculator in metres."""
