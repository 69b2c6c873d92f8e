"""A topological order: a DFS, and 4 bytes a vertex in the spool."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.replay import finishing_order, replayed
from traceless_server.query.run import Batches, Run


def answer(run: Run, query: Query) -> Batches:
    """A DFS finishes every arc's head before its tail, so neither direction needs the in-arcs."""
    advice = "find_cycle (`traceless cycle`) shows one"
    with finishing_order(run, query, "topological order", advice) as finished:
        yield from replayed(run, finished, backwards=query.direction == "out")


def warm(graph: Graph) -> None:
    graph.topological_order()
