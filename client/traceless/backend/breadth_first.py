"""`networkx.algorithms.traversal`: the breadth-first functions."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from traceless import EventKind
from traceless.backend.graphs import Adapter
from traceless.backend.limits import default_only, levels_in_order, no_keys, offered

NodePairs = Iterator[tuple[Any, Any]]


def hops(limit: float | None) -> int | None:
    """Return the `max_depth` for a limit of NetworkX's, which may be any number."""
    return None if limit is None or limit == math.inf else math.ceil(max(limit, 0))


def tree_edges(G: Adapter, sources: Any, depth_limit: float | None, direction: str = "out") -> Any:
    """Edge events keep the search top-down, so that a parent's children come together."""
    options: dict[str, Any] = {"max_depth": hops(depth_limit), "direction": direction}
    return G.graph.bfs(sources, events="tree_edge", **options).batches()


@offered(levels_in_order)
def bfs_edges(
    G: Adapter, source: Any, reverse: bool, depth_limit: Any, sort_neighbors: Any
) -> NodePairs:
    for batch in tree_edges(G, G.require(source), depth_limit, "in" if reverse else "out"):
        yield from G.pairs(batch.parent, batch.vertex)


@offered(default_only("neighbors"), levels_in_order)
def generic_bfs_edges(G: Adapter, source: Any, neighbors: None, depth_limit: Any) -> NodePairs:
    return bfs_edges(G, source, False, depth_limit, None)


@offered(levels_in_order)
def bfs_tree(G: Adapter, source: Any, reverse: bool, depth_limit: Any, sort_neighbors: Any) -> Any:
    tree = nx.DiGraph()
    tree.add_node(source)
    tree.add_edges_from(bfs_edges(G, source, reverse, depth_limit, None))
    return tree


@offered(levels_in_order)
def bfs_predecessors(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> NodePairs:
    return ((child, parent) for parent, child in bfs_edges(G, source, False, depth_limit, None))


@offered(levels_in_order)
def bfs_successors(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> NodePairs:
    edges, family = bfs_edges(G, source, False, depth_limit, None), None
    for parent, family in itertools.groupby(edges, lambda edge: edge[0]):
        yield parent, [child for _, child in family]
    if family is None:
        yield source, []


def _sources(G: Adapter, sources: Any) -> list[Any]:
    """Return the nodes that an argument means, which is one node or several."""
    return [sources] if G.find([sources]) != [None] else list(sources)


def _ids(G: Adapter, nodes: Iterable[Any], error: Any) -> list[Any]:
    ids = G.find(nodes := list(nodes))
    if None in ids:
        raise error(nodes[ids.index(None)])
    return ids


def _not_in_graph(node: Any) -> Exception:
    return nx.NetworkXError(f"The node {node} is not in the graph.")  # type: ignore[no-any-return]


@offered()
def bfs_layers(G: Adapter, sources: Any) -> Iterator[list[Any]]:
    layer, depth = list(set(_sources(G, sources))), 0
    if not layer:
        return
    for batch in tree_edges(G, _ids(G, layer, _not_in_graph), None):
        for run in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch.depth)) + 1):
            if batch.depth[run[0]] == depth:  # an arc from this layer, so the next one begins
                yield layer
                layer, depth = [], depth + 1
            layer += G.nodes(batch.vertex[run])
    yield layer


@offered()
def descendants_at_distance(G: Adapter, source: Any, distance: int) -> set[Any]:
    [start] = _ids(G, [source], _not_in_graph)
    if distance < 0 or distance % 1:
        return set()
    level = G.graph.bfs(start, min_depth=int(distance), max_depth=int(distance), fields="vertex")
    return set(G.nodes(level.collect().vertex))


def arcs_by_level(
    G: Adapter, ids: list[Any], max_depth: int | None = None
) -> Iterator[tuple[Any, Any, int, bool]]:
    """Yield each arc that a BFS looks at: its ends, its tail's depth, and if its head is new."""
    events = [EventKind.TREE_EDGE, EventKind.NON_TREE_EDGE]
    for batch in G.graph.bfs(ids, events=events, max_depth=max_depth).batches() if ids else ():
        ends, are_new = (batch.parent, batch.vertex), batch.kind == EventKind.TREE_EDGE
        yield from zip(*map(G.nodes, ends), batch.depth.tolist(), are_new.tolist(), strict=True)


@offered(levels_in_order)
def bfs_labeled_edges(G: Adapter, sources: Any) -> Iterator[tuple[Any, Any, str]]:
    depths, expanded = dict.fromkeys(_sources(G, sources), 0), set()
    for tail, head, depth, is_new in arcs_by_level(G, _ids(G, depths, KeyError)):
        step = depths.setdefault(head, depth + 1) - depth
        if G.directed or head not in expanded or head == tail:
            yield tail, head, "tree" if is_new else {1: "forward", 0: "level"}.get(step, "reverse")
        expanded.add(tail)


def _has_source(call: Any) -> str | None:
    return "a `source` is needed" if call["source"] is None else None


@offered(default_only("orientation"), _has_source, no_keys, levels_in_order)
def edge_bfs(G: Adapter, source: Any, orientation: None) -> NodePairs:
    expanded = set()
    for tail, head, _, _ in arcs_by_level(G, G.bunch(source)):
        if G.directed or head not in expanded or head == tail:
            yield tail, head
        expanded.add(tail)
