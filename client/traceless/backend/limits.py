"""Which calls the backend declines, because its answer could differ from NetworkX's.

A limit gets a call's arguments by name, with `G` as the caller gave it, and may return a reason.
"""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

import networkx as nx

from traceless.ingest.guessing import weights

Arguments: TypeAlias = Mapping[str, Any]
Limit: TypeAlias = Callable[[Arguments], str | None]
F = TypeVar("F", bound=Callable[..., Any])

FUNCTIONS: dict[str, tuple[Callable[..., Any], tuple[Limit, ...]]] = {}
"""Each function that the backend has, with its limits."""

_QUEUE = 8192
"""Every server expands a level of up to this many vertices in the order they came."""


def offered(*limits: Limit, also: str = "") -> Callable[[F], F]:
    """Offer a function under its name, and perhaps `also` another.

    It takes an `Adapter`, and then NetworkX's own arguments.
    """

    def register(function: F) -> F:
        for name in filter(None, (function.__name__, also)):
            FUNCTIONS[name] = function, limits
        return function

    return register


def default_only(*names: str) -> Limit:
    def limit(call: Arguments) -> str | None:
        given = [name for name in names if call[name] is not None]
        return f"`{given[0]}` is not supported" if given else None

    return limit


def unweighted(call: Arguments) -> str | None:
    return None if call["weight"] is None else "Traceless keeps no weights"


def unit_weights(call: Arguments) -> str | None:
    """Decline a function whose `weight` defaults to "weight", unless every edge counts as 1."""
    graph, weight = call["G"], call["weight"]
    if isinstance(graph, nx.Graph):
        has_weights = any(weight in data for *_, data in graph.edges(data=True))
    else:
        was_weighted = weight is not None and weights.were_dropped(graph.info.report)
        has_weights = was_weighted or weight not in (None, "weight")
    return (
        "Traceless keeps no weights" if has_weights or repr(call["default_weight"]) != "1" else None
    )


def no_keys(call: Arguments) -> str | None:
    return "Traceless keeps no edge keys" if call["G"].is_multigraph() else None


def no_parallel_edges(call: Arguments) -> str | None:
    graph = call["G"]
    if graph.is_multigraph() and any(len(k) > 1 for _, r in graph.adjacency() for k in r.values()):
        return "Traceless merges parallel edges"
    return None


def no_attributes(call: Arguments) -> str | None:
    graph = call["G"]
    if isinstance(graph, nx.Graph):
        data = (row[-1] for row in itertools.chain(graph.nodes.data(), graph.edges.data()))
        if graph.graph or any(data) or type(graph) not in (nx.Graph, nx.DiGraph):
            return "Traceless keeps no attributes"
    return None


def neighbours_in_order(call: Arguments) -> str | None:
    """Traceless takes neighbours in the order of the nodes, and NetworkX as their edges came."""
    graph, sort = call["G"], call.get("sort_neighbors")
    if sort is not None and sort is not sorted:
        return "`sort_neighbors` can only be `sorted`"
    if not isinstance(graph, nx.Graph):
        return None
    place = {node: i for i, node in enumerate(graph)}
    rows = graph.pred if call.get("reverse") and graph.is_directed() else graph.adj
    try:
        pairs = (p for row in rows.values() for p in itertools.pairwise((sort or list)(row)))
        is_in_order = all(place[a] < place[b] for a, b in pairs)
    except TypeError:  # some nodes cannot be sorted
        is_in_order = False
    return None if is_in_order else "the order would follow the insertion of the edges"


def levels_in_order(call: Arguments) -> str | None:
    graph = call["G"]
    is_converted = isinstance(graph, nx.Graph)
    has_one_answer = is_converted or call.get("sort_neighbors")
    if has_one_answer and (len(graph) if is_converted else graph.info.vertices) > _QUEUE:
        return "a wide level would be expanded in another order"
    if has_one_answer and not is_converted and graph.info.placement == "cluster":
        return "a cluster expands a level worker by worker"
    return neighbours_in_order(call)
