"""The neighbours of each id. It takes one batch of memory."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.labels import listed_labels, with_labels
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of


def answer(run: Run, query: Query) -> Batches:
    (sources, _, scope, *_), listed = search_of(run, query), listed_labels(run, query)
    for _, positions, heads in run.placement.neighbors(run, scope, [sources]):
        columns = {"query": np.add(positions, query.offset, dtype=np.int64), "vertex": heads}
        yield from with_labels(run, scope, listed, columns, sources[positions], heads)


def warm(graph: Graph) -> None:
    graph.neighbors(0).collect()
