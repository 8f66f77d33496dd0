"""The entry points of monitoring, a file for each command."""
