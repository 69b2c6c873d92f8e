"""The ids that start with a prefix, found by bisection in the id table. It needs no lease."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.spans import in_batches


def answer(run: Run, query: Query) -> Batches:
    return in_batches(run, run.graph.ids.with_prefix(query.prefix))


def warm(graph: Graph) -> None:
    list(graph.vertices(prefix="1"))
