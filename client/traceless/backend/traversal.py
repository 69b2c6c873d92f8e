"""`networkx.algorithms.traversal`, and `find_cycle`."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from traceless import Batch, EventKind
from traceless.backend.graphs import Adapter
from traceless.backend.limits import (
    Arguments,
    default_only,
    levels_in_order,
    limited,
    neighbours_in_order,
    no_keys,
)

NodePairs = Iterator[tuple[Any, Any]]
ByNode = dict[Any, Any]


def hops(limit: float | None) -> int | None:
    """Return the `max_depth` for a limit of NetworkX's, which may be any number."""
    return None if limit is None or limit == math.inf else math.ceil(max(limit, 0))


def tree_edges(G: Adapter, sources: Any, limit: float | None, direction: str = "out") -> Any:
    """Edge events keep the search top-down, so that a parent's children come together."""
    walk = G.graph.bfs(sources, events="tree_edge", max_depth=hops(limit), direction=direction)
    return walk.batches()


@limited(levels_in_order)
def bfs_edges(
    G: Adapter, source: Any, reverse: bool, depth_limit: Any, sort_neighbors: Any
) -> NodePairs:
    for batch in tree_edges(G, G.require(source), depth_limit, "in" if reverse else "out"):
        yield from G.pairs(batch.parent, batch.vertex)


@limited(default_only("neighbors"), levels_in_order)
def generic_bfs_edges(G: Adapter, source: Any, neighbors: None, depth_limit: Any) -> NodePairs:
    return bfs_edges(G, source, False, depth_limit, None)


@limited(levels_in_order)
def bfs_tree(G: Adapter, source: Any, reverse: bool, depth_limit: Any, sort_neighbors: Any) -> Any:
    tree = nx.DiGraph()
    tree.add_node(source)
    tree.add_edges_from(bfs_edges(G, source, reverse, depth_limit, None))
    return tree


@limited(levels_in_order)
def bfs_predecessors(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> NodePairs:
    return ((child, parent) for parent, child in bfs_edges(G, source, False, depth_limit, None))


@limited(levels_in_order)
def bfs_successors(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> NodePairs:
    edges, family = bfs_edges(G, source, False, depth_limit, None), None
    for parent, family in itertools.groupby(edges, lambda edge: edge[0]):
        yield parent, [child for _, child in family]
    if family is None:
        yield source, []


def _sources(G: Adapter, sources: Any) -> list[Any]:
    """Return the nodes that an argument means, which is one node or several."""
    return [sources] if G.find([sources]) != [None] else list(sources)


def _ids(G: Adapter, nodes: Iterable[Any], error: Callable[[Any], Exception]) -> list[Any]:
    ids = G.find(nodes := list(nodes))
    if None in ids:
        raise error(nodes[ids.index(None)])
    return ids


def _not_in_graph(node: Any) -> Exception:
    return nx.NetworkXError(f"The node {node} is not in the graph.")  # type: ignore[no-any-return]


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


def descendants_at_distance(G: Adapter, source: Any, distance: int) -> set[Any]:
    [start] = _ids(G, [source], _not_in_graph)
    if distance < 0 or distance % 1:
        return set()
    return G.reached(start, min_depth=int(distance), max_depth=int(distance))


def arcs_by_level(
    G: Adapter, ids: list[Any], max_depth: int | None = None
) -> Iterator[tuple[Any, Any, int, bool]]:
    """Yield each arc that a BFS looks at: its ends, its tail's depth, and if its head is new."""
    events = [EventKind.TREE_EDGE, EventKind.NON_TREE_EDGE]
    for batch in G.graph.bfs(ids, events=events, max_depth=max_depth).batches() if ids else ():
        ends, are_new = (batch.parent, batch.vertex), batch.kind == EventKind.TREE_EDGE
        yield from zip(*map(G.nodes, ends), batch.depth.tolist(), are_new.tolist(), strict=True)


@limited(levels_in_order)
def bfs_labeled_edges(G: Adapter, sources: Any) -> Iterator[tuple[Any, Any, str]]:
    depths, expanded = dict.fromkeys(_sources(G, sources), 0), set()
    for tail, head, depth, is_new in arcs_by_level(G, _ids(G, depths, KeyError)):
        step = depths.setdefault(head, depth + 1) - depth
        if G.directed or head not in expanded or head == tail:
            yield tail, head, "tree" if is_new else {1: "forward", 0: "level"}.get(step, "reverse")
        expanded.add(tail)


def _has_source(call: Any) -> str | None:
    return "a `source` is needed" if call["source"] is None else None


@limited(default_only("orientation"), _has_source, no_keys, levels_in_order)
def edge_bfs(G: Adapter, source: Any, orientation: None) -> NodePairs:
    expanded = set()
    for tail, head, _, _ in arcs_by_level(G, G.bunch(source)):
        if G.directed or head not in expanded or head == tail:
            yield tail, head
        expanded.add(tail)


def _max_depth(depth_limit: Any) -> int | None:
    """NetworkX expands the source even at a limit of 0."""
    return hops(None if depth_limit is None else max(depth_limit, 1))


def _events(G: Adapter, source: Any, depth_limit: Any, *events: str) -> Iterator[Batch]:
    start = None if source is None else G.require(source)
    return G.graph.dfs(start, max_depth=_max_depth(depth_limit), events=events).batches()


@limited(neighbours_in_order)
def dfs_edges(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> Iterator[Any]:
    for batch in _events(G, source, depth_limit, "tree_edge"):
        yield from G.pairs(batch.parent, batch.vertex)


@limited(neighbours_in_order)
def dfs_tree(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> Any:
    tree = nx.DiGraph()
    tree.add_nodes_from(G.nodes(G.all_ids()) if source is None else [source])
    tree.add_edges_from(dfs_edges(G, source, depth_limit, None))
    return tree


@limited(neighbours_in_order)
def dfs_predecessors(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> ByNode:
    return {child: parent for parent, child in dfs_edges(G, source, depth_limit, None)}


@limited(neighbours_in_order)
def dfs_successors(G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any) -> ByNode:
    children: dict[Any, list[Any]] = {}
    for parent, child in dfs_edges(G, source, depth_limit, None):
        children.setdefault(parent, []).append(child)
    return children


@limited(neighbours_in_order)
def dfs_preorder_nodes(
    G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any
) -> Iterator[Any]:
    for batch in _events(G, source, depth_limit, "discover"):
        yield from G.nodes(batch.vertex)


@limited(neighbours_in_order)
def dfs_postorder_nodes(
    G: Adapter, source: Any, depth_limit: Any, sort_neighbors: Any
) -> Iterator[Any]:
    """NetworkX leaves out the nodes at the depth limit."""
    for batch in _events(G, source, depth_limit, "finish"):
        yield from G.nodes(batch.vertex[batch.depth != _max_depth(depth_limit)])


@limited(neighbours_in_order)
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


@limited(no_keys, _follows_the_arcs)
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
