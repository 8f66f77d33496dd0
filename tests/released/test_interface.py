"""A program written against the last release keeps working."""

import inspect
import json
from pathlib import Path

import pytest

from tests.released import interface

RELEASED = json.loads((Path(__file__).parent / "interface.json").read_text())


@pytest.fixture
def folder(tmp_path):
    interface.write_inputs(tmp_path)
    return tmp_path


def accepts_the_same_calls(released, current):
    old, new = released.split(), current.split()
    old_positional = [word.rstrip("=") for word in old if word[0] != "*"]
    new_positional = [word.rstrip("=") for word in new if word[0] != "*"]
    old_required = {word.lstrip("*") for word in old if word[-1] != "="}
    new_required = {word.lstrip("*") for word in new if word[-1] != "="}
    return (
        new_positional[: len(old_positional)] == old_positional
        and {word.strip("*=") for word in old} <= {word.strip("*=") for word in new}
        and new_required <= old_required
    )


@pytest.mark.parametrize("current", ["b a= *c=", "a b *c=", "a b= *d=", "a b= *c= *d", "a *b= *c="])
def test_a_changed_signature_is_noticed(current):
    assert accepts_the_same_calls("a b= *c=", "a b= e= *c= *d=")
    assert not accepts_the_same_calls("a b= *c=", current)


def test_names_and_parameters_stay(folder):
    current = interface.python_interface(folder)
    assert sorted(RELEASED["python"].keys() - current.keys()) == []
    changed = {
        name: (released, current[name])
        for name, released in RELEASED["python"].items()
        if released is not None and not accepts_the_same_calls(released, current[name])
    }
    assert changed == {}


def test_flags_stay():
    current = interface.flags()
    for command, flags in RELEASED["flags"].items():
        assert set(flags) <= set(current[command]), command


def test_json_fields_stay(folder):
    current = interface.json_fields(folder)
    for command, fields in RELEASED["json"].items():
        assert sorted(set(fields.split()) - set(current[command].split())) == [], command


def test_every_public_name_is_documented():
    objects = interface.public_objects()
    # A dataclass or named tuple with no docstring gets its signature as one.
    bare = [
        path
        for path, thing in objects.items()
        if not inspect.getdoc(thing) or inspect.getdoc(thing).startswith(f"{thing.__name__}(")
    ]
    assert bare == []
