"""Questions about a graph's structure. Each answers as if the `blocked` ids were not there."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

from traceless._questions.shared import (
    DirectedOnEngine,
    OnEngine,
    Question,
    column,
    found_target,
    list_or_none,
)
from traceless._structure import Bipartition, Components, Generations, Subgraph
from traceless._types import GraphInfo
from traceless.contract.columns import Array, Part
from traceless.contract.id_lists import VertexIds, as_id_list
from traceless.contract.query import make_query

_ANY_DEPTH = 2**32


def components(*, strong: bool = False, **options: Unpack[OnEngine]) -> Question[Components]:
    """Return the connected `Components`. Those of a directed graph are weak, unless `strong`."""
    query = make_query("strong_components" if strong else "components", **options)
    return Question(query, lambda whole: Components(**whole.columns))


def topological_order(**options: Unpack[DirectedOnEngine]) -> Question[Array]:
    """Return an array of all vertices in which every arc points forward, or raise `CycleError`.

    With `direction="in"` every arc points backward, which puts dependencies first. On the paper
    engine it takes O(n(n + m)) time, and on the others O(n + m).
    """
    return Question(make_query("topological_order", **options), column("vertex"))


def generations(
    condense: bool = False, **options: Unpack[DirectedOnEngine]
) -> Question[Generations]:
    """Return `Generations`: for each vertex, the longest path to it from one with no in-arcs.

    condense   Count each strong component as one vertex. Without it a cycle raises `CycleError`.
    direction  "in" turns the arcs round, so that generation 0 is what depends on nothing.
    """
    query = make_query("generations", condense=condense, **options)
    return Question(query, lambda whole: Generations(**whole.columns))


def find_cycle(
    sources: VertexIds | None = None, **options: Unpack[DirectedOnEngine]
) -> Question[list[Any] | None]:
    """Return the vertices of one cycle, each once and in order, or None if there is none.

    With `sources`, it is a cycle that they reach. On the paper engine it takes O(n(n + m)) time,
    and on the others O(n + m).
    """
    query = make_query("cycle", sources=sources, sources_only=sources is not None, **options)
    return Question(query, list_or_none)


def _sorted_edges(whole: Part) -> tuple[Array, Array]:
    rows = whole.columns
    order = rows["target"].argsort(kind="stable")
    order = order[rows["source"][order].argsort(kind="stable")]
    return rows["source"][order], rows["target"][order]


def bridges(**options: Unpack[OnEngine]) -> Question[tuple[Array, Array]]:
    """Return the edges that are on no cycle as (sources, targets), ascending, the smaller id first.

    Direction is ignored, and two opposite arcs are one edge, so a directed graph needs `reverse`.
    """
    return Question(make_query("bridges", **options), _sorted_edges)


def cut_vertices(**options: Unpack[OnEngine]) -> Question[Array]:
    """Return an ascending array of the ids without which their component would fall apart.

    Direction is ignored, so a directed graph needs `reverse`.
    """
    return Question(make_query("cut_vertices", **options), column("vertex"))


def bipartition(**options: Unpack[OnEngine]) -> Question[Bipartition | None]:
    """Return a `Bipartition`, whose every edge joins its two sides, or None if there is none.

    Direction is ignored, so a directed graph needs `reverse`.
    """
    query = make_query("bipartition", **options)
    return Question(
        query, lambda whole: None if found_target(whole) else Bipartition(**whole.columns)
    )


def subgraph(
    ids: VertexIds,
    max_depth: int | None = 0,
    *,
    limit: int | None = None,
    with_labels: bool = False,
    **options: Unpack[DirectedOnEngine],
) -> Question[Callable[[GraphInfo], Subgraph]]:
    """Return the `Subgraph` of these ids, with every edge among them.

    max_depth    Also take what is within this many hops, in `direction`. None takes all in reach.
    limit        The most vertices, of which the nearest are kept.
    with_labels  Add `label`. An edge then comes once for each of its labels.
    """
    sources, hops = as_id_list("ids", ids), _ANY_DEPTH if max_depth is None else max_depth
    query = make_query(
        "subgraph", sources=sources, max_depth=hops, limit=limit, with_labels=with_labels, **options
    )

    def read(whole: Part) -> Callable[[GraphInfo], Subgraph]:
        rows = whole.columns
        vertex, depth, source, target = (rows[n] for n in ("vertex", "depth", "source", "target"))
        label = rows["label"] if with_labels else None
        return lambda info: Subgraph(vertex, depth, source, target, info.directed, label)

    return Question(query, read)
