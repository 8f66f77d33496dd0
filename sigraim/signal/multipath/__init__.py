"""The calculator in metres: from a receiver and its multipath to the largest undetected error."""
