"""Reads a walk back from the spool.

An in-place walk remembers no parents. Where an answer needs them, the events go to the spool and
are read back from the end, which costs disk space and no memory.
"""

import contextlib

import numpy as np

from traceless_server.kernels.events import Events
from traceless_server.kernels.forests import climb
from traceless_server.kernels.sift import AT_TARGET, STOP
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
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


def path_by_walk(run: Run, search: Search, count_only: bool = False) -> Batches:
    """Yield a shortest path from the sources to the targets, or with `count_only` no rows."""
    with contextlib.closing(Spool(run.resources)) as spool:
        walked = discoveries(run, search, parents=not count_only, count_only=count_only)
        with contextlib.closing(walked) as batches:
            for events in batches:
                spool.append(events._asdict())
        has_path = not count_only and run.tally[STOP] == AT_TARGET
        yield from tree_path(run, spool, 0, int(events.vertex[-1]) if has_path else 0)
