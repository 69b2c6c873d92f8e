"""The neighbours of each id. It takes one batch of memory."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.labels import with_labels
from traceless_server.query.names import find_names
from traceless_server.query.run import Batches, Run


def answer(run: Run, query: Query) -> Batches:
    sources, _, blocked = find_names(run.graph.ids, query)
    for _, positions, heads in run.placement.neighbors(run, query, blocked, [sources]):
        columns = {"query": np.add(positions, query.offset, dtype=np.int64), "vertex": heads}
        yield from with_labels(run, query, columns, sources[positions], heads)


def warm(graph: Graph) -> None:
    graph.neighbors(0).collect()
