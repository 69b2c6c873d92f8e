"""BFS and DFS."""

from __future__ import annotations

import warnings
from typing import Unpack

from traceless._questions.shared import Walking
from traceless.contract.id_lists import VertexIds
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
