"""`traceless export`."""

import contextlib
import os

from traceless.cli.asking import asking
from traceless.cli.console import say
from traceless.cli.options import LABELS, Format, Output, Source, flag, option, split_labels
from traceless.cli.output.destination import format_of, open_destination
from traceless.contract.wording import quote
from traceless.errors import InvalidArgumentError

_LOADABLE = (Format.TSV, Format.CSV, Format.PARQUET)


def export(
    source: Source,
    output: str | None = option(
        "--output -o",
        "FORMAT",
        "tsv, csv or parquet. Default: by the file's suffix, else tsv.",
        autocompletion=lambda: list(map(str, _LOADABLE)),
    ),
    output_file: str | None = option(
        "--output-file", "FILE", "Write this file, whole or not at all."
    ),
    output_vertices: str | None = option(
        "--output-vertices", "FILE", "Also list all vertices here, for load's --vertices."
    ),
    raw: bool = flag("--raw", "In CSV and TSV, put no space before an id such as =1+1."),
    labels: list[str] | None = LABELS,
) -> None:
    """Write a graph as an edge list that loads back.

    Parquet holds every id exactly. With CSV and TSV, a warning names any id that would load back
    as another. A graph with labels gets a third column, and a row for each label of an edge.

    Examples:
      traceless export web | gzip > web.tsv.gz
      traceless export web --output-file edges.parquet --output-vertices vertices.parquet
    """
    from traceless.cli.output.loadable import SeenIds, write_graph

    places = [os.path.realpath(file or "-") for file in (output_file, output_vertices)]
    if output_vertices is not None and places[0] == places[1]:
        raise InvalidArgumentError("the edges and --output-vertices need a file each")
    with contextlib.ExitStack() as stack:
        edges_to = stack.enter_context(
            open_destination(Output(output, output_file, raw), _LOADABLE)
        )
        vertices_to = None
        if output_vertices is not None:
            listing = Output(format_of(output_vertices) or edges_to.format, output_vertices, raw)
            vertices_to = stack.enter_context(open_destination(listing, _LOADABLE))
        graph = stack.enter_context(asking(source))
        edges = graph.rows(
            "edges", labels=split_labels(labels), with_labels=bool(graph.info.labels)
        )
        vertices = graph.rows("vertices")
        if vertices_to:
            write_graph(graph.info, (edges, edges_to), (vertices, vertices_to))
            return
        seen = SeenIds()
        write_graph(graph.info, (map(seen.mark, edges), edges_to))
        if (missed := seen.first_unmarked(vertices)) is not None:
            say(
                f"warning: vertices without edges, such as {quote(missed)}, are left out: "
                "keep them with --output-vertices FILE"
            )
