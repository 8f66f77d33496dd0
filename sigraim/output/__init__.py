"""Tables, numbers, JSON, CSV, progress and figures, for any job."""
