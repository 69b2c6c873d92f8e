"""`networkx.algorithms.dag`."""

import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from traceless import CycleError, Generations
from traceless.backend.components import is_strongly_connected
from traceless.backend.graphs import Adapter
from traceless.backend.limits import offered, unit_weights

_UNDIRECTED = "Topological sort not defined on undirected graphs."
_CYCLE = "Graph contains a cycle or graph changed during iteration"


def _reached(G: Adapter, source: Any, direction: str) -> set[Any]:
    walk = G.graph.bfs(G.require(source), min_depth=1, direction=direction, fields="vertex")
    return set(G.nodes(walk.collect().vertex))


@offered()
def descendants(G: Adapter, source: Any) -> set[Any]:
    return _reached(G, source, "out")


@offered()
def ancestors(G: Adapter, source: Any) -> set[Any]:
    return _reached(G, source, "in")


@offered()
def has_cycle(G: Adapter) -> bool:
    if not G.directed:
        raise nx.NetworkXError(_UNDIRECTED)
    return G.graph.find_cycle() is not None


@offered()
def is_directed_acyclic_graph(G: Adapter) -> bool:
    return G.directed and not has_cycle(G)


def _generations(G: Adapter) -> Generations:
    if not G.directed:
        raise nx.NetworkXError(_UNDIRECTED)
    try:
        return G.graph.generations()
    except CycleError:
        raise nx.NetworkXUnfeasible(_CYCLE) from None


@offered()
def topological_generations(G: Adapter) -> Iterator[list[Any]]:
    yield from map(G.nodes, _generations(G).groups())


@offered()
def topological_sort(G: Adapter) -> Iterator[Any]:
    yield from itertools.chain.from_iterable(topological_generations(G))


@offered(unit_weights)
def dag_longest_path_length(G: Adapter, weight: Any, default_weight: int) -> int:
    return max(_generations(G).count - 1, 0)


@offered()
def is_aperiodic(G: Adapter) -> bool:
    """The period is the greatest common divisor, over all arcs u to v, of depth u + 1 - depth v."""
    if not G.directed:
        raise nx.NetworkXError("is_aperiodic not defined for undirected graphs")
    G.require_some("Graph has no nodes.")
    if not is_strongly_connected(G):
        raise nx.NetworkXError("Graph is not strongly connected.")
    levels = G.graph.bfs(fields=["vertex", "depth"]).collect()
    order, period = levels.vertex.argsort(), 0
    ids, depth = levels.vertex[order], levels.depth[order].astype(np.int64)
    for sources, targets in G.graph.edges():
        shortfalls = depth[ids.searchsorted(sources)] + 1 - depth[ids.searchsorted(targets)]
        period = int(np.gcd.reduce(shortfalls, initial=period))
        if period == 1:
            return True
    return False
