"""One cycle: a DFS, whose events go to the spool at 13 bytes a vertex."""

import contextlib

from traceless import EventKind, Graph
from traceless.contract.query import Query
from traceless_server.kernels.events import BACK_EDGE, DISCOVER, FORWARD_OR_CROSS_EDGE
from traceless_server.kernels.sift import AT_TARGET, STOP
from traceless_server.query.abilities import Need
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of
from traceless_server.query.spool import Spool
from traceless_server.query.walks.engines import walk
from traceless_server.query.walks.traversal import plan_traversal
from traceless_server.query.walks.trees import tree_path


def answer(run: Run, query: Query) -> Batches:
    """Where direction is ignored, every tree edge is also seen as a back edge, from below.

    So there a cycle shows as a self-loop, or as an arc down to a vertex that is finished.
    """
    run.require(Need.DFS)
    directed = run.graph.shape.directed and query.direction != "both"
    kinds = [EventKind.DISCOVER, EventKind.BACK_EDGE]
    kinds += [] if directed else [EventKind.FORWARD_OR_CROSS_EDGE]
    traversal = plan_traversal(search_of(run, query), query.engine, "dfs", kinds, parents=True)
    if query.sources_only and not len(query.sources):
        traversal = traversal._replace(is_empty=True)
    top = bottom = 0
    with contextlib.closing(Spool(run.resources)) as spool:
        with contextlib.closing(walk(run, traversal)) as batches:
            for events in batches:
                is_discovery = events.kind == DISCOVER
                spool.append({name: c[is_discovery] for name, c in events._asdict().items()})
                closes = (events.kind == BACK_EDGE) & (directed | (events.vertex == events.parent))
                closes |= events.kind == FORWARD_OR_CROSS_EDGE
                if closes.any():
                    tail, head = (int(c[closes.argmax()]) for c in (events.parent, events.vertex))
                    top, bottom = (head, tail) if directed else (tail, head)
                    run.tally[STOP] = AT_TARGET
                    break
        yield from tree_path(run, spool, top, bottom)


def warm(graph: Graph) -> None:
    graph.find_cycle()
