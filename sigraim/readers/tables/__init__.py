"""Delimited text tables, as people save them."""
