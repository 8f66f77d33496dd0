"""What a monitor needs to run unattended: a state, silence, health and acceptance."""
