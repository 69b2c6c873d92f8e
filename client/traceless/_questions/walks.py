"""BFS and DFS, and the paths and distances that they find, for one pair or for many."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from traceless._questions.shared import (
    Directed,
    Question,
    Searching,
    Series,
    Walking,
    found_target,
    list_or_none,
)
from traceless.contract.columns import Array, Part
from traceless.contract.id_lists import VertexIds, as_id_list, check_pairable, is_id
from traceless.contract.query import Query, make_query

_CALLER = 4
"""How many frames up from `_walk` the user's own call is."""


def _walk(order: str, sources: VertexIds | None, options: Walking) -> Query:
    query = make_query(order, sources=sources, **options)
    if sources is not None and not len(query.sources):
        warnings.warn(
            f"{order}() was given an empty list of sources, and so walks the whole graph. If that "
            f"is meant, write {order}() with no sources; if not, test for the empty list first",
            stacklevel=_CALLER,
        )
    return query


def bfs(sources: VertexIds | None = None, **options: Unpack[Walking]) -> Query:
    """Return a `Walk` level by level from all sources at once; with none, over the whole graph.

    max_depth  Discover vertices at this depth, but do not expand them. A source has depth 0.
    min_depth  Leave out shallower events.
    limit      Stop after discovering this many vertices.
    targets    Stop after discovering one of these.
    blocked    Walk as if these vertices were not there.
    labels     Follow only arcs that have one of these.
    direction  "out", "in" or "both". The last two need a graph loaded with `reverse`.
    events     "discover" (the default), "finish", "edges", or single kinds of edge event.
    fields     Which of "kind", "vertex", "parent" and "depth" to send. Default: all.
               "label" adds one label of the event's arc, and the events then come after the walk.
    missing    What an unknown id is: an "error", or to "skip".
    engine     "auto", "in-place", "read-only" or "paper".
    timeout    Seconds allowed, reading included.
    """
    return _walk("bfs", sources, options)


def dfs(sources: VertexIds | None = None, **options: Unpack[Walking]) -> Query:
    """Return a `Walk` depth first from each source in turn; with none, over the whole graph.

    The options are those of `bfs`. Here `max_depth` is depth in the DFS tree, which can miss
    vertices within that many hops. Use `bfs` for a neighbourhood.
    """
    return _walk("dfs", sources, options)


def reachable(source: VertexIds, target: VertexIds, **options: Unpack[Searching]) -> Question[bool]:
    """Tell whether a path leads from `source` to `target`. Either may be several ids."""
    query = make_query("path", sources=source, targets=target, count_only=True, **options)
    return Question(query, found_target)


def shortest_path(
    source: VertexIds, target: VertexIds, **options: Unpack[Searching]
) -> Question[list[Any] | None]:
    """Return the vertices of a path with the fewest arcs, or None if there is none."""
    return Question(make_query("path", sources=source, targets=target, **options), list_or_none)


def _run_starts(numbers: Array) -> Array:
    """Return where each run of equal numbers starts."""
    return np.flatnonzero(np.diff(numbers, prepend=-1))


class _PathReader:
    """Makes lists of the rows of one path after another. A path may span parts."""

    def __init__(self) -> None:
        self._number, self._vertices = -1, list[Any]()

    def __call__(self, part: Part) -> Iterable[list[Any]]:
        numbers, vertices = part.columns["path"], part.columns["vertex"].tolist()
        for start, end in itertools.pairwise([*_run_starts(numbers).tolist(), len(numbers)]):
            if numbers[start] != self._number and self._vertices:
                yield self._vertices
                self._vertices = []
            self._number = numbers[start]
            self._vertices += vertices[start:end]
        if part.summary and self._vertices:
            yield self._vertices


def all_shortest_paths(
    source: VertexIds,
    target: VertexIds,
    limit: int | None = 100,
    *,
    max_depth: int | None = None,
    **options: Unpack[Directed],
) -> Series[list[Any]]:
    """Yield the paths with the fewest arcs, in ascending order. A `limit` of None gives all."""
    query = make_query(
        "all_paths", sources=source, targets=target, limit=limit, max_depth=max_depth, **options
    )
    return Series(query, _PathReader())


def _pairs(operation: str, sources: VertexIds, targets: VertexIds, options: Searching) -> Query:
    """One id on either side is paired with each on the other."""
    check_pairable(sources, targets)
    tails, heads = as_id_list("sources", sources), as_id_list("targets", targets)
    if is_id(sources):
        tails = tails * len(heads) if isinstance(tails, list) else tails.repeat(len(heads))
    elif is_id(targets):
        heads = heads * len(tails) if isinstance(heads, list) else heads.repeat(len(tails))
    return make_query(operation, sources=tails, targets=heads, **options)


def distances(
    sources: VertexIds, targets: VertexIds, **options: Unpack[Searching]
) -> Question[Array]:
    """Return the fewest arcs from each source to its target, as an array. -1 means no path.

    The two lists have one length, or one side is a single id.
    """
    query = _pairs("distances", sources, targets, options)

    def read(whole: Part) -> Array:
        found = np.full(len(query.sources), -1, np.int64)
        found[whole.columns["query"]] = whole.columns["distance"]
        return found

    return Question(query, read)


def shortest_paths(
    sources: VertexIds, targets: VertexIds, **options: Unpack[Searching]
) -> Question[list[list[Any] | None]]:
    """Return for each pair, as in `distances`, a path with the fewest arcs or None."""
    query = _pairs("paths", sources, targets, options)

    def read(whole: Part) -> list[list[Any] | None]:
        rows, found = whole.columns, list[Any]([None] * len(query.sources))
        starts, vertices = _run_starts(rows["query"]), rows["vertex"].tolist()
        spans = itertools.pairwise([*starts.tolist(), len(vertices)])
        for position, (start, end) in zip(rows["query"][starts].tolist(), spans, strict=True):
            found[position] = vertices[start:end]
        return found

    return Question(query, read)
