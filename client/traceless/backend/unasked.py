"""When to convert one of NetworkX's own graphs, if the backend is merely first in its priority.

A conversion costs about three of NetworkX's passes over the graph, and lasts until the graph
changes. So it never pays for a search that may end after a few nodes, which is what NetworkX's
other algorithms call in their loops. Deciding must take constant time, for the same reason.
"""

from typing import Any

import networkx as nx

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


def has_priority(name: str) -> bool:
    """Tell whether NetworkX offers the backend its own graphs for this function."""
    lists = nx.config.backend_priority
    return any("traceless" in lists.get(key, ()) for key in (name, "algos", "generators"))


def why_not_convert(name: str, graph: Any, args: Any, kwargs: Any) -> str | None:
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
