"""Signal-level results as text, data and plots."""
