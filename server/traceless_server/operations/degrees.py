"""The number of arcs of each id, or of every vertex. It takes one batch of memory."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless.errors import InvalidArgumentError
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of
from traceless_server.query.spans import all_but
from traceless_server.query.walks.engines import LARGEST_BATCH
from traceless_server.store.graph.ids import NO_NAMES


def answer(run: Run, query: Query) -> Batches:
    sources, _, scope, *_ = search_of(run, query)
    if query.all_vertices and len(sources):
        raise InvalidArgumentError("all_vertices takes the place of sources: give one of them")
    pieces = (
        all_but(run, NO_NAMES, 8 * LARGEST_BATCH, np.int64) if query.all_vertices else [sources]
    )
    has_ids = query.all_vertices and query.with_ids
    for names, degrees in run.placement.degrees(run, scope, pieces):
        yield {"vertex": names, "degree": degrees} if has_ids else {"degree": degrees}


def warm(graph: Graph) -> None:
    graph.degrees(0)
