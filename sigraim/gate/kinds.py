"""The model of each kind of file, and the JSON Schema that editors check files with."""

from __future__ import annotations

import importlib
from typing import Any

from sigraim.config.validation import Section

_MODELS = {
    "signal": ("sigraim.signal.file.keys", "SignalFile"),
    "position": ("sigraim.position.file.keys", "PositionFile"),
    "drift": ("sigraim.tracking.drift.file.keys", "DriftFile"),
    "locate": ("sigraim.tracking.fusion.file.keys", "LocateFile"),
}


def file_model(kind: str) -> type[Section]:
    """Imported only now, so that a gate pays only for the kinds that it meets."""
    module, name = _MODELS[kind]
    model: type[Section] = getattr(importlib.import_module(module), name)
    return model


def json_schema(kind: str) -> dict[str, Any]:
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **file_model(kind).model_json_schema()}
