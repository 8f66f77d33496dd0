"""The formats of `check`. One for a CI service is a module with `document(outcome)`."""
