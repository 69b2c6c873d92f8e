"""The neighbours of each id. It takes one batch of memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels.batch import rows
from traceless_server.query.batches import Stepper
from traceless_server.query.labels import with_labels
from traceless_server.query.names import find_names
from traceless_server.query.run import Batches, Run


def answer(run: Run, query: Query) -> Batches:
    sources, _, blocked = find_names(run.graph.ids, query)
    stepper = Stepper(run, query, blocked, hashed=False)
    for found in stepper.to_the_end(rows.neighbors, sources):
        columns = {"query": stepper.positions(found.query), "vertex": found.vertex}
        yield from with_labels(run, query, columns, sources[found.query], found.vertex)


def warm(graph: Graph) -> None:
    graph.neighbors(0).collect()
