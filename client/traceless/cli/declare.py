"""What typer lacks: options declared once for many commands, and plain help in sections."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand

from traceless.cli.exits import end_quietly_on_signals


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


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)


def _flattened(function: Callable[..., Any]) -> list[inspect.Parameter]:
    flat = []
    for parameter in _parameters(function):
        flat += _flattened(parameter.annotation) if _is_group(parameter) else [parameter]
    return [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]


def _call(function: Callable[..., Any], values: dict[str, Any]) -> Any:
    return function(
        **{
            p.name: _call(p.annotation, values) if _is_group(p) else values[p.name]
            for p in _parameters(function)
        }
    )


def client_command(function: Callable[..., None]) -> Callable[..., None]:
    """Return `function` as typer needs it: a dataclass parameter stands for its fields."""

    @functools.wraps(function)
    def command(**values: Any) -> None:
        end_quietly_on_signals()
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its log only repeats our error line
        _call(function, values)

    parameters = _flattened(function)
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command
