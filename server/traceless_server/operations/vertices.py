"""All vertices, in ascending order. It takes one batch of memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.spans import in_batches


def answer(run: Run, query: Query) -> Batches:
    return in_batches(run, [range(1, run.graph.shape.vertices + 1)])


def warm(graph: Graph) -> None:
    list(graph.vertices())
