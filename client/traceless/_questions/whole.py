"""Questions about the whole graph."""

from __future__ import annotations

from typing import Any

from traceless._batch import Components
from traceless._questions.shapes import Question, Series, list_or_none
from traceless.contract.columns import Array, join
from traceless.contract.query import make_query


def components(*, engine: str = "auto", timeout: float | None = None) -> Question[Components]:
    """Return the connected `Components`; the weak ones, if the graph is directed."""
    return Question(make_query("components", **locals()), lambda parts: Components(**join(parts)))


def topological_order(*, engine: str = "auto", timeout: float | None = None) -> Question[Array]:
    """Return an array of all vertices in which every arc points forward, or raise `CycleError`.

    On the paper engine it takes O(n(n + m)) time, and on the others O(n + m).
    """
    return Question(make_query("topological_order", **locals()), lambda p: join(p)["vertex"])


def find_cycle(*, engine: str = "auto", timeout: float | None = None) -> Question[list[Any] | None]:
    """Return the vertices of one cycle, each once and in order, or None if there is none.

    On the paper engine it takes O(n(n + m)) time, and on the others O(n + m).
    """
    return Question(make_query("cycle", **locals()), list_or_none)


def edges(*, timeout: float | None = None) -> Series[tuple[Array, Array]]:
    """Yield all edges as chunks of (sources, targets). An undirected edge comes once."""
    query = make_query("edges", **locals())
    return Series(query, lambda part: [(part.columns["source"], part.columns["target"])])


def vertices(*, prefix: str | None = None, timeout: float | None = None) -> Series[Array]:
    """Yield all ids in ascending order, in chunks; with `prefix`, those whose text starts so."""
    query = make_query("vertices" if prefix is None else "prefix", **locals())
    return Series(query, lambda part: [part.columns["vertex"]])
