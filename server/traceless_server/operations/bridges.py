"""Bridges: a DFS, 18 bytes a vertex in the spool, and 5 of scratch memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.structure.cuts import Cuts


def answer(run: Run, query: Query) -> Batches:
    return Cuts(run, query, "bridges").bridges()


def warm(graph: Graph) -> None:
    graph.bridges()
