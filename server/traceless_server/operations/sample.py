"""A random tree from each id. One of over 32,768 rows takes scratch memory for its table."""

import numpy as np

from traceless import Graph
from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless.errors import InvalidArgumentError
from traceless_server.kernels.batch.sample import Sampling, sample
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.direction import adjacency_of
from traceless_server.query.names import find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.sharded import trees


def _plan(run: Run, query: Query) -> tuple[Sampling, Array]:
    """Return what to sample, and the blocked names."""
    if not query.fanout:
        raise InvalidArgumentError("fanout (--fanout) is required: give a count for each hop")
    sources, _, blocked = find_names(run.graph.ids, query)
    return Sampling(sources, np.array(query.fanout, np.int64), query.seed, query.offset), blocked


def answer(run: Run, query: Query) -> Batches:
    plan, blocked = _plan(run, query)
    stepper = Stepper(run, query, blocked, hashed=False)
    yield from map(stepper.tree_columns, stepper.to_the_end(sample, plan))


def on_cluster(run: Run, query: Query) -> Batches:
    plan, blocked = _plan(run, query)
    yield from trees.sample(run, adjacency_of(run, query, blocked), plan)


def warm(graph: Graph) -> None:
    graph.sample(0).collect()
