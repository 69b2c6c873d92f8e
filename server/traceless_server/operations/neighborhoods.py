"""A BFS from each id, in a table. One that outgrows the table takes a walk's memory."""

import contextlib

import numpy as np

from traceless import Graph
from traceless.contract.query import Query
from traceless_server.kernels.batch.neighborhoods import neighborhoods
from traceless_server.kernels.batch.steps import DONE, new_answers
from traceless_server.query.batch.stepper import Stepper, only_walks
from traceless_server.query.direction import adjacency_of
from traceless_server.query.names import Names, find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.sharded import trees
from traceless_server.query.walks.traversal import discoveries, or_unlimited
from traceless_server.store.graph.ids import NO_NAMES


def answer(run: Run, query: Query) -> Batches:
    sources, _, blocked = find_names(run.graph.ids, query)
    stepper, limit = Stepper(run, query, blocked), or_unlimited(query.limit)
    while limit and (i := stepper.position) < len(sources):
        if only_walks(query) or not stepper.make_room():
            names = Names(sources[i : i + 1], NO_NAMES, blocked)
            yield from stepper.hand_over(_by_walk(run, query, names, query.offset + i), i + 1)
            continue
        yield from map(stepper.tree_columns, stepper.take_turn(neighborhoods, sources, limit))
    if stepper.status != DONE:
        yield stepper.tree_columns(new_answers(0))


def on_cluster(run: Run, query: Query) -> Batches:
    sources, _, blocked = find_names(run.graph.ids, query)

    def by_walk(i: int) -> Batches:
        return _by_walk(run, query, Names(sources[i : i + 1], NO_NAMES, blocked), query.offset + i)

    yield from trees.neighborhoods(run, query, adjacency_of(run, query, blocked), sources, by_walk)


def _by_walk(run: Run, query: Query, names: Names, position: int) -> Batches:
    with contextlib.closing(discoveries(run, query, names, parents=True)) as batches:
        for _, vertex, parent, depth in batches:
            positions = np.full(len(vertex), position)
            yield {"query": positions, "vertex": vertex, "parent": parent, "depth": depth}


def warm(graph: Graph) -> None:
    graph.neighborhoods(0, None).collect()
