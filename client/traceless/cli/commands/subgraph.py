"""`traceless subgraph`."""

from typing import Any

from traceless._types import Engine
from traceless.cli.asking import Asker, Inquiry
from traceless.cli.commands.many import Starts
from traceless.cli.console import say
from traceless.cli.options import ENGINE, WITH_LABELS, Following, Format, option
from traceless.cli.output.destination import Destination


def subgraph(
    starts: Starts,
    scope: Following,
    inquiry: Inquiry,
    max_depth: int = option(
        "--max-depth", "N", "Also take what is within N hops.", default=0, min=0
    ),
    limit: int | None = option("--limit", "N", "The most vertices: the nearest are kept.", min=0),
    with_labels: bool = WITH_LABELS,
    engine: Engine = ENGINE,
) -> None:
    """Print or draw every edge among some vertices.

    html is one page, with search and zoom, that needs no network. dot is for Graphviz. The other
    formats list the edges alone.

    Examples:
      traceless subgraph deps --from git --max-depth 2 --output-file git.html
      traceless subgraph deps --from git --max-depth 1 --output dot | dot -Tsvg > git.svg
      traceless subgraph deps --from-file installed.txt --output-file among.csv
    """
    options = {"max_depth": max_depth, "limit": limit, "engine": engine, **scope.options()}
    options["with_labels"] = with_labels
    with starts.open(inquiry, list(Format)) as (graph, ids, destination):
        if len(ids) == 1 and not max_depth:
            say("note: this is one vertex alone: --max-depth 1 adds its neighbours")
        write = _draw if destination.format == Format.HTML else _stream
        write(graph, ids, options, destination)


def _draw(graph: Asker, ids: list[str], options: dict[str, Any], destination: Destination) -> None:
    from traceless import _picture

    most = _picture.MOST_VERTICES
    limit = most if options["limit"] is None else min(options["limit"], most)
    options = {**options, "limit": limit + 1, "timeout": graph.timeout}  # to see if there are more
    picture = _picture.thinned(**vars(graph.gathering.subgraph(ids, **options)), limit=limit)
    destination.write([_picture.page(picture).encode()])
    if picture.omission:
        say(f"note: {picture.omission}; the other formats can hold any number")


def _stream(
    graph: Asker, ids: list[str], options: dict[str, Any], destination: Destination
) -> None:
    from traceless.cli.output.encoding import encode_subgraph

    edges = ("source", "target", "label")[: 2 + options["with_labels"]]
    kinds = [("vertex",), edges] if destination.format == Format.DOT else [edges]
    batches = (
        {name: columns[name] for name in names}
        for columns in graph.rows("subgraph", sources=ids, **options)
        for names in kinds
        if names[0] in columns
    )
    if destination.format == Format.DOT:
        destination.write(encode_subgraph(batches, directed=graph.info.directed))
    else:
        destination.write_rows(batches)
    graph.note_limit()
