"""The command screen: which signals to trust among buildings."""
