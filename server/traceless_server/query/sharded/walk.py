"""A BFS of a graph on a cluster. It is tried on one engine only, since a level costs a round."""

import contextlib
from collections.abc import Generator

import numpy as np

from traceless import Engine
from traceless_server.cluster.bfs import bfs
from traceless_server.cluster.wire import Way
from traceless_server.kernels.events import Events, new_events
from traceless_server.kernels.sift import LEVELS, STOP, sift
from traceless_server.query.abilities import Need
from traceless_server.query.run import Run
from traceless_server.query.walks.engines import LARGEST_BATCH, Traversal


def walk_shards(run: Run, traversal: Traversal) -> Generator[Events, None, None]:
    """Yield a walk's events. The last batch comes once the shards are restored.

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
        way = Way(traversal.direction, plan.arcs.allowed, plan.blocked)
        rounds = bfs(run.crew, way, plan, in_place=run.lease.held)
        pieces = (
            Events._make(column[first : first + LARGEST_BATCH] for column in events)
            for events in stack.enter_context(contextlib.closing(rounds))
            for first in range(0, max(len(events.kind), 1), LARGEST_BATCH)
        )
        for piece in pieces:
            count = sift(piece, len(piece.kind), plan, rules, run.tally)
            batch = Events._make(column[:count] for column in piece)
            if run.tally[STOP]:
                break
            if count:
                yield batch
        else:
            batch = new_events(0)
    yield batch
