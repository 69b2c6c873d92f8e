"""`networkx.algorithms.shortest_paths`, without weights, and `ego_graph`."""

import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from traceless import Batch
from traceless.backend.copies import add_edges, new_graph
from traceless.backend.graphs import Adapter
from traceless.backend.limits import Arguments, default_only, limited, no_attributes, unweighted
from traceless.backend.traversal import ByNode, arcs_by_level, hops, tree_edges


def _source(G: Adapter, node: Any) -> Any:
    return G.require(node, "Source {} is not in G")


def _target(G: Adapter, node: Any) -> Any:
    return G.require(node, "Target {} is not in G")


def _lengths(G: Adapter, start: Any, cutoff: Any, way: str) -> ByNode:
    walk = G.graph.bfs(start, fields=["vertex", "depth"], max_depth=hops(cutoff), direction=way)
    rows = walk.collect()
    return dict(zip(G.nodes(rows.vertex), rows.depth.tolist(), strict=True))


def single_source_shortest_path_length(G: Adapter, source: Any, cutoff: Any) -> ByNode:
    return _lengths(G, _source(G, source), cutoff, "out")


def single_target_shortest_path_length(G: Adapter, target: Any, cutoff: Any) -> ByNode:
    return _lengths(G, _target(G, target), cutoff, "in")


def single_source_shortest_path(G: Adapter, source: Any, cutoff: Any) -> ByNode:
    start, paths = G.require(source, "Source {} not in G"), {source: [source]}
    for batch in tree_edges(G, start, cutoff):
        paths.update((v, [*paths[u], v]) for u, v in G.pairs(batch.parent, batch.vertex))
    return paths


def single_target_shortest_path(G: Adapter, target: Any, cutoff: Any) -> ByNode:
    start, paths = G.require(target, "Target {} not in G"), {target: [target]}
    for batch in tree_edges(G, start, cutoff, "in"):
        paths.update((v, [v, *paths[u]]) for u, v in G.pairs(batch.parent, batch.vertex))
    return paths


def _from_each(G: Adapter, cutoff: Any) -> Iterator[Iterator[tuple[Any, Any, Any, int]]]:
    """Yield for each node the rows of a BFS from it, all out of one stream."""

    def rows(batch: Batch) -> Iterator[tuple[Any, Any, Any, int]]:
        ends = G.nodes(batch.vertex), G.nodes(batch.parent)
        return zip(batch.query.tolist(), *ends, batch.depth.tolist(), strict=True)

    batches = G.graph.neighborhoods(G.all_ids(), hops(cutoff)).batches()
    every_row = itertools.chain.from_iterable(map(rows, batches))
    return (tree for _, tree in itertools.groupby(every_row, lambda row: row[0]))


def all_pairs_shortest_path_length(G: Adapter, cutoff: Any) -> Iterator[tuple[Any, ByNode]]:
    for tree in _from_each(G, cutoff):
        lengths = {vertex: depth for _, vertex, _, depth in tree}
        yield next(iter(lengths)), lengths


def all_pairs_shortest_path(G: Adapter, cutoff: Any) -> Iterator[tuple[Any, ByNode]]:
    for tree in _from_each(G, cutoff):
        paths: ByNode = {}
        paths.update((v, [*paths.get(parent, ()), v]) for _, v, parent, _ in tree)
        yield next(iter(paths)), paths


def bidirectional_shortest_path(G: Adapter, source: Any, target: Any) -> list[Any]:
    path = G.graph.shortest_path(_source(G, source), _target(G, target))
    if path is None:
        raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
    return G.nodes(path)


def has_path(G: Adapter, source: Any, target: Any) -> bool:
    return G.graph.reachable(_source(G, source), _target(G, target))


def predecessor(G: Adapter, source: Any, target: Any, cutoff: Any, return_seen: Any) -> Any:
    parents: ByNode = {source: []}
    depths, max_depth = {source: 0}, hops(max(cutoff, 1) if cutoff else None)
    start = G.require(source, "Source {} not in G")
    for tail, head, depth, _ in arcs_by_level(G, [start], max_depth):
        if depths.setdefault(head, depth + 1) > depth:
            parents.setdefault(head, []).append(tail)
    found = (
        (parents, depths) if target is None else (parents.get(target, []), depths.get(target, -1))
    )
    return found if return_seen else found[0]


def _check_method(method: str) -> None:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")


@limited(unweighted)
def shortest_path(G: Adapter, source: Any, target: Any, weight: None, method: str) -> Any:
    _check_method(method)
    if source is None and target is None:
        return all_pairs_shortest_path(G, None)
    if source is None:
        return single_target_shortest_path(G, target, None)
    if target is None:
        return single_source_shortest_path(G, source, None)
    return bidirectional_shortest_path(G, source, target)


@limited(unweighted)
def shortest_path_length(G: Adapter, source: Any, target: Any, weight: None, method: str) -> Any:
    _check_method(method)
    if source is None and target is None:
        return all_pairs_shortest_path_length(G, None)
    if source is None:
        return single_target_shortest_path_length(G, target, None)
    if target is None:
        return single_source_shortest_path_length(G, source, None)
    return len(bidirectional_shortest_path(G, source, target)) - 1


@limited(unweighted)
def all_shortest_paths(G: Adapter, source: Any, target: Any, weight: None, method: str) -> Any:
    start, [end] = G.require(source, "Source {} not in G"), G.find([target])

    def paths() -> Iterator[list[Any]]:
        path = None
        for path in () if end is None else G.graph.all_shortest_paths(start, end, None):
            yield G.nodes(path)
        if path is None:
            raise nx.NetworkXNoPath(f"Target {target} cannot be reached from given sources")

    return paths()


def _by_bfs(call: Arguments) -> str | None:
    return None if call["method"] in (None, "unweighted") else "`method` can only be 'unweighted'"


@limited(unweighted, _by_bfs)
def average_shortest_path_length(G: Adapter, weight: None, method: Any) -> float:
    G.require_some("the null graph has no paths, thus there is no average shortest path length")
    if G.n == 1:
        return 0
    if G.graph.components(strong=True).count > 1:
        raise nx.NetworkXError(f"Graph is not {'strongly ' * G.directed}connected.")
    batches = G.graph.neighborhoods(G.all_ids(), None).batches()
    return sum(int(batch.depth.sum(dtype=np.int64)) for batch in batches) / (G.n * (G.n - 1))


@limited(default_only("distance"), no_attributes)
def ego_graph(
    G: Adapter, n: Any, radius: Any, center: bool, undirected: bool, distance: None
) -> Any:
    found = G.graph.subgraph(_source(G, n), hops(radius), direction="both" if undirected else "out")
    result = new_graph(G)
    result.add_nodes_from(G.nodes(found.vertex))
    add_edges(result, G, found.source, found.target)
    result.remove_nodes_from([] if center else [n])
    return result
