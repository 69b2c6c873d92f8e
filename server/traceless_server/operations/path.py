"""One shortest path, or just whether there is one. On `auto` it is searched for in a table.

Past the table, or on a named engine, it is a BFS whose events go to the spool at 13 bytes a vertex.
"""

import numpy as np

from traceless import Engine, Graph
from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.kernels import sift
from traceless_server.kernels.batch.pairs import Pairs, search_pairs
from traceless_server.kernels.batch.steps import DONE
from traceless_server.kernels.events import UNLIMITED
from traceless_server.query.batch.pairs import worthwhile_entries
from traceless_server.query.batch.stepper import Stepper, cut_up
from traceless_server.query.names import Names, find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.sharded.pairs import search_path
from traceless_server.query.walks.engines import LARGEST_BATCH
from traceless_server.query.walks.trees import path_by_walk

_ONE_QUESTION = np.ones(1, np.int64)


def answer(run: Run, query: Query) -> Batches:
    names = find_names(run.graph.ids, query)
    search = search_path if run.is_sharded else _search
    path = search(run, query, names) if query.engine == Engine.AUTO else None
    if path is None or len(path) <= LARGEST_BATCH:  # a longer one is part of what was claimed
        run.free_scratch()
    if path is None:
        yield from path_by_walk(run, query, names)
        return
    run.tally[sift.STOP] = sift.AT_TARGET if len(path) else sift.COMPLETED
    yield from ({"vertex": some} for some in cut_up(path[:0] if query.count_only else path))


def _search(run: Run, query: Query, names: Names) -> Array | None:
    """Return the path, which is empty if there is none, or None if a walk must find it."""
    stepper, ends = Stepper(run, query, names.blocked), len(names.sources) + len(names.targets)
    pairs = Pairs(names.sources, names.targets, _ONE_QUESTION, True, True, False)
    while stepper.make_room(worthwhile_entries(run), ends):
        found = stepper.step(search_pairs, pairs, UNLIMITED)
        if stepper.status == DONE:
            return found.vertex
    return None


on_cluster = answer


def warm(graph: Graph) -> None:
    graph.shortest_path(0, 1)
    graph.shortest_path(0, 1, engine="in-place")
