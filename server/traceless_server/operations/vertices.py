"""All vertices, in ascending order. It takes one batch of memory."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels.sift import VISITED
from traceless_server.query.engines import LARGEST_BATCH
from traceless_server.query.run import Batches, Run


def answer(run: Run, query: Query) -> Batches:
    run.tally[VISITED] = n = run.graph.shape.vertices
    for first in range(1, n + 1, LARGEST_BATCH):
        run.check()
        yield {"vertex": np.arange(first, min(first + LARGEST_BATCH, n + 1), dtype=np.uint32)}


def warm(graph: Graph) -> None:
    list(graph.vertices())
