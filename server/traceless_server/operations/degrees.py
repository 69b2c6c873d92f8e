"""The number of arcs of each id, or of every vertex. It takes one batch of memory."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless.errors import InvalidArgumentError
from traceless_server.kernels.batch import rows
from traceless_server.kernels.batch.steps import NEXT
from traceless_server.query.batches import Stepper
from traceless_server.query.engines import LARGEST_BATCH
from traceless_server.query.names import find_names
from traceless_server.query.run import Batches, Run


def answer(run: Run, query: Query) -> Batches:
    sources, _, blocked = find_names(run.graph.ids, query)
    if query.all_vertices and len(sources):
        raise InvalidArgumentError("all_vertices takes the place of sources: give one of them")
    end, step = run.graph.shape.vertices + 1, 8 * LARGEST_BATCH
    everyone = (np.arange(first, min(first + step, end)) for first in range(1, max(end, 2), step))
    stepper = Stepper(run, query, blocked, hashed=False)
    for names in everyone if query.all_vertices else [sources]:
        stepper.table.state[NEXT] = 0
        for found in stepper.to_the_end(rows.degrees, names):
            ids = {"vertex": found.vertex} if query.all_vertices and query.with_ids else {}
            yield ids | {"degree": np.add(found.depth, found.parent, dtype=np.int64)}


def warm(graph: Graph) -> None:
    graph.degrees(0)
