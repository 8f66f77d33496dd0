"""Position results as text, data and plots."""
