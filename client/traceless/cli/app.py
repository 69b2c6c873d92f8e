"""The list of commands, and the one place where a failure becomes a line and an exit code."""

import importlib
import os
import sys
from typing import Annotated

import typer

import traceless
from traceless.cli import extras
from traceless.cli.declare import ClientCommand, Commands, SectionedHelp, client_command
from traceless.cli.destination import print_lines
from traceless.cli.exits import ERROR
from traceless.cli.messages import say
from traceless.contract import wording

# Each command's module, and its function there.
_COMMANDS = {
    "load": "catalog.load",
    "update": "update.update",
    "list": "catalog.list_graphs",
    "info": "catalog.info",
    "verify": "catalog.verify",
    "drop": "catalog.drop",
    "bfs": "walks.bfs",
    "dfs": "walks.dfs",
    "reachable": "questions.reachable",
    "path": "questions.path",
    "distances": "many.distances",
    "paths": "many.paths",
    "degrees": "many.degrees",
    "neighbors": "many.neighbors",
    "neighborhoods": "many.neighborhoods",
    "sample": "many.sample",
    "contains": "many.contains",
    "vertices": "many.vertices",
    "components": "structure.components",
    "toposort": "structure.toposort",
    "generations": "structure.generations",
    "cycle": "structure.cycle",
    "bridges": "structure.bridges",
    "cut-vertices": "structure.cut_vertices",
    "bipartition": "structure.bipartition",
    "subgraph": "subgraph.subgraph",
    "export": "export.export",
    "health": "health.health",
}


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
        module, function = _COMMANDS[name].split(".")
        command = getattr(importlib.import_module(f"traceless.cli.{module}"), function)
        app.command(name, cls=ClientCommand)(client_command(command))
    return app


def _describe(error: Exception) -> str:
    # Usage errors come from click or from typer's private copy of it, so no class names them all.
    if hasattr(error, "format_message"):
        command = getattr(getattr(error, "ctx", None), "command_path", "traceless")
        message = " ".join(error.format_message().replace("Value error, ", "").split())
        return f"{message[:1].lower()}{message[1:].removesuffix('.')}; see `{command} --help`"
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
