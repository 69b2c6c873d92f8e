"""Weak components: a BFS, or 4 bytes a vertex of scratch memory if small or without in-arcs."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.structure.weak import weak_components


def answer(run: Run, query: Query) -> Batches:
    return weak_components(run, query)


def warm(graph: Graph) -> None:
    graph.components()
    graph.components(engine="in-place")
