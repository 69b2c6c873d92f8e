"""Two sides: a BFS, 8 bytes a vertex in the spool, and 1 of scratch memory."""

import numpy as np

from traceless import EventKind, Graph
from traceless.contract.query import Query
from traceless_server.kernels.sift import AT_TARGET, STOP
from traceless_server.query.run import Batches, Run
from traceless_server.query.scope import along_arcs, need_in_arcs
from traceless_server.query.search import search_of
from traceless_server.query.spans import all_but
from traceless_server.query.walks.replay import claim_bytes, numbers, recorded, replayed
from traceless_server.query.walks.traversal import plan_traversal
from traceless_server.store.graph.ids import NO_NAMES

_NO_SIDE = 2


def answer(run: Run, query: Query) -> Batches:
    """If any two sides will do, then the even and the odd levels of a BFS do."""
    need_in_arcs(run, "bipartitions")
    search = search_of(run, query, "both")
    traversal = plan_traversal(search, query.engine, "bfs", [EventKind.DISCOVER], parents=False)
    with recorded(run, traversal, ["vertex", "depth"]) as spool:
        claim_bytes(run, 1)
        sides = numbers(run, _NO_SIDE, np.uint8)
        for rows in replayed(run, spool):
            sides[rows["vertex"]] = rows["depth"] & 1
    if run.placement.joins_one_side(run, along_arcs(search.scope), sides):
        run.tally[STOP] = AT_TARGET
    for names in [NO_NAMES] if run.tally[STOP] else all_but(run, search.scope.blocked):
        yield {"vertex": names, "side": sides[names]}


def warm(graph: Graph) -> None:
    graph.bipartition()
