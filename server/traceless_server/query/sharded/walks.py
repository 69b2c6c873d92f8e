"""What goes through the whole of a graph on a cluster: a BFS, and weak components."""

import contextlib
from collections.abc import Generator

import numpy as np

from traceless import Engine
from traceless.errors import ResourceExhaustedError
from traceless_server.cluster.bfs import bfs
from traceless_server.cluster.components import ClusterForest, forest_bytes
from traceless_server.kernels.events import Events, new_events
from traceless_server.kernels.sift import LEVELS, STOP, VISITED, sift
from traceless_server.query.abilities import Need
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
from traceless_server.query.spans import all_but
from traceless_server.query.structure.weak import by_bfs
from traceless_server.query.walks.engines import LARGEST_BATCH, Traversal


def walk(run: Run, traversal: Traversal) -> Generator[Events, None, None]:
    """Yield a walk's events. It is tried on one engine only, since each level costs a round.

    Only one walk at a time may keep its colours in the shards, so it takes the graph's exclusive
    lease. That also costs a pass over each shard's offsets. So on `auto`, a walk that may be brief
    or would have to wait runs read-only, if the budget and the workers are large enough.
    """
    if traversal.order != "bfs":
        run.require(Need.DFS)
    plan, rules, scratch = traversal.plan, traversal.rules, run.crew.read_only_bytes
    run.tally = np.zeros(LEVELS + min(traversal.levels, run.graph.shape.vertices), np.int64)
    run.crew.open()
    with contextlib.ExitStack() as stack:
        stack.callback(run.free_scratch)
        may_read = traversal.engine == Engine.AUTO and (traversal.may_stop_early or run.is_busy())
        if traversal.engine == Engine.READ_ONLY:
            run.wait_for_scratch(scratch, "use the in-place engine")
        elif not (may_read and scratch <= run.crew.room and run.try_scratch(scratch)):
            stack.enter_context(run.holding(exclusive=True))
            run.engine = Engine.IN_PLACE
        rounds = bfs(run.crew, plan, in_place=run.lease.held)
        pieces = (
            Events._make(column[first : first + LARGEST_BATCH] for column in events)
            for events in stack.enter_context(contextlib.closing(rounds))
            for first in range(0, max(len(events.kind), 1), LARGEST_BATCH)
        )
        for piece in pieces:
            count = sift(piece, len(piece.kind), plan.kinds, rules, run.tally)
            batch = Events._make(column[:count] for column in piece)
            if run.tally[STOP]:
                break
            if count:
                yield batch
        else:
            batch = new_events(0)
    yield batch


def weak_components(run: Run, search: Search) -> Batches:
    """Run union-find on the workers. The largest share of its array counts as scratch memory.

    If the budget or a worker is too small for that, `auto` runs a BFS, if it has the in-arcs.
    """
    if run.asked_engine == Engine.IN_PLACE:
        yield from by_bfs(run, search)
        return
    run.crew.open(size := forest_bytes(run.crew))
    try:
        run.wait_for_scratch(size, "add workers")
        forest = ClusterForest(run.crew, search.scope)
    except ResourceExhaustedError:
        if run.asked_engine != Engine.AUTO or not run.graph.has_in_arcs:
            raise
        run.free_scratch()
        yield from by_bfs(run, search)
        return
    run.tally[VISITED] = run.graph.shape.vertices - len(search.scope.blocked)
    for names in all_but(run, search.scope.blocked, 4 * LARGEST_BATCH):
        yield {"vertex": names, "component": forest.roots(names.astype(np.int64))}
