"""All that the command uses of typer and click beyond their documented API."""

import contextlib
import re
from collections.abc import Callable
from enum import EnumType
from typing import Any

from typer.core import TyperCommand, TyperGroup


class SectionedHelp(TyperCommand):
    """Lists options under their `rich_help_panel`, without the time that rich takes to start."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                title = getattr(parameter, "rich_help_panel", None) or usual
                text = row[1].replace(r"\[", "[")  # older typer escapes for rich regardless
                sections.setdefault(title, []).append((row[0], text))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _plain_value(kind: Any, value: Any) -> Any:
    """Convert a value that is plainly valid, or raise ValueError."""
    if value is None or kind is str:
        return value
    if kind == list[str] and not isinstance(value, str):
        return list(value)
    if kind in (int, float) and re.fullmatch(r"[0-9]+(\.[0-9]+)?", str(value)):
        return kind(value)
    if isinstance(kind, EnumType):
        return kind(value)
    raise ValueError(value)


def _skipping_pydantic(parameter: Any) -> Callable[[Any, Any], Any]:
    described = parameter.type_descriptor
    limits = described.parameter_info.min, described.parameter_info.max

    def process_value(context: Any, value: Any) -> Any:
        if value is None and described.annotation is bool:  # a flag that was not given
            return None
        if (value or not parameter.required) and not parameter.callback and not any(limits):
            with contextlib.suppress(ValueError):
                return _plain_value(described.annotation, value)
        return type(parameter).process_value(parameter, context, value)

    return process_value


def _hasten(parameters: list[Any]) -> list[Any]:
    """Leave to typer only the values that may be wrong.

    Newer versions of typer check every value with pydantic, whose import is a quarter of the time
    that a small query takes. Older ones have no `type_descriptor`, and need no help.
    """
    for parameter in parameters:
        with contextlib.suppress(AttributeError):
            parameter.process_value = _skipping_pydantic(parameter)
    return parameters


class ClientCommand(SectionedHelp):
    def get_params(self, ctx: Any) -> list[Any]:
        return _hasten(super().get_params(ctx))


class Commands(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _hasten(super().get_params(ctx))


def usage_message(error: Exception) -> str | None:
    """Word a mistake on the command line, or return None for any other error.

    Such errors come from click or from typer's private copy of it, so no class names them all.
    """
    if not hasattr(error, "format_message"):
        return None
    command = getattr(getattr(error, "ctx", None), "command_path", "traceless")
    message = " ".join(error.format_message().replace("Value error, ", "").split())
    return f"{message[:1].lower()}{message[1:].removesuffix('.')}; see `{command} --help`"
