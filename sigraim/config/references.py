"""The other files that a TOML file names, such as an almanac."""

from __future__ import annotations

import os
from collections.abc import Iterator

from sigraim.config.document import Document


def named_paths(document: Document) -> set[str]:
    """Where each text value would lead as a path, so that no key has to be known here."""
    folder = os.path.dirname(document.path)
    texts = (text for text in _texts(document.data) if text and "\0" not in text)
    return {os.path.realpath(os.path.join(folder, text.replace("\\", "/"))) for text in texts}


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)
