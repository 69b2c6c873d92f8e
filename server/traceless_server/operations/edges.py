"""All edges, in ascending order. It takes one batch of memory."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels.sift import VISITED
from traceless_server.query.engines import LARGEST_BATCH
from traceless_server.query.run import Batches, Run


def answer(run: Run, query: Query) -> Batches:
    """Take the lease anew for each batch, so that a slow reader holds nothing."""
    words, shape = run.graph.buffers.out_arcs, run.graph.shape
    run.tally[VISITED] = shape.vertices
    for first in range(shape.vertices + 2, len(words) + 1, LARGEST_BATCH):
        with run.holding(exclusive=False), run.computing():
            heads = words[first : first + LARGEST_BATCH].astype(np.uint32)
            positions = np.arange(first, first + len(heads), dtype=words.dtype)
            tails = words[1 : shape.vertices + 1].searchsorted(positions, "right")
        keep = slice(None) if shape.directed else tails <= heads
        yield {"source": tails[keep].astype(np.uint32), "target": heads[keep]}


def warm(graph: Graph) -> None:
    list(graph.edges())
