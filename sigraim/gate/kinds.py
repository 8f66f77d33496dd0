"""The model of each kind of file, and the JSON Schema that editors check files with."""

import importlib
import json
from typing import Any

from sigraim.config.document import BASE, FILE_KEYS, KINDS_WITH_FILE_KEYS
from sigraim.config.validation import Section

_MODELS = {
    "signal": ("sigraim.signal.file.keys", "SignalFile"),
    "position": ("sigraim.position.file.keys", "PositionFile"),
    "drift": ("sigraim.tracking.drift.file.keys", "DriftFile"),
    "locate": ("sigraim.tracking.fusion.file.keys", "LocateFile"),
}
_WHOLE = "Whole"


def file_model(kind: str) -> type[Section]:
    """Imported only now, so that a gate pays only for the kinds that it meets."""
    module, name = _MODELS[kind]
    model: type[Section] = getattr(importlib.import_module(module), name)
    return model


def json_schema(kind: str) -> dict[str, Any]:
    dialect = "https://json-schema.org/draft/2020-12/schema"
    schema = {"$schema": dialect, **file_model(kind).model_json_schema()}
    if kind not in KINDS_WITH_FILE_KEYS:
        return schema
    keys = schema["properties"]
    keys |= {key: {"type": "string", "description": text} for key, text in FILE_KEYS.items()}
    keys["kind"] = {"anyOf": [keys["kind"], {"const": BASE}]}
    # A base, and a file that extends one, may lack any key. Any other must fit the whole model.
    is_base = {"properties": {"kind": {"const": BASE}}, "required": ["kind"]}
    partial = _nothing_required(schema)
    whole = _moved({key: schema[key] for key in ("properties", "required")})
    partial["$defs"] |= {_WHOLE + name: _moved(each) for name, each in schema["$defs"].items()}
    return {**partial, "if": {"anyOf": [{"required": ["extends"]}, is_base]}, "else": whole}


def _nothing_required(schema: Any) -> Any:
    if isinstance(schema, dict):
        return {key: _nothing_required(each) for key, each in schema.items() if key != "required"}
    return schema


def _moved(schema: dict[str, Any]) -> Any:
    """With its references to the tables that keep their required keys."""
    return json.loads(json.dumps(schema).replace("#/$defs/", f"#/$defs/{_WHOLE}"))
