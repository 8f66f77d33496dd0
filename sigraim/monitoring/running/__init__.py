"""Running a detector over a log, in flat memory."""
