"""Strong components: in place with in-arcs, and otherwise in 8 bytes a vertex of scratch memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.abilities import Need
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import search_of
from traceless_server.query.structure.strong import strong_components
from traceless_server.query.structure.weak import weak_components


def answer(run: Run, query: Query) -> Batches:
    if not run.graph.shape.directed:
        return weak_components(run, query)
    run.require(Need.DFS)
    run.require(Need.STRONG_COMPONENTS)
    return strong_components(run, search_of(run, query))


def warm(graph: Graph) -> None:
    graph.components(strong=True)
