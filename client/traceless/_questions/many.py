"""One question for each of many ids, in one call; and the whole graph, piece by piece."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Unpack

from traceless._questions.shared import Directed, DirectedOnEngine, Question, Series, column
from traceless.contract.columns import Array
from traceless.contract.id_lists import Labels, VertexIds, as_id_list
from traceless.contract.query import Query, make_query


def contains(ids: VertexIds, *, timeout: float | None = None) -> Question[Array]:
    """Return an array that tells for each id whether it is a vertex."""
    query = make_query("contains", sources=as_id_list("ids", ids), timeout=timeout)
    return Question(query, column("present"))


def degrees(ids: VertexIds | None = None, **options: Unpack[Directed]) -> Question[Array]:
    """Return an array of each id's number of arcs; with no ids, of all vertices in id order.

    In a directed graph, `direction="both"` adds the arcs in to the arcs out.
    """
    sources = None if ids is None else as_id_list("ids", ids)
    query = make_query("degrees", sources=sources, all_vertices=ids is None, **options)
    return Question(query, column("degree"))


def neighbors(ids: VertexIds, *, with_labels: bool = False, **options: Unpack[Directed]) -> Query:
    """Return a `Stream` of each id's neighbours, in ascending order.

    Its columns are `query`, the position of the id among `ids`, and `vertex`. `with_labels` adds
    `label`, and then a neighbour has a row for each label.
    """
    return make_query(
        "neighbors", sources=as_id_list("ids", ids), with_labels=with_labels, **options
    )


def neighborhoods(
    ids: VertexIds,
    max_depth: int | None = 2,
    *,
    limit: int | None = None,
    **options: Unpack[DirectedOnEngine],
) -> Query:
    """Return a `Stream` of a BFS from each id, with `limit` vertices at most for each.

    Its columns are `query`, the position of the id among `ids`, `vertex`, `parent` and `depth`.
    """
    sources = as_id_list("ids", ids)
    return make_query("neighborhoods", sources=sources, max_depth=max_depth, limit=limit, **options)


def sample(
    ids: VertexIds,
    fanout: int | Iterable[int] = (10, 5),
    seed: int | None = 0,
    **options: Unpack[Directed],
) -> Query:
    """Return a `Stream` of a random tree from each id, with the columns of `neighborhoods`.

    fanout  For each hop, how many distinct neighbours to draw, uniformly, for each row of the hop
            before. -1 takes all. A vertex may recur.
    seed    The same seed gives the same rows, so change it for each epoch. None draws one.
    """
    seed = int.from_bytes(os.urandom(7)) if seed is None else seed
    return make_query("sample", sources=as_id_list("ids", ids), fanout=fanout, seed=seed, **options)


def edges(
    *, labels: Labels | None = None, with_labels: bool = False, timeout: float | None = None
) -> Series[tuple[Array, ...]]:
    """Yield all edges as chunks of (sources, targets). An undirected edge comes once.

    `with_labels` gives (sources, targets, labels), in which an edge comes once for each label.
    """
    query = make_query("edges", labels=labels, with_labels=with_labels, timeout=timeout)
    names = ("source", "target", "label")[: 2 + query.with_labels]
    return Series(query, lambda part: [tuple(part.columns[name] for name in names)])


def vertices(*, prefix: str | None = None, timeout: float | None = None) -> Series[Array]:
    """Yield all ids in ascending order, in chunks; with `prefix`, those whose text starts so."""
    query = make_query("vertices" if prefix is None else "prefix", prefix=prefix, timeout=timeout)
    return Series(query, lambda part: [part.columns["vertex"]])
