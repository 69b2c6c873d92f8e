"""Every shortest path. A search that reaches over 32,768 vertices takes scratch memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of


def answer(run: Run, query: Query) -> Batches:
    return run.placement.all_paths(run, search_of(run, query))


def warm(graph: Graph) -> None:
    list(graph.all_shortest_paths(0, 1))
