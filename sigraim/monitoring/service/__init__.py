"""What a monitor needs to run unattended: a state, signals, silence and a pulse."""
