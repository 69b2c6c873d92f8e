"""Breadth-first search. It takes its engine's memory, and when counted up to 2 MiB for levels."""

from traceless import Engine, Graph
from traceless.contract.operations import FIELDS
from traceless.contract.query import Query
from traceless_server.query.run import Batches, Run
from traceless_server.query.walks.traversal import traverse

MOST_LEVELS = 1 << 18
"""Level sizes travel in the summary, which must fit one message."""


def answer(run: Run, query: Query) -> Batches:
    levels = MOST_LEVELS if query.count_only else 0
    return traverse(run, query, "bfs", query.fields or FIELDS, levels)


def warm(graph: Graph) -> None:
    graph.bfs(0).collect()
    graph.bfs(0, events="finish", engine="in-place").collect()
    for engine in Engine:
        if engine == Engine.PAPER and graph.info.compact:
            continue
        graph.bfs(engine=engine).collect()
