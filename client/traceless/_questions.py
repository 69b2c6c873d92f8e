"""The methods of a graph: what each takes, what it asks, and how it reads the answer.

There is no I/O here. Both clients make their methods from these functions. Where a function passes
on `locals()`, its arguments are named as its operation's options are.
"""

from __future__ import annotations  # so that `help` shows an alias, and not what it stands for

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from traceless._batch import Components
from traceless._types import StopReason
from traceless.contract.columns import Array, Part, join
from traceless.contract.id_lists import Vertices
from traceless.contract.query import Query, make_query

T = TypeVar("T")


class Question(NamedTuple, Generic[T]):
    """A query whose whole answer is read into one value."""

    query: Query
    read: Callable[[Sequence[Part]], T]


class Series(NamedTuple, Generic[T]):
    """A query whose answer is read into items, part by part."""

    query: Query
    read: Callable[[Part], Iterable[T]]


def bfs(
    sources: Vertices | None = None,
    *,
    max_depth: int | None = None,
    min_depth: int | None = None,
    limit: int | None = None,
    targets: Vertices | None = None,
    blocked: Vertices | None = None,
    direction: str = "out",
    events: str | Iterable[str] | None = None,
    fields: str | Iterable[str] | None = None,
    engine: str = "auto",
    timeout: float | None = None,
) -> Query:
    """Return a `Walk` level by level from all sources at once; with none, over the whole graph.

    max_depth  Discover vertices at this depth, but do not expand them. A source has depth 0.
    min_depth  Leave out shallower events.
    limit      Stop after discovering this many vertices.
    targets    Stop after discovering one of these.
    blocked    Walk as if these vertices were not there.
    direction  "out", "in" or "both". The last two need a graph loaded with `reverse`.
    events     "discover" (the default), "finish", "edges", or single kinds of edge event.
    fields     Which of "kind", "vertex", "parent" and "depth" to send. Default: all.
    engine     "auto", "in-place", "read-only" or "paper".
    timeout    Seconds allowed, reading included.
    """
    return make_query("bfs", **locals())


def dfs(
    sources: Vertices | None = None,
    *,
    max_depth: int | None = None,
    min_depth: int | None = None,
    limit: int | None = None,
    targets: Vertices | None = None,
    blocked: Vertices | None = None,
    direction: str = "out",
    events: str | Iterable[str] | None = None,
    fields: str | Iterable[str] | None = None,
    engine: str = "auto",
    timeout: float | None = None,
) -> Query:
    """Return a `Walk` depth first from each source in turn; with none, over the whole graph.

    The options are those of `bfs`. Here `max_depth` is depth in the DFS tree, which can miss
    vertices within that many hops. Use `bfs` for a neighbourhood.
    """
    return make_query("dfs", **locals())


def _search(source: Vertices, target: Vertices, **options: Any) -> Query:
    return make_query("path", sources=source, targets=target, **options)


def _list_or_none(parts: Sequence[Part]) -> list[Any] | None:
    return join(parts)["vertex"].tolist() or None


def _found_target(parts: Sequence[Part]) -> bool:
    return any(part.summary and part.summary.stop_reason == StopReason.TARGET for part in parts)


def reachable(
    source: Vertices,
    target: Vertices,
    *,
    max_depth: int | None = None,
    blocked: Vertices | None = None,
    direction: str = "out",
    engine: str = "auto",
    timeout: float | None = None,
) -> Question[bool]:
    """Tell whether a path leads from `source` to `target`. Either may be several ids."""
    return Question(_search(**locals())._replace(operation="bfs", count_only=True), _found_target)


def shortest_path(
    source: Vertices,
    target: Vertices,
    *,
    max_depth: int | None = None,
    blocked: Vertices | None = None,
    direction: str = "out",
    engine: str = "auto",
    timeout: float | None = None,
) -> Question[list[Any] | None]:
    """Return the vertices of a path with the fewest arcs, or None if there is none."""
    return Question(_search(**locals()), _list_or_none)


def components(*, engine: str = "auto", timeout: float | None = None) -> Question[Components]:
    """Return the connected `Components`; the weak ones, if the graph is directed."""
    return Question(make_query("components", **locals()), lambda parts: Components(**join(parts)))


def topological_order(*, engine: str = "auto", timeout: float | None = None) -> Question[Array]:
    """Return an array of all vertices in which every arc points forward, or raise `CycleError`."""
    return Question(make_query("topological_order", **locals()), lambda p: join(p)["vertex"])


def find_cycle(*, engine: str = "auto", timeout: float | None = None) -> Question[list[Any] | None]:
    """Return the vertices of one cycle, each once and in order, or None if there is none."""
    return Question(make_query("cycle", **locals()), _list_or_none)


def edges(*, timeout: float | None = None) -> Series[tuple[Array, Array]]:
    """Yield all edges as chunks of (sources, targets). An undirected edge comes once."""
    query = make_query("edges", **locals())
    return Series(query, lambda part: [(part.columns["source"], part.columns["target"])])


def vertices(*, timeout: float | None = None) -> Series[Array]:
    """Yield all ids in ascending order, in chunks."""
    return Series(make_query("vertices", **locals()), lambda part: [part.columns["vertex"]])
