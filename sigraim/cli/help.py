"""Plain help pages. Typer's own differ by its version, and some show Python's type names."""

import inspect
import typing
from collections import defaultdict
from enum import Enum, EnumMeta
from typing import Any

from typer.core import TyperCommand, TyperGroup

_EXAMPLE = "Example:"
_OPTION_COLUMN = 26


class Command(TyperCommand):
    """Its docstring is its help. Paragraphs that begin with "Example:" come last, unwrapped."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.params if each.param_type_name == "argument")
        return ["[OPTIONS]", *map(_argument_name, arguments)]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter, {})


class CommandsByPurpose(TyperGroup):
    """Lists the commands by purpose."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        by_purpose = defaultdict(list)
        for name, command in self.commands.items():
            purpose = getattr(command, "rich_help_panel", "Commands")
            by_purpose[purpose].append((name, _paragraphs(command)[0]))
        _write_page(self, ctx, formatter, by_purpose)


def _write_page(
    command: Any, ctx: Any, formatter: Any, commands: dict[str, list[tuple[str, str]]]
) -> None:
    command.format_usage(ctx, formatter)
    paragraphs = _paragraphs(command)
    for paragraph in paragraphs:
        if not paragraph.startswith(_EXAMPLE):
            formatter.write_paragraph()
            formatter.write_text(paragraph)
    for title, rows in {**commands, **_parameter_sections(command, ctx)}.items():
        with formatter.section(title):
            formatter.write_dl(rows, col_max=_OPTION_COLUMN)
    examples = [each.removeprefix(_EXAMPLE) for each in paragraphs if each.startswith(_EXAMPLE)]
    if examples:
        formatter.write(f"\n{_EXAMPLE}\n")
        for line in "\n".join(examples).strip().splitlines():
            formatter.write(f"  {line.removeprefix(_EXAMPLE).strip()}\n")


def _paragraphs(command: Any) -> list[str]:
    return inspect.cleandoc(command.help or "").split("\n\n")


def _parameter_sections(command: Any, ctx: Any) -> dict[str, list[tuple[str, str]]]:
    sections = defaultdict(list)
    annotations = typing.get_type_hints(command.callback)
    for parameter in command.get_params(ctx):
        if getattr(parameter, "hidden", False):
            continue
        if parameter.param_type_name == "argument":
            sections["Arguments"].append((_argument_name(parameter), parameter.help or ""))
        else:
            title = getattr(parameter, "rich_help_panel", None) or "Options"
            text = _option_help(parameter, _choices(annotations.get(parameter.name)))
            sections[title].append((_option_name(parameter), text))
    return sections


def _argument_name(argument: Any) -> str:
    name = str(argument.metavar or argument.name.upper()).strip("[]")
    return name if argument.required else f"[{name}]"


def _option_name(option: Any) -> str:
    flags = ", ".join(sorted(option.opts, key=len))
    if option.is_flag:
        return flags
    return f"{flags} {option.metavar or option.opts[0].lstrip('-').upper()}"


def _choices(annotation: Any) -> list[Enum]:
    """The members of an enumeration, which may be optional."""
    for candidate in (annotation, *typing.get_args(annotation)):
        if isinstance(candidate, EnumMeta):
            return list(candidate)
    return []


def _option_help(option: Any, choices: list[Enum]) -> str:
    sentences = [option.help or ""]
    if choices:
        sentences.append(f"One of: {', '.join(map(_word, choices))}.")
    if option.required:
        sentences.append("Required.")
    elif not option.is_flag and option.default not in (None, (), []):
        sentences.append(f"Default: {_word(option.default)}.")
    return " ".join(sentences)


def _word(value: object) -> str:
    """An enumeration's member as it is typed."""
    return str(getattr(value, "value", value))
