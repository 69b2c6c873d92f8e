"""Cut vertices. They take what bridges do."""

import collections

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.spans import all_but
from traceless_server.query.structure.cuts import Cuts
from traceless_server.store.graph.ids import NO_NAMES


def answer(run: Run, query: Query) -> Batches:
    cuts = Cuts(run, query, "cut vertices")
    collections.deque(cuts.bridges(), maxlen=0)
    for names in all_but(run, NO_NAMES):
        yield {"vertex": cuts.among(names)}


def warm(graph: Graph) -> None:
    graph.cut_vertices()
