"""A signal-level TOML file to a `Requirement`."""
