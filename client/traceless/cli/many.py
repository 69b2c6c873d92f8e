"""The commands that ask one question for each of many ids or pairs, and those that look ids up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from traceless._types import Engine
from traceless.cli.destination import open_destination
from traceless.cli.exits import NO
from traceless.cli.options import EngineOption, Output, Scope, Search, Source, WithLabels, option
from traceless.cli.sources import Asker, asking
from traceless.errors import InvalidArgumentError

if TYPE_CHECKING:
    from traceless.contract.columns import Array, Columns

_ROWS = 1 << 15


def _check_input(path: str | None, source: Source) -> None:
    if path == "-" and "-" in (source.graph, source.reading.vertices):
        raise InvalidArgumentError("only one of the graph and the ids can be standard input")


@dataclass(frozen=True)
class Starts:
    ids: Annotated[list[str] | None, option("--from", "ID", "Ask about this id. Repeatable.")] = (
        None
    )
    file: Annotated[
        str | None,
        option("--from-file", "FILE", "Ask about these ids, one a line. - is standard input."),
    ] = None

    def check(self, source: Source, *, required: bool = True) -> None:
        if required and not self.ids and self.file is None:
            raise InvalidArgumentError("name some ids, with --from or --from-file")
        _check_input(self.file, source)

    def read(self, graph: Asker) -> list[str]:
        from traceless.cli.id_files import read_ids

        return [*(self.ids or ()), *(() if self.file is None else read_ids(self.file, graph.has))]


_Pairs = Annotated[
    str, option("--pairs", "FILE", "A source and a target on each line. - is standard input.")
]


def _write(source: Source, output: Output, ask: Callable[[Asker], Iterator["Columns"]]) -> None:
    from traceless.cli.output import write_rows

    with open_destination(output) as destination, asking(source) as graph:
        write_rows(ask(graph), destination)


def _column(graph: Asker, ids: list[str]) -> "Array":
    """Return the ids that were asked about, as integers if the graph's are and these can be."""
    import numpy as np

    from traceless.ingest.id_text import is_plain_integer

    if graph.info.id_type == "integer" and all(map(is_plain_integer, ids)):
        return np.fromiter(map(int, ids), np.int64, len(ids))
    return np.array(ids, object)


def _in_batches(**columns: "Array") -> Iterator["Columns"]:
    for first in range(0, max(1, *map(len, columns.values())), _ROWS):
        yield {name: column[first : first + _ROWS] for name, column in columns.items()}


def _write_for_each(
    operation: str, starts: Starts, source: Source, output: Output, **options: Any
) -> None:
    """Write a stream's rows, each with the id that its `query` counts to."""

    def ask(graph: Asker) -> Iterator["Columns"]:
        ids = starts.read(graph)
        asked = _column(graph, ids)
        for columns in graph.rows(operation, sources=ids, **options):
            yield {"query": columns["query"], "source": asked[columns["query"]]} | columns

    starts.check(source)
    _write(source, output, ask)


def contains(starts: Starts, output: Output, source: Source) -> None:
    """Tell for each id whether it is a vertex.

    Exits with 1 unless all are.

    \b
    Examples:
      traceless contains deps --from git
      traceless contains deps --from-file wanted.txt
    """
    are_all_there = []

    def ask(graph: Asker) -> Iterator["Columns"]:
        ids = starts.read(graph)
        present = graph.has(ids)
        are_all_there.append(present.all())
        return _in_batches(vertex=_column(graph, ids), present=present)

    starts.check(source)
    _write(source, output, ask)
    if not all(are_all_there):
        raise SystemExit(NO)


def vertices(
    output: Output,
    source: Source,
    prefix: Annotated[str | None, option("--prefix", "TEXT", "Only ids that start so.")] = None,
) -> None:
    """Print the ids, in ascending order.

    \b
    Examples:
      traceless vertices deps --prefix libssl
      traceless vertices deps --prefix python3- | traceless degrees deps --from-file -
    """
    if prefix is None:
        _write(source, output, lambda graph: graph.rows("vertices"))
    else:
        _write(source, output, lambda graph: graph.rows("prefix", prefix=prefix))


