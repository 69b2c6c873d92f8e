"""All edges, in ascending order. It takes one batch of memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.edges import edges_from
from traceless_server.query.labels import listed_labels
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of
from traceless_server.query.spans import all_but
from traceless_server.store.graph.ids import NO_NAMES


def answer(run: Run, query: Query) -> Batches:
    run.count(run.graph.shape.vertices)
    scope, listed = search_of(run, query).scope, listed_labels(run, query)
    return edges_from(run, scope, listed, all_but(run, NO_NAMES))


def warm(graph: Graph) -> None:
    list(graph.edges())
