"""One shortest path, or just whether there is one. On `auto` the search keeps a hash table.

If it outgrows that, or on a named engine, it is a BFS whose events go to the spool at 13 bytes a
vertex.
"""

from traceless import Engine, Graph
from traceless.contract.query import Query
from traceless_server.kernels import sift
from traceless_server.query.batch.budget import cut_up
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of
from traceless_server.query.walks.engines import LARGEST_BATCH
from traceless_server.query.walks.trees import path_by_walk


def answer(run: Run, query: Query) -> Batches:
    search = search_of(run, query)
    path = run.placement.path(run, search) if query.engine == Engine.AUTO else None
    # A long path's memory counts in the claim, so that is kept until the path is sent.
    if path is None or len(path) <= LARGEST_BATCH:
        run.free_scratch()
    if path is None:
        yield from path_by_walk(run, search, query.count_only)
        return
    run.tally[sift.STOP] = sift.AT_TARGET if len(path) else sift.COMPLETED
    yield from cut_up({"vertex": path[:0] if query.count_only else path})


def warm(graph: Graph) -> None:
    graph.shortest_path(0, 1)
    graph.shortest_path(0, 1, engine="in-place")
