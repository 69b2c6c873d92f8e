"""What typer lacks: groups of options that are declared once for many commands."""

import dataclasses
import functools
import inspect
import os
from collections.abc import Callable
from typing import Any

from traceless.cli.console.exits import end_quietly_on_signals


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
