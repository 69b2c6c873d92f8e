"""One question for each of many ids, in one call."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from traceless._questions.shapes import Question
from traceless.contract.columns import Array
from traceless.contract.id_lists import Labels, Vertices, as_id_list
from traceless.contract.query import Query, make_query


def _each(operation: str, ids: Vertices | None, **options: Any) -> Query:
    sources = None if options.get("all_vertices") else as_id_list("ids", ids)
    return make_query(operation, sources=sources, **options)


def contains(ids: Vertices, *, timeout: float | None = None) -> Question[Array]:
    """Return an array that tells for each id whether it is a vertex."""
    return Question(_each("contains", **locals()), lambda whole: whole.columns["present"])


def degrees(
    ids: Vertices | None = None,
    *,
    blocked: Vertices | None = None,
    labels: Labels | None = None,
    direction: str = "out",
    missing: str = "error",
    timeout: float | None = None,
) -> Question[Array]:
    """Return an array of each id's number of arcs; with no ids, of all vertices in id order.

    In a directed graph, `direction="both"` adds the arcs in to the arcs out.
    """
    query = _each("degrees", all_vertices=ids is None, **locals())
    return Question(query, lambda whole: whole.columns["degree"])


def neighbors(
    ids: Vertices,
    *,
    with_labels: bool = False,
    blocked: Vertices | None = None,
    labels: Labels | None = None,
    direction: str = "out",
    missing: str = "error",
    timeout: float | None = None,
) -> Query:
    """Return a `Stream` of each id's neighbours, in ascending order.

    Its columns are `query`, the position of the id among `ids`, and `vertex`. `with_labels` adds
    `label`, and then a neighbour has a row for each label.
    """
    return _each("neighbors", **locals())


def neighborhoods(
    ids: Vertices,
    max_depth: int | None = 2,
    *,
    limit: int | None = None,
    blocked: Vertices | None = None,
    labels: Labels | None = None,
    direction: str = "out",
    missing: str = "error",
    engine: str = "auto",
    timeout: float | None = None,
) -> Query:
    """Return a `Stream` of a BFS from each id, with `limit` vertices at most for each.

    Its columns are `query`, the position of the id among `ids`, `vertex`, `parent` and `depth`.
    """
    return _each("neighborhoods", **locals())


def sample(
    ids: Vertices,
    fanout: int | Iterable[int] = (10, 5),
    seed: int | None = 0,
    *,
    blocked: Vertices | None = None,
    labels: Labels | None = None,
    direction: str = "out",
    missing: str = "error",
    timeout: float | None = None,
) -> Query:
    """Return a `Stream` of a random tree from each id, with the columns of `neighborhoods`.

    fanout  For each hop, how many distinct neighbours to draw, uniformly, for each row of the hop
            before. -1 takes all. A vertex may recur.
    seed    The same seed gives the same rows, so change it for each epoch. None draws one.
    """
    seed = int.from_bytes(os.urandom(7)) if seed is None else seed
    return _each("sample", **locals())
