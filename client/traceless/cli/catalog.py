"""The commands that store, describe and delete graphs."""

import os
from typing import Annotated

from traceless.cli import reports
from traceless.cli.destination import print_lines
from traceless.cli.messages import answer_no, say
from traceless.cli.options import Connection, Reading, Source, argument, option
from traceless.cli.progress import MeteredFile, UploadMeter, progress_bar
from traceless.cli.sources import open_files, open_source

_Name = Annotated[str, argument("NAME", "The graph's name on the server.")]
_Json = Annotated[bool, option("--json", None, "Print JSON, with every field.")]


def load(
    name: _Name,
    file: Annotated[
        str, argument("FILE", "A file, a folder or 'pattern*' of parts, or - for standard input.")
    ],
    reading: Reading,
    connection: Connection,
    replace: Annotated[bool, option("--replace", None, "Replace a graph of this name.")] = False,
) -> None:
    """Upload a file to the server, and report how it was read.

    \b
    Examples:
      traceless load web edges.txt.gz
      traceless load routes routes.dat --columns 3,5 --reverse --replace
      cut -f 1,2 links.tsv | traceless load links - --undirected
    """
    options = reading.options()
    with (
        open_files(file, reading) as (edges, vertices),
        connection.connect() as client,
        progress_bar("Uploading") as update,
    ):
        meter = UploadMeter([edges, vertices] if vertices else [edges], update)
        options["vertices"] = vertices and MeteredFile(vertices, meter)
        graph = client.load(name, MeteredFile(edges, meter), replace=replace, **options)
    print_lines(reports.describe(graph.info))


def list_graphs(connection: Connection, json: _Json = False) -> None:
    """List the graphs on the server.

    \b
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


def info(source: Source, json: _Json = False) -> None:
    """Describe a graph, and how its file was read.

    \b
    Examples:
      traceless info web
      traceless info edges.csv --json
    """
    with open_source(source, notes=False) as graph:
        print_lines([reports.as_json(graph.info)] if json else reports.describe(graph.info))


def verify(source: Source) -> None:
    """Check that a graph's buffer is as it was loaded.

    Exits with 1 if it is not.

    \b
    Examples:
      traceless dfs web --engine in-place --count && traceless verify web
    """
    with open_source(source) as graph:
        if not graph.verify():
            answer_no(f"changed: the buffer does not match its checksum {graph.info.checksum}")
        print_lines([f"intact: the buffer matches its checksum {graph.info.checksum}"])


def drop(name: _Name, connection: Connection) -> None:
    """Delete a graph from the server.

    Walks that have begun run to their end.

    \b
    Examples:
      traceless drop web
    """
    with connection.connect() as client:
        client.drop(name)