def degrees(starts: Starts, scope: Scope, output: Output, source: Source) -> None:
    """Print each id's number of arcs; with no ids, every vertex's.

    \b
    Examples:
      traceless degrees deps --from git --direction in
      traceless degrees deps | sort -k 2 -n -r | head
    """

    def ask(graph: Asker) -> Iterator["Columns"]:
        if not starts.ids and starts.file is None:
            return graph.rows("degrees", all_vertices=True, with_ids=True, **scope.options())
        ids = starts.read(graph)
        found = graph.gathering.degrees(ids, timeout=graph.timeout, **scope.options())
        return _in_batches(vertex=_column(graph, ids), degree=found)

    starts.check(source, required=False)
    _write(source, output, ask)


def neighbors(
    starts: Starts, scope: Scope, output: Output, source: Source, with_labels: WithLabels = False
) -> None:
    """Print each id's neighbours, in ascending order.

    `query` is the id's position among those given, from 0, and `source` the id.

    \b
    Examples:
      traceless neighbors deps --from git --from curl
      traceless neighbors deps --from-file packages.txt --missing skip
    """
    _write_for_each("neighbors", starts, source, output, with_labels=with_labels, **scope.options())


def neighborhoods(
    starts: Starts,
    scope: Scope,
    output: Output,
    source: Source,
    max_depth: Annotated[
        int, option("--max-depth", "N", "How many hops to go.", min=0, show_default=True)
    ] = 2,
    limit: Annotated[
        int | None, option("--limit", "N", "The most vertices for each id.", min=0)
    ] = None,
    engine: EngineOption = Engine.AUTO,
) -> None:
    """Print a BFS from each id.

    \b
    Examples:
      traceless neighborhoods deps --from git --from curl --max-depth 3
      traceless neighborhoods web --from-file seeds.txt --output-file hops.parquet
    """
    options = {"max_depth": max_depth, "limit": limit, "engine": engine, **scope.options()}
    _write_for_each("neighborhoods", starts, source, output, **options)


def sample(
    starts: Starts,
    scope: Scope,
    output: Output,
    source: Source,
    fanout: Annotated[
        str,
        option("--fanout", "A,B", "Neighbours to draw at each hop; -1 for all.", show_default=True),
    ] = "10,5",
    seed: Annotated[
        int, option("--seed", "N", "The same seed gives the same rows.", min=0, show_default=True)
    ] = 0,
) -> None:
    """Print a random tree from each id.

    At each hop, distinct neighbours are drawn uniformly for each row of the hop before.

    \b
    Examples:
      traceless sample web --from-file batch.txt --fanout 15,10,5 --seed 7
    """
    try:
        counts = [int(count) for count in fanout.split(",")]
    except ValueError:
        raise InvalidArgumentError(f"--fanout takes counts such as 10,5, not {fanout!r}") from None
    _write_for_each("sample", starts, source, output, fanout=counts, seed=seed, **scope.options())


def distances(pairs: _Pairs, search: Search, output: Output, source: Source) -> None:
    """Print the fewest arcs from each source to its target, or -1.

    \b
    Examples:
      traceless distances web --pairs pairs.csv
      echo '30 1412' | traceless distances web --pairs -
    """
    from traceless.cli.id_files import read_pairs

    def ask(graph: Asker) -> Iterator["Columns"]:
        tails, heads = read_pairs(pairs, graph.has)
        found = graph.gathering.distances(tails, heads, timeout=graph.timeout, **search.options())
        ends = _column(graph, tails + heads)
        return _in_batches(source=ends[: len(tails)], target=ends[len(tails) :], distance=found)

    _check_input(pairs, source)
    _write(source, output, ask)


def paths(pairs: _Pairs, search: Search, output: Output, source: Source) -> None:
    """Print the vertices of a shortest path for each pair that has one.

    `query` is the pair's position in the file, from 0. The pairs come in no promised order.

    \b
    Examples:
      traceless paths web --pairs pairs.csv
    """
    from traceless.cli.id_files import read_pairs

    def ask(graph: Asker) -> Iterator["Columns"]:
        tails, heads = read_pairs(pairs, graph.has)
        ends = _column(graph, tails + heads)
        for columns in graph.rows("paths", sources=tails, targets=heads, **search.options()):
            query = columns["query"]
            yield {
                "query": query,
                "source": ends[query],
                "target": ends[len(tails) + query],
            } | columns

    _check_input(pairs, source)
    _write(source, output, ask)
