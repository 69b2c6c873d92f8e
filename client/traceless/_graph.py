"""A graph with blocking calls, the same whether it is on a server or in this process."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Self, TypeVar

from traceless import _questions as questions
from traceless._gather import gather
from traceless._questions import Question, Series, requests
from traceless._questions.methods import method
from traceless._reading import BaseGraph, Progress
from traceless._structure import Subgraph
from traceless._types import GraphInfo, UpdateReport
from traceless._walk import Stream, Walk
from traceless.contract.id_lists import is_id
from traceless.contract.loading import Update
from traceless.contract.query import Backend, Query

T = TypeVar("T")


class Graph(BaseGraph):
    """A graph to ask questions of. Threads may share it.

    Get one from `Client.load`, `Client.graph` or `traceless_server.open`. Many of NetworkX's
    functions take it in place of their own graphs.
    """

    def __init__(self, backend: Backend, info: GraphInfo) -> None:
        self._backend, self.info = backend, info

    def _walk(self, query: Query) -> Walk:
        return Walk(self._backend, Progress(self.info, query))

    def _stream(self, query: Query) -> Stream:
        return Stream(self._backend, Progress(self.info, query))

    def _ask(self, question: Question[T]) -> T:
        with contextlib.closing(self._backend.run(question.query)) as parts:
            return question.read(gather(parts, self.info.vertices))

    def _extract(self, question: Question[Callable[[GraphInfo], Subgraph]]) -> Subgraph:
        return self._ask(question)(self.info)

    def _iterate(self, series: Series[T]) -> Iterator[T]:
        with contextlib.closing(self._backend.run(series.query)) as parts:
            for part in parts:
                yield from series.read(part)

    def _update(self, update: Update) -> UpdateReport:
        report = self._backend.update(update)
        self.info = report.info
        return report

    update = method(requests.update, _update)
    bfs = method(questions.bfs, _walk)
    dfs = method(questions.dfs, _walk)
    reachable = method(questions.reachable, _ask)
    shortest_path = method(questions.shortest_path, _ask)
    components = method(questions.components, _ask)
    topological_order = method(questions.topological_order, _ask)
    generations = method(questions.generations, _ask)
    find_cycle = method(questions.find_cycle, _ask)
    bridges = method(questions.bridges, _ask)
    cut_vertices = method(questions.cut_vertices, _ask)
    bipartition = method(questions.bipartition, _ask)
    subgraph = method(questions.subgraph, _extract)
    edges = method(questions.edges, _iterate)
    vertices = method(questions.vertices, _iterate)
    contains = method(questions.contains, _ask)
    degrees = method(questions.degrees, _ask)
    neighbors = method(questions.neighbors, _stream)
    neighborhoods = method(questions.neighborhoods, _stream)
    sample = method(questions.sample, _stream)
    distances = method(questions.distances, _ask)
    shortest_paths = method(questions.shortest_paths, _ask)
    all_shortest_paths = method(questions.all_shortest_paths, _iterate)

    def __contains__(self, vertex: object) -> bool:
        """Tell whether one id is a vertex. Each test is a call, so use `contains` for many."""
        return is_id(vertex) and bool(self.contains([vertex])[0])

    def verify(self) -> bool:
        """Tell whether the live buffer matches its checksum at load."""
        return self._backend.verify()

    def close(self) -> None:
        """Free a graph that was opened in this process. One on a server is left as it is."""
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
