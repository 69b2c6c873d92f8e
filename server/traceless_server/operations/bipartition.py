"""Two sides: a BFS, 8 bytes a vertex in the spool, and 1 of scratch memory."""

import numpy as np

from traceless import EventKind, Graph
from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.kernels.sift import AT_TARGET, STOP
from traceless_server.kernels.structure.layers import joins_one_side
from traceless_server.query.direction import adjacency_of, filter_of, need_in_arcs
from traceless_server.query.run import Batches, Run
from traceless_server.query.spans import all_but
from traceless_server.query.walks.replay import claim_bytes, numbers, recorded, replayed
from traceless_server.query.walks.traversal import plan_traversal
from traceless_server.store.graph.ids import NO_NAMES

_NO_SIDE = 2


def answer(run: Run, query: Query) -> Batches:
    """If any two sides will do, then the even and the odd levels of a BFS do."""
    need_in_arcs(run, "bipartitions")
    query = query._replace(direction="both")
    traversal = plan_traversal(run, query, "bfs", [EventKind.DISCOVER], parents=False)
    blocked = traversal.plan.blocked
    with recorded(run, traversal, ["vertex", "depth"]) as spool:
        claim_bytes(run, 1)
        sides = numbers(run, _NO_SIDE, np.uint8)
        for rows in replayed(run, spool):
            sides[rows["vertex"]] = rows["depth"] & 1
    if _has_arc_within_a_side(run, query._replace(direction="out"), blocked, sides):
        run.tally[STOP] = AT_TARGET
    for names in [NO_NAMES] if run.tally[STOP] else all_but(run, blocked):
        yield {"vertex": names, "side": sides[names]}


def _has_arc_within_a_side(run: Run, query: Query, blocked: Array, sides: Array) -> bool:
    if run.is_sharded:
        adjacency = adjacency_of(run, query, blocked)
        return any(
            (sides[names[positions]] == sides[heads]).any()
            for names in all_but(run, blocked)
            for positions, heads in adjacency.pieces(names.astype(np.int64))
        )
    words, arcs = run.graph.buffers.out_arcs, filter_of(run, query)
    with run.holding(exclusive=False):
        for names in all_but(run, blocked):
            with run.computing():
                if joins_one_side(words, arcs, names, sides):
                    return True
    return False


on_cluster = answer


def warm(graph: Graph) -> None:
    graph.bipartition()
