"""`networkx.algorithms.traversal`: the depth-first functions, and `find_cycle`."""

import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx

from traceless import Batch, EventKind
from traceless.backend.breadth_first import hops
from traceless.backend.graphs import Adapter
from traceless.backend.limits import Arguments, neighbours_in_order, no_keys, offered


def _max_depth(depth_limit: Any) -> int | None:
    """NetworkX expands the source even at a limit of 0."""
    return hops(None if depth_limit is None else max(depth_limit, 1))


def _events(G: Adapter, source: Any, depth_limit: Any, *events: str) -> Iterator[Batch]:
    start = None if source is None else G.require(source)
    return G.graph.dfs(start, max_depth=_max_depth(depth_limit), events=events).batches()


@offered(neighbours_in_order)
def dfs_edges(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> Iterator[Any]:
    for batch in _events(G, source, depth_limit, "tree_edge"):
        yield from G.pairs(batch.parent, batch.vertex)


@offered(neighbours_in_order)
def dfs_tree(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> Any:
    tree = nx.DiGraph()
    tree.add_nodes_from(G.nodes(G.all_ids()) if source is None else [source])
    tree.add_edges_from(dfs_edges(G, source, depth_limit, None))
    return tree


@offered(neighbours_in_order)
def dfs_predecessors(
    G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any
) -> dict[Any, Any]:
    return {child: parent for parent, child in dfs_edges(G, source, depth_limit, None)}


@offered(neighbours_in_order)
def dfs_successors(
    G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any
) -> dict[Any, Any]:
    children: dict[Any, list[Any]] = {}
    for parent, child in dfs_edges(G, source, depth_limit, None):
        children.setdefault(parent, []).append(child)
    return children


@offered(neighbours_in_order)
def dfs_preorder_nodes(
    G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any
) -> Iterator[Any]:
    for batch in _events(G, source, depth_limit, "discover"):
        yield from G.nodes(batch.vertex)


@offered(neighbours_in_order)
def dfs_postorder_nodes(
    G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any
) -> Iterator[Any]:
    """NetworkX leaves out the nodes at the depth limit."""
    for batch in _events(G, source, depth_limit, "finish"):
        yield from G.nodes(batch.vertex[batch.depth != _max_depth(depth_limit)])


@offered(neighbours_in_order)
def dfs_labeled_edges(
    G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any
) -> Iterator[Any]:
    labels = {"discover": "forward", "finish": "reverse"}
    for batch in _events(G, source, depth_limit, *labels, "back_edge", "forward_or_cross_edge"):
        are_cut = (batch.kind == EventKind.FINISH) & (batch.depth == _max_depth(depth_limit))
        ends = G.pairs(batch.parent, batch.vertex)
        for (u, v), kind, is_cut in zip(ends, batch.kind, are_cut.tolist(), strict=True):
            yield u, v, "reverse-depth_limit" if is_cut else labels.get(kind, "nontree")


def _follows_the_arcs(call: Arguments) -> str | None:
    """Traceless takes two opposite arcs for one edge, and NetworkX for a cycle."""
    is_known = call["orientation"] in (None, "original", "reverse")
    return None if is_known else "`orientation` can only be 'original' or 'reverse'"


@offered(no_keys, _follows_the_arcs)
def find_cycle(G: Adapter, source: Any, orientation: str | None) -> list[tuple[Any, ...]]:
    is_reversed = orientation == "reverse" and G.directed
    sources = None if source is None else G.bunch(source)
    found = G.graph.find_cycle(sources, direction="in" if is_reversed else "out")
    if found is None:
        raise nx.NetworkXNoCycle("No cycle found.")
    steps = itertools.pairwise(G.nodes([*found, found[0]]))
    if is_reversed:
        return [(v, u, "reverse") for u, v in steps]
    return [(u, v, "forward") if orientation else (u, v) for u, v in steps]
