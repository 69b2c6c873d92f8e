"""`traceless subgraph`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from traceless._types import Engine, StopReason
from traceless.cli.destination import Destination, open_destination
from traceless.cli.many import Starts
from traceless.cli.messages import say
from traceless.cli.options import EngineOption, Format, Output, Scope, Source, WithLabels, option
from traceless.cli.sources import Asker, asking

if TYPE_CHECKING:
    from traceless.contract.columns import Columns


def subgraph(
    starts: Starts,
    scope: Scope,
    output: Output,
    source: Source,
    max_depth: Annotated[
        int, option("--max-depth", "N", "Also take what is within N hops. Default: 0.", min=0)
    ] = 0,
    limit: Annotated[
        int | None, option("--limit", "N", "The most vertices: the nearest are kept.", min=0)
    ] = None,
    with_labels: WithLabels = False,
    engine: EngineOption = Engine.AUTO,
) -> None:
    """Print or draw every edge among some vertices.

    html is one page, with search and zoom, that needs no network. dot is for Graphviz. The other
    formats list the edges alone.

    \b
    Examples:
      traceless subgraph deps --from git --max-depth 2 --output-file git.html
      traceless subgraph deps --from git --max-depth 1 --output dot | dot -Tsvg > git.svg
      traceless subgraph deps --from-file installed.txt --output-file among.csv
    """
    starts.check(source)
    options = {"max_depth": max_depth, "limit": limit, "engine": engine, **scope.options()}
    options["with_labels"] = with_labels
    with open_destination(output, list(Format)) as destination, asking(source) as graph:
        ids = starts.read(graph)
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
    from traceless.cli.output import dot, write_rows

    def batches(*kinds: tuple[str, ...]) -> Iterator["Columns"]:
        for columns, summary, _ in graph.ask("subgraph", sources=ids, **options):
            yield from ({n: columns[n] for n in names} for names in kinds if names[0] in columns)
            if summary and summary.stop_reason == StopReason.LIMIT:
                say("note: stopped at --limit, and there may be more")

    edges = ("source", "target", "label")[: 2 + options["with_labels"]]
    if destination.format == Format.DOT:
        both = batches(("vertex",), edges)
        destination.write(dot.encode_graph(both, directed=graph.info.directed))
    else:
        write_rows(batches(edges), destination)
