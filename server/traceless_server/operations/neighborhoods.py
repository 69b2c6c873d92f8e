"""A BFS from each id, in a hash table. One that outgrows that takes a walk's memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of


def answer(run: Run, query: Query) -> Batches:
    return run.placement.neighborhoods(run, search_of(run, query))


def warm(graph: Graph) -> None:
    graph.neighborhoods(0, None).collect()
