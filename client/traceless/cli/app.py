"""Makes the commands for typer, runs one, and turns a failure into a line and an exit code."""

import functools
import importlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from typing import Annotated, Any

import typer

import traceless
from traceless.cli import extras
from traceless.cli.console import ERROR, end_quietly_on_signals, say
from traceless.cli.output.destination import print_lines
from traceless.cli.private_typer import ClientCommand, Commands, SectionedHelp, usage_message
from traceless.contract import wording

_IN_MODULE = {
    "catalog": "load update list info verify drop",
    "walks": "bfs dfs reachable path",
    "many": "distances paths degrees neighbors neighborhoods sample contains vertices",
    "structure": "components toposort generations cycle bridges cut-vertices bipartition",
    "subgraph": "subgraph",
    "export": "export",
    "health": "health",
}
"""The commands of each module in `commands/`. Each is a function of its name there."""
_COMMANDS = {name: module for module, names in _IN_MODULE.items() for name in names.split()}


def _flattened(function: Any) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        if is_dataclass(parameter.annotation):
            yield from _flattened(parameter.annotation)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _call(function: Any, values: dict[str, Any]) -> Any:
    arguments = (
        _call(parameter.annotation, values) if is_dataclass(parameter.annotation) else values[name]
        for name, parameter in inspect.signature(function).parameters.items()
    )
    return function(*arguments)


def _client_command(function: Callable[..., None]) -> Callable[..., None]:
    """Return `function` as typer needs it: a dataclass parameter stands for its fields."""

    @functools.wraps(function)
    def command(**values: Any) -> None:
        end_quietly_on_signals()
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its log only repeats our error line
        _call(function, values)

    # Click rewraps a paragraph unless it starts with \b.
    command.__doc__ = str(inspect.getdoc(function)).replace("Examples:", "\b\nExamples:")
    parameters = list(_flattened(function))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _show_version(wanted: bool) -> None:
    if wanted:
        print_lines([f"traceless {traceless.__version__}"])
        raise typer.Exit


def _root(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Walk one shared copy of a graph in place, and stream the visits.

    \b
    Examples:
      traceless bfs edges.csv --from 30 --max-depth 2    # a file needs no server
      traceless serve &
      traceless load web edges.csv
      traceless path web --from 30 --to 1412

    Exit codes: 0 for success or "yes", 1 for "no", 2 for an error.
    """
    if context.invoked_subcommand is None:
        typer.echo(context.get_help(), err=True)
        raise typer.Exit(ERROR)


def _cannot_serve() -> None:
    """Run a server. This needs the full `traceless` package."""
    raise extras.no_server("`traceless serve`")


def _add_serve(app: typer.Typer) -> None:
    if extras.has_server():
        app.command(cls=SectionedHelp)(extras.server_module("serve", "serving").serve)
    else:
        any_arguments = {"allow_extra_args": True, "ignore_unknown_options": True}
        app.command("serve", context_settings=any_arguments)(_cannot_serve)


def make_app(wanted: str = "") -> typer.Typer:
    """Return the application. If `wanted` names a command, the others are left out."""
    app = typer.Typer(
        cls=Commands,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(invoke_without_command=True, subcommand_metavar="COMMAND [ARGS]...")(_root)
    if wanted not in _COMMANDS:
        _add_serve(app)
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        module = importlib.import_module(f"traceless.cli.commands.{_COMMANDS[name]}")
        command = getattr(module, "list_graphs" if name == "list" else name.replace("-", "_"))
        app.command(name, cls=ClientCommand)(_client_command(command))
    return app


def _describe(error: Exception) -> str:
    if message := usage_message(error):
        return message
    if isinstance(error, traceless.TracelessError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"unexpected {type(error).__name__}: {error} (TRACELESS_DEBUG=1 shows where)"


def run() -> int:
    """Run the command that the process's arguments name, and return its exit code."""
    wording.audience = "shell"
    try:
        app = make_app(sys.argv[1] if len(sys.argv) > 1 else "")
        return typer.main.get_command(app).main(prog_name="traceless", standalone_mode=False) or 0
    except Exception as error:
        if os.environ.get("TRACELESS_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        say(f"error: {_describe(error)}")
        return ERROR
