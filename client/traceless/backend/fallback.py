"""A copy of a Traceless graph, for the functions that NetworkX runs itself.

NetworkX takes 1 for a weight that an edge lacks. If the load left weights out, that would turn
hops into costs with no word, so there it is an error to look an edge's weight up.
"""

from typing import Any

import networkx as nx

from traceless import UnsupportedError
from traceless.backend.graphs import View
from traceless.contract import weights
from traceless.contract.wording import quote


def no_weights(attribute: str) -> UnsupportedError:
    return UnsupportedError(
        f"this call goes by the edges' {quote(attribute)}, and the graph's weights were left out "
        "when it was loaded: pass weight=None to count hops, or give NetworkX the source itself"
    )


class _Attributes(dict[Any, Any]):
    """Those of an edge in a graph that NetworkX derives from the copy, and may return."""

    def is_lost(self, name: Any) -> bool:
        return weights.is_name(name)

    def __contains__(self, name: Any) -> bool:
        if not (is_there := super().__contains__(name)) and self.is_lost(name):
            raise no_weights(name)
        return is_there

    def __missing__(self, name: Any) -> Any:
        raise no_weights(name) if self.is_lost(name) else KeyError(name)

    def get(self, name: Any, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


class _NoAttributes(_Attributes):
    """Those of an edge in the copy itself, where any name that is asked for may be a weight's."""

    def is_lost(self, name: Any) -> bool:
        return isinstance(name, str)


class _Guarded:
    edge_attr_dict_factory = _Attributes

    def to_directed_class(self) -> type:
        return DiGraph

    def to_undirected_class(self) -> type:
        return Graph


class Graph(_Guarded, nx.Graph):  # type: ignore[misc]
    pass


class DiGraph(_Guarded, nx.DiGraph):  # type: ignore[misc]
    pass


def as_networkx(graph: View) -> Any:
    result = nx.DiGraph() if graph.directed else nx.Graph()
    if weights.were_dropped(graph.graph.info.report):
        result = DiGraph() if graph.directed else Graph()
        result.edge_attr_dict_factory = _NoAttributes
    result.add_nodes_from(graph.nodes(graph.all_ids()))
    for sources, targets in graph.graph.edges():
        result.add_edges_from(graph.pairs(sources, targets))
    return result
