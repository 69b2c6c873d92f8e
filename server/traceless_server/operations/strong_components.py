"""Strong components: in place with in-arcs, and otherwise in 8 bytes a vertex of scratch memory."""

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.structure.strong import strong_components
from traceless_server.query.structure.weak import weak_components


def answer(run: Run, query: Query) -> Batches:
    return (strong_components if run.graph.shape.directed else weak_components)(run, query)


def warm(graph: Graph) -> None:
    graph.components(strong=True)
