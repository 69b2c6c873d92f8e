"""The commands that ask one question for each of many ids or pairs, and those that look ids up."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from traceless._types import Engine
from traceless.cli.asking import Asker, Inquiry
from traceless.cli.console import NO
from traceless.cli.options import (
    ENGINE,
    WITH_LABELS,
    Following,
    Format,
    SearchFlags,
    Source,
    option,
)
from traceless.cli.output.destination import ROW_FORMATS, Destination
from traceless.errors import InvalidArgumentError

if TYPE_CHECKING:
    from traceless.contract.columns import Array, Columns

_ROWS = 1 << 15


def _check_input(path: str | None, source: Source) -> None:
    if path == "-" and "-" in (source.graph, source.reading.vertices):
        raise InvalidArgumentError("only one of the graph and the ids can be standard input")


@dataclass(frozen=True)
class Starts:
    ids: list[str] | None = option("--from", "ID", "Ask about this id. Repeatable.")
    file: str | None = option(
        "--from-file", "FILE", "Ask about these ids, one a line. - is standard input."
    )

    @contextlib.contextmanager
    def open(
        self, inquiry: Inquiry, offered: Sequence[Format] = ROW_FORMATS
    ) -> Iterator[tuple[Asker, list[str], Destination]]:
        from traceless.cli.id_files import read_ids

        if not self.ids and self.file is None:
            raise InvalidArgumentError("name some ids, with --from or --from-file")
        _check_input(self.file, inquiry.source)
        with inquiry.open(offered) as (graph, destination):
            listed = [] if self.file is None else read_ids(self.file, graph.has)
            yield graph, [*(self.ids or ()), *listed], destination


@dataclass(frozen=True)
class PairFlags:
    path: str = option(
        "--pairs", "FILE", "A source and a target on each line. - is standard input.", default=...
    )

    @contextlib.contextmanager
    def open(self, inquiry: Inquiry) -> Iterator[tuple[Asker, list[str], list[str], Destination]]:
        from traceless.cli.id_files import read_pairs

        _check_input(self.path, inquiry.source)
        with inquiry.open() as (graph, destination):
            yield graph, *read_pairs(self.path, graph.has), destination


def _column(graph: Asker, ids: list[str]) -> "Array":
    """Return the ids that were asked about, as integers if the graph's are and these can be."""
    import numpy as np

    from traceless.ingest.id_text import is_plain_integer

    if graph.info.id_type == "integer" and all(map(is_plain_integer, ids)):
        return np.fromiter(map(int, ids), np.int64, len(ids))
    return np.array(ids, object)


def _with_asked(batches: Iterator["Columns"], **asked: "Array") -> Iterator["Columns"]:
    """Put after each row's `query` what was asked at that position."""
    for columns in batches:
        query = columns["query"]
        yield {"query": query} | {name: ids[query] for name, ids in asked.items()} | columns


def _in_batches(**columns: "Array") -> Iterator["Columns"]:
    for first in range(0, max(1, *map(len, columns.values())), _ROWS):
        yield {name: column[first : first + _ROWS] for name, column in columns.items()}


def _write_for_each(operation: str, starts: Starts, inquiry: Inquiry, **options: Any) -> None:
    """Write a stream's rows, each with the id that its `query` counts to."""
    with starts.open(inquiry) as (graph, ids, destination):
        batches = graph.rows(operation, sources=ids, **options)
        destination.write_rows(_with_asked(batches, source=_column(graph, ids)))


def contains(starts: Starts, inquiry: Inquiry) -> None:
    """Tell for each id whether it is a vertex.

    Exits with 1 unless all are.

    Examples:
      traceless contains deps --from git
      traceless contains deps --from-file wanted.txt
    """
    with starts.open(inquiry) as (graph, ids, destination):
        present = graph.has(ids)
        destination.write_rows(_in_batches(vertex=_column(graph, ids), present=present))
    if not present.all():
        raise SystemExit(NO)


