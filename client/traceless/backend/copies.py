"""Copies of a Traceless graph in NetworkX's own classes, which its other functions run on.

NetworkX takes 1 for a weight that an edge lacks. Where the load left weights out, that would turn
hops into costs with no word. So there, looking an edge's weight up is an error.
"""

import inspect
from typing import Any

import networkx as nx

from traceless import UnsupportedError
from traceless.backend.graphs import Adapter, Converted
from traceless.contract.columns import Array
from traceless.contract.wording import quote
from traceless.ingest.guessing import weights

_WEIGHT_BLIND = (
    "networkx.algorithms.centrality.subgraph_alg",
    "networkx.algorithms.communicability_alg",
)
"""These modules read the weights into a matrix, and then replace them by ones."""


def _is_blind_call() -> bool:
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") not in _WEIGHT_BLIND:
        frame = frame.f_back
    return frame is not None


class _Attributes(dict[Any, Any]):
    """An edge's attributes. It passes the loss of its weight on to the edges that copy them."""

    __slots__ = ()

    def is_lost(self, name: Any) -> bool:
        return False

    def update(self, other: Any = (), /, **more: Any) -> None:
        if isinstance(other, _NoWeight):
            self.__class__ = _NoWeight
        super().update(other, **more)

    def copy(self) -> "_Attributes":
        return _NoWeight(self) if isinstance(self, _NoWeight) else _Attributes(self)

    def __contains__(self, name: Any) -> bool:
        if not (is_there := super().__contains__(name)):
            self._refuse_if_lost(name)
        return is_there

    def __missing__(self, name: Any) -> Any:
        self._refuse_if_lost(name)
        raise KeyError(name)

    def get(self, name: Any, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def _refuse_if_lost(self, name: Any) -> None:
        if self.is_lost(name) and not _is_blind_call():
            raise UnsupportedError(
                f"this call goes by the edges' {quote(name)}, but their attributes and weights "
                "were left out when the graph was loaded: pass weight=None to count hops, or give "
                "NetworkX the source itself"
            )


class _NoWeight(_Attributes):
    """An edge that had a weight. NetworkX may return it, so other names are merely absent."""

    __slots__ = ()

    def is_lost(self, name: Any) -> bool:
        return weights.is_name(name)


class _NoneAtAll(_NoWeight):
    """An edge of a call's own argument, where any name that is asked for may be a weight's."""

    __slots__ = ()

    def is_lost(self, name: Any) -> bool:
        return isinstance(name, str)


class _WeightOfOne(_Attributes):
    """An edge of a call's own argument, if the load saw no weights: only "weight" may default."""

    __slots__ = ()

    def is_lost(self, name: Any) -> bool:
        return isinstance(name, str) and name != "weight"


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


def _lost_weights(graph: Adapter) -> bool:
    return not isinstance(graph, Converted) and weights.were_dropped(graph.graph.info.report)


def new_graph(graph: Adapter) -> Any:
    """Return an empty graph of NetworkX's, to copy some of this one into."""
    if _lost_weights(graph):
        return DiGraph() if graph.directed else Graph()
    return nx.DiGraph() if graph.directed else nx.Graph()


def add_edges(copy: Any, graph: Adapter, sources: Array, targets: Array) -> None:
    data = _NoWeight() if _lost_weights(graph) else {}
    copy.add_edges_from((u, v, data) for u, v in graph.pairs(sources, targets))


def as_networkx(graph: Adapter) -> Any:
    """Copy a whole graph, as the argument of one call."""
    result = new_graph(graph)
    result.add_nodes_from(graph.nodes(graph.all_ids()))
    if not isinstance(graph, Converted):
        result.edge_attr_dict_factory = _NoneAtAll if _lost_weights(graph) else _WeightOfOne
    for sources, targets in graph.graph.edges():
        result.add_edges_from(graph.pairs(sources, targets))
    vars(result).pop("edge_attr_dict_factory", None)
    return result
