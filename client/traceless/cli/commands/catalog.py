"""The commands that store, change, describe and delete graphs."""

import contextlib
import os
from dataclasses import dataclass
from typing import Annotated, Any

from traceless.cli.asking import asking, open_edges, open_files
from traceless.cli.console import answer_no, metered, progress_bar, say
from traceless.cli.options import Connection, ParsingFlags, Reading, Source, argument, flag, option
from traceless.cli.output import reports
from traceless.cli.output.destination import print_lines
from traceless.errors import InvalidArgumentError

_Name = Annotated[str, argument("NAME", "The graph's name on the server.")]
_File = Annotated[
    str, argument("FILE", "A file, a folder or 'pattern*' of parts, or - for standard input.")
]
_JSON = flag("--json", "Print JSON, with every field.")


def load(
    name: _Name,
    file: _File,
    reading: Reading,
    connection: Connection,
    replace: bool = flag("--replace", "Replace a graph of this name."),
) -> None:
    """Upload a file to the server, and report how it was read.

    Examples:
      traceless load web edges.txt.gz
      traceless load routes routes.dat --columns 3,5 --reverse --replace
      cut -f 1,2 links.tsv | traceless load links - --undirected
    """
    options = reading.options()
    with contextlib.ExitStack() as stack:
        files = open_files(file, reading, stack)
        with connection.connect() as client, progress_bar("Uploading") as update:
            graph = client.load(name, replace=replace, **metered(files, update), **options)
    print_lines(reports.describe(graph.info))


@dataclass(frozen=True)
class Changes:
    add: str | None = option("--add", "FILE", "Edges to add, in any format. - is standard input.")
    remove: str | None = option("--remove", "FILE", "Edges to remove, or just their listed labels.")
    add_vertices: str | None = option("--add-vertices", "FILE", "Vertices to add, one id a line.")
    remove_vertices: str | None = option(
        "--remove-vertices", "FILE", "Vertices to remove, with all their edges."
    )


def update(
    name: _Name,
    changes: Changes,
    parsing: ParsingFlags,
    connection: Connection,
    reverse: bool | None = option("--reverse/--no-reverse", None, "Add the in-arcs, or drop them."),
    placement: str | None = option(
        "--placement", "WHERE", "Move the graph to memory, disk or cluster."
    ),
    compact: bool | None = option(
        "--compact/--no-compact", None, "Make the graph compact, or plain."
    ),
    json: bool = _JSON,
) -> None:
    """Change a stored graph in one atomic step. Removals come first.

    An update costs a pass over the whole graph, so gather changes and send many at once.

    Examples:
      traceless update deps --add new.csv --remove old.csv
      echo left-pad | traceless update deps --remove-vertices -
      traceless update deps --reverse
    """
    from traceless.cli.id_files import read_ids

    files = {role: path for role, path in vars(changes).items() if path is not None}
    storage: dict[str, Any] = {"reverse": reverse, "placement": placement, "compact": compact}
    if not files and all(value is None for value in storage.values()):
        raise InvalidArgumentError("name a change, such as --add FILE or --remove FILE")
    if list(files.values()).count("-") > 1:
        raise InvalidArgumentError("only one of the files can be standard input")
    with connection.connect() as client, contextlib.ExitStack() as stack:
        graph, given = client.graph(name), dict[str, Any]()
        for role, path in files.items():
            if role.endswith("vertices"):
                given[role] = read_ids(path, lambda ids: graph.contains(ids).tolist())
            else:
                given[role] = stack.enter_context(open_edges(path))
        with progress_bar("Updating"):
            report = graph.update(**given, **storage, **parsing.options())
    lines = reports.describe_update(report, with_storage=compact is not None)
    print_lines([reports.as_json(report)] if json else lines)


def list_graphs(connection: Connection, json: bool = _JSON) -> None:
    """List the graphs on the server.

    Examples:
      traceless list
      traceless list --json | jq -r '.[].name'
    """
    with connection.connect() as client:
        graphs = client.graphs()
    if json:
        print_lines([reports.as_json(graphs)])
        return
    if not os.isatty(1):
        print_lines(reports.graphs_as_tsv(graphs))
    elif graphs:
        print_lines(reports.graphs_as_table(graphs))
    else:
        say("no graphs yet: `traceless load NAME FILE` adds one")
    for graph in graphs:
        if graph.damage:
            say(f"warning: {graph.name!r} is damaged: {graph.damage}")


def info(source: Source, json: bool = _JSON) -> None:
    """Describe a graph, and how its file was read.

    Examples:
      traceless info web
      traceless info edges.csv --json
    """
    with asking(source, notes=False) as graph:
        print_lines([reports.as_json(graph.info)] if json else reports.describe(graph.info))


def verify(source: Source) -> None:
    """Check that a graph's buffer is as it was loaded.

    Exits with 1 if it is not.

    Examples:
      traceless dfs web --engine in-place --count && traceless verify web
    """
    with asking(source) as graph:
        if not graph.gathering.verify():
            answer_no(f"changed: the buffer does not match its checksum {graph.info.checksum}")
        print_lines([f"intact: the buffer matches its checksum {graph.info.checksum}"])


def drop(name: _Name, connection: Connection) -> None:
    """Delete a graph from the server.

    Walks that have begun run to their end.

    Examples:
      traceless drop web
    """
    with connection.connect() as client:
        client.drop(name)
