"""The distance of each pair, in a table. A search that outgrows it takes a walk's memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.batch.pairs import answer_pairs
from traceless_server.query.run import Batches, Run
from traceless_server.query.sharded import pairs as sharded


def answer(run: Run, query: Query) -> Batches:
    return answer_pairs(run, query, paths=False)


def on_cluster(run: Run, query: Query) -> Batches:
    return sharded.answer_pairs(run, query, paths=False)


def warm(graph: Graph) -> None:
    graph.distances(0, 1)
