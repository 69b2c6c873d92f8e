"""A topological order: a DFS, and 4 bytes a vertex in the spool."""

import contextlib

from traceless import EventKind, Graph
from traceless.contract.query import Query
from traceless.contract.wording import quote
from traceless.errors import CycleError, UnsupportedError
from traceless_server.kernels.events import BACK_EDGE
from traceless_server.query.engines import walk
from traceless_server.query.run import Batches, Run
from traceless_server.query.spool import Spool
from traceless_server.query.traversal import plan_traversal
from traceless_server.query.trees import backwards


def answer(run: Run, query: Query) -> Batches:
    """Reverse the order in which a DFS finishes the vertices."""
    if not run.graph.shape.directed:
        raise UnsupportedError("an undirected graph has no topological order")
    kinds = [EventKind.FINISH, EventKind.BACK_EDGE]
    traversal = plan_traversal(run, query, "dfs", kinds, parents=False)
    with contextlib.closing(Spool(run.resources)) as spool:
        with contextlib.closing(walk(run, traversal)) as batches:
            for events in batches:
                if len(on_cycle := events.vertex[events.kind == BACK_EDGE]):
                    vertex = run.graph.ids.ids(on_cycle[:1]).tolist()[0]
                    raise CycleError(
                        f"the graph has a cycle through {quote(vertex)}, and so no topological "
                        "order: find_cycle (`traceless cycle`) shows one"
                    )
                spool.append({"vertex": events.vertex})
        yield from backwards(run, spool)


def warm(graph: Graph) -> None:
    graph.topological_order()
