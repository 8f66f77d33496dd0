"""The formats of `check`: one module each, with a function `write(outcome)`."""
