"""`networkx.algorithms.components`. NetworkX itself refuses a graph of the wrong direction."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from traceless import Components
from traceless.backend.graphs import View
from traceless.backend.limits import default_only, offered
from traceless.contract.columns import Array

Sets = Iterator[set[Any]]

_NULL_GRAPH = "Connectivity is undefined for the null graph."


def _sets(G: View, found: Components) -> Sets:
    return (set(G.nodes(group)) for group in found.groups())


@offered()
def connected_components(G: View) -> Sets:
    yield from _sets(G, G.graph.components())


@offered()
def number_connected_components(G: View) -> int:
    return G.graph.components().count


@offered()
def is_connected(G: View) -> bool:
    G.require_some(_NULL_GRAPH)
    return number_connected_components(G) == 1


@offered()
def node_connected_component(G: View, n: Any) -> set[Any]:
    [start] = G.find([n])
    if start is None:
        raise KeyError(n)
    return set(G.nodes(G.graph.bfs(start, fields="vertex").collect().vertex))


@offered()
def weakly_connected_components(G: View) -> Sets:
    return connected_components(G)


@offered()
def number_weakly_connected_components(G: View) -> int:
    return number_connected_components(G)


@offered()
def is_weakly_connected(G: View) -> bool:
    return is_connected(G)


@offered()
def strongly_connected_components(G: View) -> Sets:
    yield from _sets(G, G.graph.components(strong=True))


@offered(default_only("source"))
def kosaraju_strongly_connected_components(G: View, source: None) -> Sets:
    return strongly_connected_components(G)


@offered()
def number_strongly_connected_components(G: View) -> int:
    return G.graph.components(strong=True).count


@offered()
def is_strongly_connected(G: View) -> bool:
    G.require_some(_NULL_GRAPH)
    return number_strongly_connected_components(G) == 1


@offered()
def is_semiconnected(G: View) -> bool:
    """It is if one path runs through all strong components, so that each has a generation."""
    G.require_some(_NULL_GRAPH)
    return G.graph.generations(True).count == number_strongly_connected_components(G)


def _arcs_between(G: View, vertex: Array, group: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, in chunks, the groups at the two ends of each arc that leaves its group."""
    order = vertex.argsort()
    vertex, group = vertex[order], group[order]
    for sources, targets in G.graph.edges():
        tails, heads = group[vertex.searchsorted(sources)], group[vertex.searchsorted(targets)]
        yield tails[tails != heads], heads[tails != heads]


@offered(default_only("scc"))
def condensation(G: View, scc: None) -> Any:
    """As in NetworkX's, each component's number is above those that it has arcs to."""
    groups, layers = (
        G.graph.components(strong=True).groups(),
        G.graph.generations(True, direction="in"),
    )
    layer = layers.generation[layers.vertex.searchsorted([group[0] for group in groups])]
    members = [set(G.nodes(groups[i])) for i in layer.argsort(kind="stable").tolist()]
    mapping = {node: number for number, nodes in enumerate(members) for node in nodes}
    result = nx.DiGraph(mapping=mapping)
    result.add_nodes_from((number, {"members": nodes}) for number, nodes in enumerate(members))
    ids = G.all_ids()
    for tails, heads in _arcs_between(G, ids, np.array([mapping[v] for v in G.nodes(ids)], int)):
        result.add_edges_from(zip(tails.tolist(), heads.tolist(), strict=True))
    return result


@offered()
def attracting_components(G: View) -> Sets:
    """They are those from which no path of components leads on."""
    layers = G.graph.generations(True, direction="in")
    last = set(layers.vertex[layers.generation == 0].tolist())
    groups = G.graph.components(strong=True).groups()
    yield from (set(G.nodes(group)) for group in groups if group[0] in last)


@offered()
def number_attracting_components(G: View) -> int:
    return len(list(attracting_components(G)))


@offered()
def is_attracting_component(G: View) -> bool:
    return number_strongly_connected_components(G) == 1


@offered()
def articulation_points(G: View) -> Iterator[Any]:
    yield from G.nodes(G.graph.cut_vertices())


@offered()
def is_biconnected(G: View) -> bool:
    return G.n > 1 and is_connected(G) and not len(G.graph.cut_vertices())
