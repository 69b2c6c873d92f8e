"""`traceless update`."""

import contextlib
from dataclasses import dataclass
from typing import Annotated, Any

from traceless.cli import reports
from traceless.cli.destination import print_lines
from traceless.cli.options import Connection, Parsing, argument, option
from traceless.cli.progress import progress_bar
from traceless.cli.sources import open_input
from traceless.errors import InvalidArgumentError
from traceless.ingest.folders import open_path


@dataclass(frozen=True)
class Changes:
    add: Annotated[
        str | None, option("--add", "FILE", "Edges to add, in any format. - is standard input.")
    ] = None
    remove: Annotated[
        str | None, option("--remove", "FILE", "Edges to remove, or just their listed labels.")
    ] = None
    add_vertices: Annotated[
        str | None, option("--add-vertices", "FILE", "Vertices to add, one id a line.")
    ] = None
    remove_vertices: Annotated[
        str | None, option("--remove-vertices", "FILE", "Vertices to remove, with all their edges.")
    ] = None


def update(
    name: Annotated[str, argument("NAME", "The graph's name on the server.")],
    changes: Changes,
    parsing: Parsing,
    connection: Connection,
    reverse: Annotated[
        bool | None, option("--reverse/--no-reverse", None, "Add the in-arcs, or drop them.")
    ] = None,
    placement: Annotated[
        str | None, option("--placement", "WHERE", "Move the graph to memory, disk or cluster.")
    ] = None,
    json: Annotated[bool, option("--json", None, "Print JSON, with every field.")] = False,
) -> None:
    """Change a stored graph in one atomic step. Removals come first.

    An update costs a pass over the whole graph, so gather changes and send many at once.

    \b
    Examples:
      traceless update deps --add new.csv --remove old.csv
      echo left-pad | traceless update deps --remove-vertices -
      traceless update deps --reverse
    """
    from traceless.cli.id_files import read_ids

    files = {role: path for role, path in vars(changes).items() if path is not None}
    if not files and reverse is None and placement is None:
        raise InvalidArgumentError("name a change, such as --add FILE or --remove FILE")
    if list(files.values()).count("-") > 1:
        raise InvalidArgumentError("only one of the files can be standard input")
    with connection.connect() as client, contextlib.ExitStack() as stack:
        graph, given = client.graph(name), dict[str, Any]()
        for role, path in files.items():
            if role.endswith("vertices"):
                given[role] = read_ids(path, lambda ids: graph.contains(ids).tolist())
            else:
                given[role] = stack.enter_context(
                    open_input(path) if path == "-" else open_path(path)
                )
        with progress_bar("Updating"):
            report = graph.update(
                **given, reverse=reverse, placement=placement, **parsing.options()
            )
    print_lines([reports.as_json(report)] if json else reports.describe_update(report))
