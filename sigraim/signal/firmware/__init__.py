"""The deciding detector as firmware holds it: rounded constants, their risks, and test vectors."""
