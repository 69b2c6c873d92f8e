"""A graph with blocking calls, the same whether it is on a server or in this process."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Self, TypeVar

from traceless._gather import gather
from traceless._questions import many, requests, structure, walks
from traceless._questions.methods import method
from traceless._questions.shared import Question, Series
from traceless._reading import BaseGraph, Progress
from traceless._structure import Subgraph
from traceless._types import GraphInfo, UpdateReport
from traceless._walk import Stream, Walk
from traceless.contract.id_lists import is_id
from traceless.contract.loading import Update
from traceless.contract.query import Query, Transport

T = TypeVar("T")


class Graph(BaseGraph):
    """A graph to ask questions of. Threads may share it.

    Get one from `Client.load`, `Client.graph` or `traceless_server.open`. Many of NetworkX's
    functions take it in place of their own graphs.
    """

    def __init__(self, transport: Transport, info: GraphInfo) -> None:
        self._transport, self.info = transport, info

    def _walk(self, query: Query) -> Walk:
        return Walk(self._transport, Progress(self.info, query))

    def _stream(self, query: Query) -> Stream:
        return Stream(self._transport, Progress(self.info, query))

    def _ask(self, question: Question[T]) -> T:
        parts = self._transport.run(question.query._replace(drained=True))
        try:
            return question.read(gather(parts, self.info.vertices))
        finally:
            parts.close()

    def _extract(self, question: Question[Callable[[GraphInfo], Subgraph]]) -> Subgraph:
        return self._ask(question)(self.info)

    def _iterate(self, series: Series[T]) -> Iterator[T]:
        with contextlib.closing(self._transport.run(series.query)) as parts:
            for part in parts:
                yield from series.read(part)

    def _update(self, update: Update) -> UpdateReport:
        report = self._transport.update(update)
        self.info = report.info
        return report

    update = method(requests.update, _update)
    bfs = method(walks.bfs, _walk)
    dfs = method(walks.dfs, _walk)
    reachable = method(walks.reachable, _ask)
    shortest_path = method(walks.shortest_path, _ask)
    components = method(structure.components, _ask)
    topological_order = method(structure.topological_order, _ask)
    generations = method(structure.generations, _ask)
    find_cycle = method(structure.find_cycle, _ask)
    bridges = method(structure.bridges, _ask)
    cut_vertices = method(structure.cut_vertices, _ask)
    bipartition = method(structure.bipartition, _ask)
    subgraph = method(structure.subgraph, _extract)
    edges = method(many.edges, _iterate)
    vertices = method(many.vertices, _iterate)
    contains = method(many.contains, _ask)
    degrees = method(many.degrees, _ask)
    neighbors = method(many.neighbors, _stream)
    neighborhoods = method(many.neighborhoods, _stream)
    sample = method(many.sample, _stream)
    distances = method(walks.distances, _ask)
    shortest_paths = method(walks.shortest_paths, _ask)
    all_shortest_paths = method(walks.all_shortest_paths, _iterate)

    def __contains__(self, vertex: object) -> bool:
        """Tell whether one id is a vertex. Each test is a call, so use `contains` for many."""
        return is_id(vertex) and bool(self.contains([vertex])[0])

    def verify(self) -> bool:
        """Tell whether the live buffer matches its checksum at load."""
        return self._transport.verify()

    def close(self) -> None:
        """Free a graph that was opened in this process. One on a server is left as it is."""
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
