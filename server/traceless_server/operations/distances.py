"""The distance of each pair, in a hash table. A search that outgrows it becomes a walk."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of


def answer(run: Run, query: Query) -> Batches:
    return run.placement.pairs(run, search_of(run, query), False)


def warm(graph: Graph) -> None:
    graph.distances(0, 1)
