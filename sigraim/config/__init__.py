"""TOML documents, units, and the wording of errors."""
