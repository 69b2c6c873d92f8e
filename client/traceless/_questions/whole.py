"""The whole graph, piece by piece."""

from __future__ import annotations

from traceless._questions.shapes import Series
from traceless.contract.columns import Array
from traceless.contract.query import make_query


def edges(*, timeout: float | None = None) -> Series[tuple[Array, Array]]:
    """Yield all edges as chunks of (sources, targets). An undirected edge comes once."""
    query = make_query("edges", **locals())
    return Series(query, lambda part: [(part.columns["source"], part.columns["target"])])


def vertices(*, prefix: str | None = None, timeout: float | None = None) -> Series[Array]:
    """Yield all ids in ascending order, in chunks; with `prefix`, those whose text starts so."""
    query = make_query("vertices" if prefix is None else "prefix", **locals())
    return Series(query, lambda part: [part.columns["vertex"]])
