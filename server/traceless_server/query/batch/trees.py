"""A tree from each id, by the batch kernels: its neighbourhood, or a sample."""

import contextlib

import numpy as np

from traceless.contract.columns import Columns
from traceless_server.kernels.batch import neighborhoods as reaching
from traceless_server.kernels.batch import sample as sampling
from traceless_server.kernels.batch.steps import DONE, Answers, new_answers
from traceless_server.kernels.scope import Scope
from traceless_server.query.batch.budget import only_walks
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
from traceless_server.query.walks.traversal import discoveries


def neighborhoods(run: Run, search: Search) -> Batches:
    stepper = Stepper(run, search.scope, search.max_depth)
    while search.limit and (i := stepper.position) < len(search.sources):
        if only_walks(run) or not stepper.make_room():
            stepper.skip_to(i + 1)
            yield from tree_by_walk(run, search, i)
            continue
        for rows in stepper.take_turn(reaching.neighborhoods, search.sources, search.limit):
            yield _columns(rows, search.offset)
    if stepper.status != DONE:
        yield _columns(new_answers(0), search.offset)


def tree_by_walk(run: Run, search: Search, i: int) -> Batches:
    """Yield the neighbourhood of source i, on any placement."""
    source = search._replace(sources=search.sources[i : i + 1])
    with (
        run.adding_to_totals(),
        contextlib.closing(discoveries(run, source, parents=True)) as batches,
    ):
        for _, vertex, parent, depth in batches:
            positions = np.full(len(vertex), search.offset + i)
            yield {"query": positions, "vertex": vertex, "parent": parent, "depth": depth}


def sample(run: Run, scope: Scope, plan: sampling.Sampling) -> Batches:
    for rows in Stepper(run, scope, hashed=False).to_the_end(sampling.sample, plan):
        yield _columns(rows, plan.offset)


def _columns(rows: Answers, offset: int) -> Columns:
    return rows._asdict() | {"query": np.add(rows.query, offset, dtype=np.int64)}
