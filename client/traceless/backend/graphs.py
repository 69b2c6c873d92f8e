"""A Traceless graph as NetworkX sees it, and a NetworkX graph as Traceless does."""

import functools
import importlib
import weakref
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, cast

import networkx as nx
import numpy as np

from traceless import Graph
from traceless.contract.columns import Array
from traceless.contract.id_lists import VertexId, is_id

_MOST_OPEN = 16


class Adapter:
    """A Traceless graph whose nodes are its ids. As in NetworkX, 7 and "7" differ."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    @property
    def graph(self) -> Graph:
        return self._graph

    @property
    def n(self) -> int:
        return self.graph.info.vertices

    @property
    def directed(self) -> bool:
        return self.graph.info.directed

    def id(self, node: Any) -> VertexId | None:
        """Return the id that a node would have, or None if it could have none."""
        if self.graph.info.id_type == "string":
            return node if isinstance(node, str) and is_id(node) else None
        is_whole = isinstance(node, float | np.floating) and node.is_integer()
        return int(node) if is_whole or isinstance(node, int | np.integer) else None

    def nodes(self, ids: Array | list[Any]) -> list[Any]:
        return ids if isinstance(ids, list) else list(ids.tolist())

    def find(self, nodes: Iterable[Any]) -> list[Any]:
        """Return each node's id, or None if it is not in the graph. It takes one call."""
        ids = [self.id(node) for node in nodes]
        present = iter(self.graph.contains([v for v in ids if v is not None]).tolist())
        return [v if v is not None and next(present) else None for v in ids]

    def require(self, node: Any, not_found: str = "") -> Any:
        """Return a node's id. `not_found` has NetworkX's words, if it raises `NodeNotFound`."""
        [found] = self.find([node])
        if found is None and not_found:
            raise nx.NodeNotFound(not_found.format(node))
        if found is None:
            kind = "digraph" if self.directed else "graph"
            raise nx.NetworkXError(f"The node {node} is not in the {kind}.")
        return found

    def bunch(self, nodes: Any) -> list[Any]:
        """Return the ids of one node, or of those of several that are in the graph."""
        if (single := self.find([nodes])) != [None]:
            return single
        if not isinstance(nodes, Iterable):
            raise nx.NetworkXError(f"Node {nodes} is not in the graph.")
        return [found for found in self.find(nodes) if found is not None]

    def require_some(self, message: str) -> None:
        if not self.n:
            raise nx.NetworkXPointlessConcept(message)

    def reached(self, start: Any, **options: Any) -> set[Any]:
        """Return the nodes of a BFS from this id."""
        return set(self.nodes(self.graph.bfs(start, fields="vertex", **options).collect().vertex))

    def all_ids(self) -> Array:
        return np.concatenate(list(self.graph.vertices()))

    def pairs(self, firsts: Array, seconds: Array) -> Iterator[tuple[Any, Any]]:
        return zip(self.nodes(firsts), self.nodes(seconds), strict=True)


class Converted(Adapter):
    """A NetworkX graph, opened in this process. A node's id is its place among the nodes.

    NetworkX caches it on the original, so it can be pickled and copied along with that. An open
    graph holds file descriptors, so only the latest few stay open.
    """

    __networkx_backend__ = "traceless"
    _opened: ClassVar[deque["weakref.ref[Converted]"]] = deque()

    def __init__(self, original: Any) -> None:
        self.original = original
        self._nodes, self._directed = list(original), original.is_directed()
        self._ids = ids = {node: place for place, node in enumerate(self._nodes)}
        ends = (ids[node] for edge in original.edges() for node in edge)
        self._edges = np.fromiter(ends, np.int64).reshape(-1, 2)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "graph"}

    @functools.cached_property
    def graph(self) -> Graph:
        server = importlib.import_module("traceless_server")
        self._opened.append(weakref.ref(self))
        if len(self._opened) > _MOST_OPEN and (oldest := self._opened.popleft()()):
            vars(oldest).pop("graph", None)
        if not self._nodes:
            empty = nx.DiGraph() if self._directed else nx.Graph()
            return cast(Graph, server.open(empty, reverse=self._directed))
        options = {"vertices": np.arange(len(self._nodes)), "directed": self._directed}
        return cast(Graph, server.open(tuple(self._edges.T), reverse=self._directed, **options))

    def id(self, node: Any) -> VertexId | None:
        try:
            return self._ids.get(node)
        except TypeError:  # what cannot be hashed is no node
            return None

    def nodes(self, ids: Array | list[Any]) -> list[Any]:
        return [self._nodes[place] for place in super().nodes(ids)]

    def find(self, nodes: Iterable[Any]) -> list[Any]:
        return [self.id(node) for node in nodes]


class OfAView:
    """Stands in NetworkX's cache for a view, whose cache is not cleared when its base changes."""

    __networkx_backend__ = "traceless"

    def __init__(self, original: Any) -> None:
        self.original = original
