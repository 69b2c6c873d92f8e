"""`networkx.algorithms.components`. NetworkX itself refuses a graph of the wrong direction."""

from collections.abc import Iterator
from typing import Any

import networkx as nx

from traceless import Components
from traceless.backend.graphs import Adapter
from traceless.backend.limits import default_only, offered

Sets = Iterator[set[Any]]

_NULL_GRAPH = "Connectivity is undefined for the null graph."


def _sets(G: Adapter, found: Components) -> Sets:
    """Return the components as sets of nodes, in the order in which the server found them."""
    groups = {group[0]: group for group in found.groups()}
    return (set(G.nodes(groups[first])) for first in dict.fromkeys(found.component.tolist()))


@offered(also="weakly_connected_components")
def connected_components(G: Adapter) -> Sets:
    yield from _sets(G, G.graph.components())


@offered(also="number_weakly_connected_components")
def number_connected_components(G: Adapter) -> int:
    return G.graph.components().count


@offered(also="is_weakly_connected")
def is_connected(G: Adapter) -> bool:
    G.require_some(_NULL_GRAPH)
    return number_connected_components(G) == 1


@offered()
def node_connected_component(G: Adapter, n: Any) -> set[Any]:
    [start] = G.find([n])
    if start is None:
        raise KeyError(n)
    return set(G.nodes(G.graph.bfs(start, fields="vertex").collect().vertex))


@offered()
def strongly_connected_components(G: Adapter) -> Sets:
    yield from _sets(G, G.graph.components(strong=True))


@offered(default_only("source"))
def kosaraju_strongly_connected_components(G: Adapter, source: None) -> Sets:
    return strongly_connected_components(G)


@offered()
def number_strongly_connected_components(G: Adapter) -> int:
    return G.graph.components(strong=True).count


@offered()
def is_strongly_connected(G: Adapter) -> bool:
    G.require_some(_NULL_GRAPH)
    return number_strongly_connected_components(G) == 1


@offered()
def is_semiconnected(G: Adapter) -> bool:
    """A path runs through all strong components just if no two of them share a generation."""
    G.require_some(_NULL_GRAPH)
    return G.graph.generations(True).count == number_strongly_connected_components(G)


def _arcs_between(G: Adapter, found: Components) -> Iterator[tuple[Any, Any]]:
    """Yield the components at the two ends of each arc that leaves its own."""
    order = found.vertex.argsort()
    vertex, group = found.vertex[order], found.component[order]
    for sources, targets in G.graph.edges():
        tails, heads = group[vertex.searchsorted(sources)], group[vertex.searchsorted(targets)]
        leaving = tails != heads
        yield from zip(tails[leaving].tolist(), heads[leaving].tolist(), strict=True)


@offered(default_only("scc"))
def condensation(G: Adapter, scc: None) -> Any:
    """As in NetworkX's, each component's number is above those that it has arcs to."""
    found = G.graph.components(strong=True)
    dag = nx.DiGraph()
    dag.add_nodes_from(found.component.tolist())
    dag.add_edges_from(_arcs_between(G, found))
    # The server's order is NetworkX's own, and this keeps it, unless a giant component came first.
    finished = nx.dfs_postorder_nodes(dag, backend="networkx")
    number = {component: place for place, component in enumerate(finished)}
    groups = sorted(found.groups(), key=lambda group: number[group[0]])
    members = [set(G.nodes(group)) for group in groups]
    result = nx.DiGraph(mapping={node: i for i, nodes in enumerate(members) for node in nodes})
    result.add_nodes_from((i, {"members": nodes}) for i, nodes in enumerate(members))
    result.add_edges_from((number[tail], number[head]) for tail, head in dag.edges)
    return result


@offered()
def attracting_components(G: Adapter) -> Sets:
    """These are the strong components that no arc leaves."""
    layers = G.graph.generations(True, direction="in")
    last = set(layers.vertex[layers.generation == 0].tolist())
    groups = G.graph.components(strong=True).groups()
    yield from (set(G.nodes(group)) for group in groups if group[0] in last)


@offered()
def number_attracting_components(G: Adapter) -> int:
    return len(list(attracting_components(G)))


@offered()
def is_attracting_component(G: Adapter) -> bool:
    return number_strongly_connected_components(G) == 1


@offered()
def articulation_points(G: Adapter) -> Iterator[Any]:
    yield from G.nodes(G.graph.cut_vertices())


@offered()
def is_biconnected(G: Adapter) -> bool:
    return G.n > 1 and is_connected(G) and not len(G.graph.cut_vertices())
