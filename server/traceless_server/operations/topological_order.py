"""A topological order: a DFS, and 4 bytes a vertex in the spool."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.walks.replay import finishing_order, replayed, search_for_order


def answer(run: Run, query: Query) -> Batches:
    """A DFS finishes every arc's head before its tail, so neither direction needs the in-arcs."""
    search = search_for_order(run, query, "topological order")
    on_cycle = "topological order: find_cycle (`traceless cycle`) shows one"
    with finishing_order(run, search, query.engine, on_cycle) as finished:
        yield from replayed(run, finished, backwards=query.direction == "out")


def warm(graph: Graph) -> None:
    graph.topological_order()
