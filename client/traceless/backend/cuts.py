"""`networkx.algorithms`: bridges, two colours, and forests."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from traceless.backend.components import is_connected, number_connected_components
from traceless.backend.graphs import Adapter
from traceless.backend.limits import no_parallel_edges, offered


@offered(no_parallel_edges)
def bridges(G: Adapter, root: Any) -> Iterator[tuple[Any, Any]]:
    start = None if root is None else G.require(root, "Root node {} is not in graph")
    sources, targets = G.graph.bridges()
    if start is not None:
        near = set(G.graph.bfs(start, fields="vertex").collect().vertex.tolist())
        keep = np.fromiter(map(near.__contains__, sources.tolist()), bool)
        sources, targets = sources[keep], targets[keep]
    yield from G.pairs(sources, targets)


@offered(no_parallel_edges)
def has_bridges(G: Adapter, root: Any) -> bool:
    return next(bridges(G, root), None) is not None


@offered()
def is_bipartite(G: Adapter) -> bool:
    return G.graph.bipartition() is not None


@offered()
def color(G: Adapter) -> dict[Any, int]:
    """NetworkX gives 1 to a component's first node that has out-arcs, and 0 to an isolated one."""
    sides = G.graph.bipartition()
    if sides is None:
        raise nx.NetworkXError("Graph is not bipartite.")
    found, has_arcs = G.graph.components(), G.graph.degrees() > 0
    component = sides.vertex.searchsorted(found.component[found.vertex.argsort()])
    coloured, firsts = np.unique(component[has_arcs], return_index=True)
    side_of_one = np.ones(len(component), np.int64)
    side_of_one[coloured] = sides.side[has_arcs][firsts]
    colours = (sides.side == side_of_one[component]).astype(int)
    return dict(zip(G.nodes(sides.vertex), colours.tolist(), strict=True))


@offered()
def sets(G: Adapter, top_nodes: Any) -> tuple[set[Any], set[Any]]:
    if top_nodes is None and not is_connected(G):
        raise nx.AmbiguousSolution("Disconnected graph: Ambiguous solution for bipartite sets.")
    top = {v for v, c in color(G).items() if c} if top_nodes is None else set(top_nodes)
    return top, set(G.nodes(G.all_ids())) - top


def _forest_size(G: Adapter) -> int | None:
    """Return the number of trees, or None if the graph is no forest.

    A forest has one edge fewer than vertices in each tree. An undirected self-loop is one arc, not
    two, which would upset that count, so there the DFS looks for a cycle.
    """
    G.require_some("G has no nodes.")
    trees = number_connected_components(G)
    is_forest = G.graph.info.arcs == G.n - trees if G.directed else G.graph.find_cycle() is None
    return trees if is_forest else None


@offered(no_parallel_edges)
def is_forest(G: Adapter) -> bool:
    return _forest_size(G) is not None


@offered(no_parallel_edges)
def is_tree(G: Adapter) -> bool:
    return _forest_size(G) == 1
