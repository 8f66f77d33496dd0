"""What readers and jobs both speak of: satellite names, orbits, time and residuals."""
