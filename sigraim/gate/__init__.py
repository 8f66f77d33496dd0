"""`check` over files of any kind."""
