"""A shortest path for each pair. It takes what `distances` does.

Where one walk serves several pairs, it also takes 8 bytes a vertex in the spool, and 4 of scratch.
"""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of


def answer(run: Run, query: Query) -> Batches:
    return run.placement.pairs(run, search_of(run, query), True)


def warm(graph: Graph) -> None:
    graph.shortest_paths(0, [1, 2], engine="in-place")
