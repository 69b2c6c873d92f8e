"""Whether each id is a vertex. It reads only the id table, and so needs no lease."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels import sift
from traceless_server.query.run import Batches, Run
from traceless_server.query.walks.engines import LARGEST_BATCH


def answer(run: Run, query: Query) -> Batches:
    for first in range(0, max(len(query.sources), 1), LARGEST_BATCH):
        run.check()
        is_present = run.graph.ids.find(query.sources[first : first + LARGEST_BATCH])[0] > 0
        run.tally[sift.VISITED] += np.count_nonzero(is_present)
        yield {"present": is_present}


def warm(graph: Graph) -> None:
    graph.contains(0)
