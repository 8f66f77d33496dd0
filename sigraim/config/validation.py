"""Validating a document against a model, and wording what is wrong."""

import typing
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from sigraim.config.document import FILE_KEYS, Document, Location
from sigraim.errors import InputError, closest, suggest

MAX_PROBLEMS = 100

# A key of a file, and what is wrong with it.
Fault = tuple[Location, str]

_WORDING = {
    "missing": "is missing.",
    "model_type": "must be a table of keys and values.",
    "dict_type": "must be a table of keys and values.",
    "list_type": "must be a list.",
    "string_type": "must be text in quotes.",
    "too_short": "has too few entries.",
}


class Section(BaseModel):
    """A table of a file. It refuses keys that it does not know."""

    # Built on first use: otherwise each table is built again for every table that holds it.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def validate[Model: BaseModel](document: Document, model: type[Model]) -> Model:
    """The document as `model`, or an error that lists all that is wrong with it."""
    try:
        return model.model_validate(document.data)
    except ValidationError as error:
        raise reject(document, explain(error, model)) from None


def reject(document: Document, faults: list[Fault]) -> InputError:
    """One error for all faults, in the order of the file and then of its bases."""
    problems = [document.problem(*fault) for fault in faults[:MAX_PROBLEMS]]
    problems.sort(key=lambda each: (each.path != document.path, each.path, each.line or 0))
    return InputError.of(problems)


def explain(error: ValidationError, model: type[BaseModel]) -> list[Fault]:
    """Pydantic's findings in the user's terms."""
    details = error.errors(include_url=False)[: 2 * MAX_PROBLEMS]
    # A misspelt key is one slip, not an unknown key and a missing one.
    meant = {
        (*detail["loc"][:-1], closest(str(detail["loc"][-1]), _keys_beside(model, detail["loc"])))
        for detail in details
        if detail["type"] == "extra_forbidden"
    }
    return [
        (detail["loc"], _message(detail, model))
        for detail in details
        if not (detail["type"] == "missing" and detail["loc"] in meant)
    ]


def _message(detail: ErrorDetails, model: type[BaseModel]) -> str:
    if detail["type"] == "extra_forbidden":
        key, known = str(detail["loc"][-1]), _keys_beside(model, detail["loc"])
        homes = [name for name in model.model_fields if key in _keys_beside(model, (name, key))]
        if len(homes) == 1:
            return f"unknown key here. It belongs under [{homes[0]}]."
        if len(detail["loc"]) > 1 and key in FILE_KEYS:
            return "unknown key here. It belongs at the top of the file, above every table."
        if key in FILE_KEYS:
            return "is for signal and position files only."
        if len(detail["loc"]) == 1 and closest(key, [*known, *FILE_KEYS]) in FILE_KEYS:
            known = list(FILE_KEYS)
        return f"unknown key. {suggest(key, known)}"
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    return _WORDING.get(detail["type"]) or detail["msg"].replace("Input should", "must") + "."


def _keys_beside(model: type[BaseModel], location: Location) -> list[str]:
    """The keys allowed in the table that holds `location`."""
    table: type[BaseModel] | None = model
    for part in location[:-1]:
        if table and isinstance(part, str):
            table = _table_in(_annotations(table).get(part))
    return list(_annotations(table)) if table else []


def _annotations(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if arguments := typing.get_args(annotation):
        return next(filter(None, map(_table_in, arguments)), None)
    is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return annotation if is_table else None


def valid_part[Model: BaseModel](model: type[Model], table: object) -> Model:
    """A model with just the keys of `table` that are valid; `hasattr` tells which those are."""
    values = {}
    for name in model.model_fields:
        if isinstance(table, dict) and name in table:
            with suppress(ValueError):
                values[name] = validate_field(model, name, table[name])
    return model.model_construct(**values)


def validate_field(model: type[BaseModel], name: str, value: object) -> Any:
    """One key's value, or a ValueError that says what is wrong with it."""
    try:
        return _adapter(model, name).validate_python(value)
    except ValidationError as error:
        raise ValueError(explain(error, model)[0][1]) from None


@cache
def _adapter(model: type[BaseModel], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(model.model_fields[name].rebuild_annotation())
