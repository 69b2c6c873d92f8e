"""Connected components, as rows of a vertex and the smallest vertex in its component."""

import contextlib

import numpy as np

from traceless import Engine, EventKind
from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless.errors import UnsupportedError
from traceless_server.kernels.forests import flatten, unite
from traceless_server.kernels.sift import VISITED
from traceless_server.query.direction import filter_of
from traceless_server.query.engines import WORK, walk
from traceless_server.query.names import find_names
from traceless_server.query.replay import claim_bytes
from traceless_server.query.run import Batches, Run
from traceless_server.query.spans import all_but
from traceless_server.query.traversal import plan_traversal


def weak_components(run: Run, query: Query) -> Batches:
    """Each tree of a whole-graph BFS is a component, and its root is the smallest vertex in it."""
    if query.engine == Engine.PAPER and run.graph.shape.directed:
        raise UnsupportedError("the paper engine cannot offer weak components: use another")
    if not len(run.graph.buffers.in_arcs):
        yield from _components_without_in_arcs(run, query)
        return
    query = query._replace(direction="both")
    traversal = plan_traversal(run, query, "bfs", [EventKind.DISCOVER], parents=False)
    root = np.uint32(0)
    with contextlib.closing(walk(run, traversal)) as batches:
        for events in batches:
            roots = np.maximum.accumulate(np.where(events.depth == 0, events.vertex, root))
            root = roots[-1] if len(roots) else root
            yield {"vertex": events.vertex, "component": roots}


def _components_without_in_arcs(run: Run, query: Query) -> Batches:
    """No traversal can go against the arcs here, so join their ends in a union-find forest."""
    remedy = "load the graph with reverse=True (--reverse)"
    if query.engine == Engine.IN_PLACE:
        raise UnsupportedError(
            f"the in-place engine needs the in-arcs for weak components: {remedy}, or use auto"
        )
    words, n = run.graph.buffers.out_arcs, run.graph.shape.vertices
    blocked, arcs = find_names(run.graph.ids, query).blocked, filter_of(run, query)
    claim_bytes(run, 4, remedy)
    leader: Array = np.arange(n + 1, dtype=np.uint32)
    leader[blocked] = 0
    with run.holding(exclusive=False):
        tail = 1
        for first in range(n + 2, len(words), WORK):
            run.check()
            with run.computing():
                tail = unite(words, arcs, leader, tail, first, min(first + WORK, len(words)))
    run.tally[VISITED] = n - len(blocked)
    for names in all_but(run, blocked):
        if len(names):
            flatten(leader, int(names[0]), int(names[-1]) + 1)
        yield {"vertex": names, "component": leader[names]}
