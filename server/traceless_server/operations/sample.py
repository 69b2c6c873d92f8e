"""A random tree from each id. One of over 32,768 rows takes scratch memory."""

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless.errors import InvalidArgumentError
from traceless_server.kernels.batch.sample import Sampling
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of


def answer(run: Run, query: Query) -> Batches:
    if not query.fanout:
        raise InvalidArgumentError("fanout (--fanout) is required: give a count for each hop")
    search = search_of(run, query)
    plan = Sampling(search.sources, np.array(query.fanout, np.int64), query.seed, query.offset)
    return run.placement.sample(run, search.scope, plan)


def warm(graph: Graph) -> None:
    graph.sample(0).collect()
