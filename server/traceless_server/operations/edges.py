"""All edges, in ascending order. It takes one batch of memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.edges import edges_from
from traceless_server.query.run import Batches, Run
from traceless_server.query.spans import all_but
from traceless_server.store.graph.ids import NO_NAMES


def answer(run: Run, query: Query) -> Batches:
    run.count(run.graph.shape.vertices)
    return edges_from(run, query, all_but(run, NO_NAMES))


def warm(graph: Graph) -> None:
    list(graph.edges())
