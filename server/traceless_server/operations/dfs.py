"""Depth-first search. It takes its engine's memory."""

from traceless import Engine, EventKind, Graph
from traceless.contract.operations import FIELDS
from traceless.contract.query import Query
from traceless_server.query.abilities import Need
from traceless_server.query.run import Batches, Run
from traceless_server.query.walks.traversal import traverse

_OF_A_VERTEX = {EventKind.DISCOVER, EventKind.FINISH}


def answer(run: Run, query: Query) -> Batches:
    run.require(Need.DFS)
    fields = query.fields or FIELDS
    # Naming a parent is what makes the paper's DFS quadratic, so there it has to be asked for.
    needs_tails = not query.count_only and not _OF_A_VERTEX.issuperset(query.events)
    if query.engine == Engine.PAPER and not query.fields and not needs_tails:
        fields = tuple(name for name in FIELDS if name != "parent")
    return traverse(run, query, "dfs", fields)


def warm(graph: Graph) -> None:
    for engine in Engine:
        if engine == Engine.PAPER and graph.info.compact:
            continue
        graph.dfs(engine=engine, blocked=1).collect()
    graph.dfs(0, engine="in-place").count()
