"""Located sources as text, data and plots."""
