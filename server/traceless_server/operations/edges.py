"""All edges, in ascending order. It takes one batch of memory."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels.sift import VISITED
from traceless_server.query.direction import adjacency_of, filter_of
from traceless_server.query.labels import for_each_label, with_labels
from traceless_server.query.run import Batches, Run
from traceless_server.query.spans import all_but
from traceless_server.query.walks.engines import LARGEST_BATCH
from traceless_server.store.graph.ids import NO_NAMES


def answer(run: Run, query: Query) -> Batches:
    """Take the lease anew for each batch, so that a slow reader holds nothing."""
    words, shape = run.graph.buffers.out_arcs, run.graph.shape
    run.tally[VISITED], allowed = shape.vertices, filter_of(run, query).allowed
    if query.with_labels:
        run.graph.labels.require()
    for first in range(shape.vertices + 2, len(words) + 1, LARGEST_BATCH):
        with run.holding(exclusive=False), run.computing():
            heads = words[first : first + LARGEST_BATCH].astype(np.uint32)
            positions = np.arange(first, first + len(heads), dtype=words.dtype)
            tails = words[1 : shape.vertices + 1].searchsorted(positions, "right")
        keep = np.full(len(heads), True) if shape.directed else tails <= heads
        codes = run.graph.labels.codes()[first - shape.vertices - 2 :][: len(heads)]
        if len(allowed):
            keep &= allowed.view(bool)[codes]
        edges = {"source": tails[keep].astype(np.uint32), "target": heads[keep]}
        if query.with_labels:
            yield from for_each_label(run, query, edges, codes[keep, None].astype(np.int64))
        else:
            yield edges


def on_cluster(run: Run, query: Query) -> Batches:
    adjacency, shape = adjacency_of(run, query, NO_NAMES), run.graph.shape
    run.tally[VISITED] = shape.vertices
    for names in all_but(run, NO_NAMES):
        for positions, heads in adjacency.pieces(names.astype(np.int64)):
            keep = shape.directed | (names[positions] <= heads)
            edges = {"source": names[positions[keep]], "target": heads[keep]}
            yield from with_labels(run, query, edges, *edges.values())


def warm(graph: Graph) -> None:
    list(graph.edges())
