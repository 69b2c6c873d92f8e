"""Reads a walk back from the spool.

An in-place walk remembers no parents. Where an answer needs them, the events go to the spool and
are read back from the end, which costs disk space and no memory.
"""

import contextlib

import numpy as np

from traceless.contract.query import Query
from traceless_server.kernels.events import Events
from traceless_server.kernels.forests import climb
from traceless_server.kernels.sift import AT_TARGET, STOP
from traceless_server.query.names import Names
from traceless_server.query.run import Batches, Run
from traceless_server.query.spool import Spool
from traceless_server.query.walks.replay import replayed
from traceless_server.query.walks.traversal import discoveries

_NO_NAMES = np.empty(0, np.uint32)


def tree_path(run: Run, events: Spool, top: int, bottom: int) -> Batches:
    """Yield the path of the spooled walk down to `bottom`, from `top` or else from its root."""
    with contextlib.closing(Spool(run.resources)) as upwards:
        while bottom:
            run.check()
            batch = Events(**events.pop_newest())
            path = np.empty(len(batch.kind), np.uint32)
            count, bottom = climb(batch, bottom, top, path)
            if count:
                upwards.append({"vertex": path[:count]})
        events.close()
        if not upwards:
            yield {"vertex": _NO_NAMES}
        yield from replayed(run, upwards, backwards=True)


def path_by_walk(run: Run, query: Query, names: Names) -> Batches:
    """Yield a shortest path from the sources to the targets, or with `count_only` no rows."""
    with contextlib.closing(Spool(run.resources)) as spool:
        parents = not query.count_only
        with contextlib.closing(discoveries(run, query, names, parents=parents)) as batches:
            for events in batches:
                spool.append(events._asdict())
        target = int(events.vertex[-1]) if parents and run.tally[STOP] == AT_TARGET else 0
        yield from tree_path(run, spool, 0, target)
