"""The requirement file that `calibrate` writes."""
