"""A tree from each id, by the batch kernels: its neighbourhood, or a sample."""

import contextlib

import numpy as np

from traceless.contract.columns import Array, Columns
from traceless.contract.query import Query
from traceless_server.kernels.batch import neighborhoods as reaching
from traceless_server.kernels.batch import sample as sampling
from traceless_server.kernels.batch.steps import DONE, Answers, new_answers
from traceless_server.query.batch.budget import only_walks
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.names import Names
from traceless_server.query.run import Batches, Run
from traceless_server.query.walks.traversal import discoveries, or_unlimited
from traceless_server.store.graph.ids import NO_NAMES


def neighborhoods(run: Run, query: Query, names: Names) -> Batches:
    stepper, limit = Stepper(run, query, names.blocked), or_unlimited(query.limit)
    while limit and (i := stepper.position) < len(names.sources):
        if only_walks(run) or not stepper.make_room():
            stepper.skip_to(i + 1)
            yield from tree_by_walk(run, query, names, i)
            continue
        for rows in stepper.take_turn(reaching.neighborhoods, names.sources, limit):
            yield _columns(rows, query.offset)
    if stepper.status != DONE:
        yield _columns(new_answers(0), query.offset)


def tree_by_walk(run: Run, query: Query, names: Names, i: int) -> Batches:
    """Yield the neighbourhood of source i, on any placement."""
    source = Names(names.sources[i : i + 1], NO_NAMES, names.blocked)
    with (
        run.adding_to_totals(),
        contextlib.closing(discoveries(run, query, source, parents=True)) as batches,
    ):
        for _, vertex, parent, depth in batches:
            positions = np.full(len(vertex), query.offset + i)
            yield {"query": positions, "vertex": vertex, "parent": parent, "depth": depth}


def sample(run: Run, query: Query, blocked: Array, plan: sampling.Sampling) -> Batches:
    for rows in Stepper(run, query, blocked, hashed=False).to_the_end(sampling.sample, plan):
        yield _columns(rows, plan.offset)


def _columns(rows: Answers, offset: int) -> Columns:
    return rows._asdict() | {"query": np.add(rows.query, offset, dtype=np.int64)}