def vertices(
    inquiry: Inquiry, prefix: str | None = option("--prefix", "TEXT", "Only ids that start so.")
) -> None:
    """Print the ids, in ascending order.

    Examples:
      traceless vertices deps --prefix libssl
      traceless vertices deps --prefix python3- | traceless degrees deps --from-file -
    """
    inquiry.answer("vertices" if prefix is None else "prefix", prefix=prefix)


def degrees(starts: Starts, scope: Following, inquiry: Inquiry) -> None:
    """Print each id's number of arcs; with no ids, every vertex's.

    Examples:
      traceless degrees deps --from git --direction in
      traceless degrees deps | sort -k 2 -n -r | head
    """
    if not starts.ids and starts.file is None:
        inquiry.answer("degrees", all_vertices=True, with_ids=True, **scope.options())
        return
    with starts.open(inquiry) as (graph, ids, destination):
        found = graph.gathering.degrees(ids, timeout=graph.timeout, **scope.options())
        destination.write_rows(_in_batches(vertex=_column(graph, ids), degree=found))


def neighbors(
    starts: Starts, scope: Following, inquiry: Inquiry, with_labels: bool = WITH_LABELS
) -> None:
    """Print each id's neighbours, in ascending order.

    `query` is the id's position among those given, from 0, and `source` the id.

    Examples:
      traceless neighbors deps --from git --from curl
      traceless neighbors deps --from-file packages.txt --missing skip
    """
    _write_for_each("neighbors", starts, inquiry, with_labels=with_labels, **scope.options())


def neighborhoods(
    starts: Starts,
    scope: Following,
    inquiry: Inquiry,
    max_depth: int = option("--max-depth", "N", "How many hops to go.", default=2, min=0),
    limit: int | None = option("--limit", "N", "The most vertices for each id.", min=0),
    engine: Engine = ENGINE,
) -> None:
    """Print a BFS from each id.

    Examples:
      traceless neighborhoods deps --from git --from curl --max-depth 3
      traceless neighborhoods web --from-file seeds.txt --output-file hops.parquet
    """
    options = {"max_depth": max_depth, "limit": limit, "engine": engine, **scope.options()}
    _write_for_each("neighborhoods", starts, inquiry, **options)


def sample(
    starts: Starts,
    scope: Following,
    inquiry: Inquiry,
    fanout: str = option(
        "--fanout", "A,B", "Neighbours to draw at each hop; -1 for all.", default="10,5"
    ),
    seed: int = option("--seed", "N", "The same seed gives the same rows.", default=0, min=0),
) -> None:
    """Print a random tree from each id.

    At each hop, distinct neighbours are drawn uniformly for each row of the hop before.

    Examples:
      traceless sample web --from-file batch.txt --fanout 15,10,5 --seed 7
    """
    try:
        counts = [int(count) for count in fanout.split(",")]
    except ValueError:
        raise InvalidArgumentError(f"--fanout takes counts such as 10,5, not {fanout!r}") from None
    _write_for_each("sample", starts, inquiry, fanout=counts, seed=seed, **scope.options())


def _ends(graph: Asker, tails: list[str], heads: list[str]) -> "Columns":
    both = _column(graph, tails + heads)
    return {"source": both[: len(tails)], "target": both[len(tails) :]}


def distances(pairs: PairFlags, search: SearchFlags, inquiry: Inquiry) -> None:
    """Print the fewest arcs from each source to its target, or -1.

    Examples:
      traceless distances web --pairs pairs.csv
      echo '30 1412' | traceless distances web --pairs -
    """
    with pairs.open(inquiry) as (graph, tails, heads, destination):
        found = graph.gathering.distances(tails, heads, timeout=graph.timeout, **search.options())
        destination.write_rows(_in_batches(**_ends(graph, tails, heads), distance=found))


def paths(pairs: PairFlags, search: SearchFlags, inquiry: Inquiry) -> None:
    """Print the vertices of a shortest path for each pair that has one.

    `query` is the pair's position in the file, from 0. The pairs come in no promised order.

    Examples:
      traceless paths web --pairs pairs.csv
    """
    with pairs.open(inquiry) as (graph, tails, heads, destination):
        batches = graph.rows("paths", sources=tails, targets=heads, **search.options())
        destination.write_rows(_with_asked(batches, **_ends(graph, tails, heads)))
