"""`networkx.algorithms`: components, acyclic graphs, bridges, two colours and forests.

For components, NetworkX itself refuses a graph of the wrong direction.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from traceless import Components, CycleError, Generations
from traceless.backend.graphs import Adapter
from traceless.backend.limits import default_only, limited, no_parallel_edges, unit_weights

Sets = Iterator[set[Any]]

_NULL_GRAPH = "Connectivity is undefined for the null graph."

_UNDIRECTED = "Topological sort not defined on undirected graphs."
_CYCLE = "Graph contains a cycle or graph changed during iteration"


def _sets(G: Adapter, found: Components) -> Sets:
    """Return the components as sets of nodes, in the order in which the server found them."""
    groups = {group[0]: group for group in found.groups()}
    return (set(G.nodes(groups[first])) for first in dict.fromkeys(found.component.tolist()))


def connected_components(G: Adapter) -> Sets:
    yield from _sets(G, G.graph.components())


def number_connected_components(G: Adapter) -> int:
    return G.graph.components().count


def is_connected(G: Adapter) -> bool:
    G.require_some(_NULL_GRAPH)
    return number_connected_components(G) == 1


weakly_connected_components = connected_components
number_weakly_connected_components = number_connected_components
is_weakly_connected = is_connected


def node_connected_component(G: Adapter, n: Any) -> set[Any]:
    [start] = G.find([n])
    if start is None:
        raise KeyError(n)
    return G.reached(start)


def strongly_connected_components(G: Adapter) -> Sets:
    yield from _sets(G, G.graph.components(strong=True))


@limited(default_only("source"))
def kosaraju_strongly_connected_components(G: Adapter, source: None) -> Sets:
    return strongly_connected_components(G)


def number_strongly_connected_components(G: Adapter) -> int:
    return G.graph.components(strong=True).count


def is_strongly_connected(G: Adapter) -> bool:
    G.require_some(_NULL_GRAPH)
    return number_strongly_connected_components(G) == 1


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


@limited(default_only("scc"))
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


def attracting_components(G: Adapter) -> Sets:
    """These are the strong components that no arc leaves."""
    layers = G.graph.generations(True, direction="in")
    last = set(layers.vertex[layers.generation == 0].tolist())
    groups = G.graph.components(strong=True).groups()
    yield from (set(G.nodes(group)) for group in groups if group[0] in last)


def number_attracting_components(G: Adapter) -> int:
    return len(list(attracting_components(G)))


def is_attracting_component(G: Adapter) -> bool:
    return number_strongly_connected_components(G) == 1


def articulation_points(G: Adapter) -> Iterator[Any]:
    yield from G.nodes(G.graph.cut_vertices())


def is_biconnected(G: Adapter) -> bool:
    return G.n > 1 and is_connected(G) and not len(G.graph.cut_vertices())


def descendants(G: Adapter, source: Any) -> set[Any]:
    return G.reached(G.require(source), min_depth=1)


def ancestors(G: Adapter, source: Any) -> set[Any]:
    return G.reached(G.require(source), min_depth=1, direction="in")


def has_cycle(G: Adapter) -> bool:
    if not G.directed:
        raise nx.NetworkXError(_UNDIRECTED)
    return G.graph.find_cycle() is not None


def is_directed_acyclic_graph(G: Adapter) -> bool:
    return G.directed and not has_cycle(G)


def _generations(G: Adapter) -> Generations:
    if not G.directed:
        raise nx.NetworkXError(_UNDIRECTED)
    try:
        return G.graph.generations()
    except CycleError:
        raise nx.NetworkXUnfeasible(_CYCLE) from None


def topological_generations(G: Adapter) -> Iterator[list[Any]]:
    yield from map(G.nodes, _generations(G).groups())


def topological_sort(G: Adapter) -> Iterator[Any]:
    yield from itertools.chain.from_iterable(topological_generations(G))


@limited(unit_weights)
def dag_longest_path_length(G: Adapter, weight: Any, default_weight: int) -> int:
    return max(_generations(G).count - 1, 0)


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


@limited(no_parallel_edges)
def bridges(G: Adapter, root: Any) -> Iterator[tuple[Any, Any]]:
    start = None if root is None else G.require(root, "Root node {} is not in graph")
    sources, targets = G.graph.bridges()
    if start is not None:
        near = set(G.graph.bfs(start, fields="vertex").collect().vertex.tolist())
        keep = np.fromiter(map(near.__contains__, sources.tolist()), bool)
        sources, targets = sources[keep], targets[keep]
    yield from G.pairs(sources, targets)


@limited(no_parallel_edges)
def has_bridges(G: Adapter, root: Any) -> bool:
    return next(bridges(G, root), None) is not None


def is_bipartite(G: Adapter) -> bool:
    return G.graph.bipartition() is not None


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


@limited(no_parallel_edges)
def is_forest(G: Adapter) -> bool:
    return _forest_size(G) is not None


@limited(no_parallel_edges)
def is_tree(G: Adapter) -> bool:
    return _forest_size(G) == 1
