"""The ids that start with a prefix, found by bisection in the id table. It needs no lease."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels import sift
from traceless_server.query.engines import LARGEST_BATCH
from traceless_server.query.run import Batches, Run


def answer(run: Run, query: Query) -> Batches:
    for span in run.graph.ids.with_prefix(query.prefix):
        run.tally[sift.VISITED] += len(span)
        for first in span[::LARGEST_BATCH]:
            run.check()
            yield {
                "vertex": np.arange(first, min(first + LARGEST_BATCH, span.stop), dtype=np.uint32)
            }
    if not run.tally[sift.VISITED]:
        yield {"vertex": np.empty(0, np.uint32)}


def warm(graph: Graph) -> None:
    list(graph.vertices(prefix="1"))
