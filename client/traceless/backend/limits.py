"""Which calls the backend declines: its answer could differ from NetworkX's, or come later.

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

LIMITS: dict[str, tuple[Limit, ...]] = {}
"""The limits of each function that has some. `limited` adds them."""

_QUEUE = 8192
"""Every server expands a level of up to this many vertices in the order they came."""

_FEW_NODES = 5000
_PASSES_TO_CONVERT = 3
_PASSES = "traceless-passes"
"""A count in the graph's cache, which NetworkX clears at each change."""

_MANY_PASSES = {
    *("average_shortest_path_length", "bridges", "has_bridges"),
    *("attracting_components", "number_attracting_components", "is_attracting_component"),
}
"""These take NetworkX longer than a conversion does."""
_ONE_PASS = {
    *("number_connected_components", "number_weakly_connected_components"),
    "number_strongly_connected_components",
    *("has_cycle", "is_directed_acyclic_graph", "dag_longest_path_length"),
}
"""These always read the whole graph, and are several times quicker on a converted one."""


def limited(*limits: Limit) -> Callable[[F], F]:
    def register(function: F) -> F:
        LIMITS[function.__name__] = limits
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


def has_priority(name: str) -> bool:
    """Tell whether NetworkX offers the backend its own graphs for this function."""
    lists = nx.config.backend_priority
    return any("traceless" in lists.get(key, ()) for key in (name, "algos", "generators"))


def why_not_convert(name: str, graph: Any, args: Any, kwargs: Any) -> str | None:
    """Say why not to convert a graph of NetworkX's, if the backend is merely first in priority.

    A conversion costs about three of NetworkX's passes over the graph, and lasts until the graph
    changes. So it never pays for a search that may end after a few nodes, which is what NetworkX's
    other algorithms call in their loops. Deciding must take constant time, for the same reason.
    """
    has_root = (
        name.endswith("bridges") and (args[1] if args[1:] else kwargs.get("root")) is not None
    )
    if has_root or (name not in _MANY_PASSES and name not in _ONE_PASS):
        return "NetworkX is as quick at this, or may look at only a few nodes"
    is_view = hasattr(graph, "_graph")  # counting the nodes of one may take a pass
    if (is_view and name in _ONE_PASS) or len(graph) < _FEW_NODES:
        return "NetworkX is quicker on a view, and on a graph this small"
    if name in _MANY_PASSES:
        return None
    cache = getattr(graph, "__networkx_cache__", None)
    if cache is not None and nx.config.cache_converted_graphs:
        cache[_PASSES] = cache.get(_PASSES, 0) + 1
        if cache[_PASSES] >= _PASSES_TO_CONVERT:
            return None
    return "a conversion pays only over several calls on an unchanged graph"
