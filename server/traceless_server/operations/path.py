"""A shortest path: a BFS, whose events go to the spool at 13 bytes a vertex."""

import contextlib

from traceless import EventKind, Graph
from traceless.contract.query import Query
from traceless_server.kernels.sift import AT_TARGET, STOP
from traceless_server.query.engines import walk
from traceless_server.query.run import Batches, Run
from traceless_server.query.spool import Spool
from traceless_server.query.traversal import plan_traversal
from traceless_server.query.trees import tree_path


def answer(run: Run, query: Query) -> Batches:
    traversal = plan_traversal(run, query, "bfs", [EventKind.DISCOVER], parents=True)
    with contextlib.closing(Spool(run.resources)) as spool:
        with contextlib.closing(walk(run, traversal)) as batches:
            for events in batches:
                spool.append(events._asdict())
        target = int(events.vertex[-1]) if run.tally[STOP] == AT_TARGET else 0
        yield from tree_path(run, spool, 0, target)


def warm(graph: Graph) -> None:
    graph.shortest_path(0, 1)
