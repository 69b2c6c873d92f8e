"""The whole graph, piece by piece."""

from __future__ import annotations

from traceless._questions.shapes import Series
from traceless.contract.columns import Array
from traceless.contract.id_lists import Labels
from traceless.contract.query import make_query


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
