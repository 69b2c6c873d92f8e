"""Connected components, as rows of a vertex and the smallest vertex in its component."""

import contextlib

import numpy as np

from traceless import Engine, EventKind
from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.kernels.forests import flatten, unite
from traceless_server.kernels.rows import CACHED
from traceless_server.kernels.scope import Scope
from traceless_server.kernels.sift import VISITED
from traceless_server.query.abilities import Need
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search, search_of
from traceless_server.query.spans import all_but
from traceless_server.query.walks.engines import FIRST_BATCH, WORK, walk
from traceless_server.query.walks.replay import claim_bytes
from traceless_server.query.walks.traversal import plan_traversal


def weak_components(run: Run, query: Query) -> Batches:
    if run.graph.shape.directed:
        run.require(Need.WEAK_COMPONENTS)
    if not run.graph.has_in_arcs:
        run.require(Need.WEAK_COMPONENTS_WITHOUT_IN_ARCS)
    return run.placement.weak_components(run, search_of(run, query))


def in_buffers(run: Run, search: Search) -> Batches:
    """Use union-find, which needs no in-arcs, and beats a BFS while its array fits the cache."""
    n = run.graph.shape.vertices
    if not run.graph.has_in_arcs:
        claim_bytes(run, 4, "load the graph with reverse=True (--reverse)")
        yield from _by_union_find(run, search.scope)
    elif run.asked_engine == Engine.AUTO and FIRST_BATCH < n < CACHED and run.try_scratch(4 * n):
        yield from _by_union_find(run, search.scope)
    else:
        yield from by_bfs(run, search)


def by_bfs(run: Run, search: Search) -> Batches:
    """Each tree of a whole-graph BFS is a component, and its root is the smallest vertex in it."""
    search = search._replace(scope=search.scope._replace(both=run.graph.shape.directed))
    traversal = plan_traversal(search, run.asked_engine, "bfs", [EventKind.DISCOVER], parents=False)
    roots: Array = np.zeros(1, np.uint32)
    with contextlib.closing(walk(run, traversal)) as batches:
        for events in batches:
            starts = np.flatnonzero(events.depth == 0)
            roots = np.append(roots[-1:], events.vertex[starts])
            sizes = np.diff(starts, prepend=0, append=len(events.depth))
            yield {"vertex": events.vertex, "component": roots.repeat(sizes)}


def _by_union_find(run: Run, scope: Scope) -> Batches:
    """The caller has claimed 4 bytes a vertex."""
    n, blocked, view = run.graph.shape.vertices, scope.blocked, run.buffers.view(scope)
    leader: Array = np.arange(n + 1, dtype=np.uint32)
    leader[blocked] = 0
    with run.holding(exclusive=False):
        tail, position = 1, 0
        while tail <= n:
            run.check()
            with run.computing():
                tail, position = unite(view, leader, tail, position, WORK)
    run.tally[VISITED] = n - len(blocked)
    for names in all_but(run, blocked):
        if len(names):
            flatten(leader, int(names[0]), int(names[-1]) + 1)
        yield {"vertex": names, "component": leader.take(names)}
