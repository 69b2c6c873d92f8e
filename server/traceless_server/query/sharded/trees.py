"""A tree from each id: its neighbourhood, or a sample. The rows are the batch kernels' own."""

from collections.abc import Callable

import numpy as np

from traceless.errors import ResourceExhaustedError
from traceless_server.cluster.adjacency import Adjacency
from traceless_server.kernels.batch.keys import KeyTable
from traceless_server.kernels.batch.sample import Hop, Sampling, draw_ranks
from traceless_server.kernels.batch.steps import new_table
from traceless_server.kernels.scope import Scope
from traceless_server.query.batch.budget import FREE_ENTRIES, cut_up, only_walks
from traceless_server.query.batch.trees import tree_by_walk
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
from traceless_server.query.sharded.balls import Balls, Entries, roots, totals
from traceless_server.query.sharded.cohort import Cohort
from traceless_server.store.graph.ids import NO_NAMES

_NO_ENTRIES = Entries(NO_NAMES, NO_NAMES, NO_NAMES, NO_NAMES)


def neighborhoods(run: Run, search: Search) -> Batches:
    adjacency, sources = Adjacency(run.crew, search.scope), search.sources
    cohort = Cohort(run, len(sources) if search.limit else 0, may_walk=True)

    def rows() -> Batches:
        entries = cohort.search(lambda: _reach(cohort, search, adjacency))
        entries = entries.by_question()
        for number in cohort.outgrown.tolist():
            before = int(entries.query.searchsorted(number))
            yield from _rows(cohort, entries.at(slice(before)), search.offset)
            # The claim is released before the walk, so at most FREE_ENTRIES may be kept.
            if len(entries.query) - before > FREE_ENTRIES:
                cohort.end_after(number)
                before = len(entries.query)
            entries = entries.at(np.arange(before, len(entries.query)))  # a copy, and not a view
            cohort.release()
            yield from tree_by_walk(run, search, cohort.start + number)
            if number + 1 == cohort.size:
                return
        yield from _rows(cohort, entries, search.offset)

    return _of_each_cohort(cohort, rows)


def sample(run: Run, scope: Scope, plan: Sampling) -> Batches:
    adjacency = Adjacency(run.crew, scope)
    cohort = Cohort(run, len(plan.sources), may_walk=False)

    def rows() -> Batches:
        entries = cohort.search(lambda: _draw(cohort, adjacency, plan))
        return _rows(cohort, entries.by_question(), plan.offset)

    return _of_each_cohort(cohort, rows)


def _of_each_cohort(cohort: Cohort, rows: Callable[[], Batches]) -> Batches:
    """The empty batch after a cohort lets a stalled stream pause while it holds no memory."""
    while cohort.advance():
        yield from rows()
        cohort.release()
        yield _NO_ENTRIES._asdict()
    if not cohort.start:
        yield _NO_ENTRIES._asdict()


def _reach(cohort: Cohort, search: Search, adjacency: Adjacency) -> Entries:
    sources, limit, max_depth = search.sources[cohort.span], search.limit, search.max_depth
    balls = Balls(adjacency, roots(np.arange(cohort.size), sources, adjacency), cohort.size, limit)
    cohort.kept &= not only_walks(cohort.run)
    balls.keep(cohort.kept)
    while True:
        weights = balls.weights(cohort.kept & (balls.sizes < limit) & (balls.radii < max_depth))
        if not weights.any():
            return balls.entries
        cohort.fit(balls.sizes + weights, weights > 0)
        balls.keep(cohort.kept)
        balls.grow(cohort.kept & (weights > 0))


def _draw(cohort: Cohort, adjacency: Adjacency, plan: Sampling) -> Entries:
    """The workers count each vertex's neighbours, and then send only those that are drawn."""
    questions, state = cohort.size, new_table(1, hashed=False).state
    entries = level = roots(np.arange(questions), plan.sources[cohort.span], adjacency)
    drawn, plan = np.zeros(questions, np.int64), plan._replace(offset=plan.offset + cohort.start)
    for fanout in plan.fanout.tolist():
        if not len(level.query):
            break
        total = adjacency.count(level.vertex)
        wanted = total.clip(0, fanout)
        more = totals(level.query, wanted, questions)
        cohort.fit(totals(entries.query, None, questions) + more, more > 0)
        if len(cohort.outgrown):
            raise ResourceExhaustedError(
                f"one sample may have {cohort.most:,} rows at most: raise --scratch-budget"
            )
        entries, is_kept = entries.at(cohort.kept[entries.query]), cohort.kept[level.query]
        level, total, wanted = level.at(is_kept), total[is_kept], wanted[is_kept]
        ranks = np.empty(wanted.sum(), np.int64)
        draw_ranks(plan, Hop(level.query, total, wanted), drawn, state, ranks)
        query, tails, depth = (
            c.repeat(wanted) for c in (level.query, level.vertex, level.depth + 1)
        )
        level = Entries(query, adjacency.pick(tails, ranks), tails, depth)
        entries = entries.followed_by(level)
    return entries


def _rows(cohort: Cohort, entries: Entries, offset: int) -> Batches:
    if len(entries.query):
        cohort.run.count(len(entries.query), int(entries.depth.max()))
        yield from cut_up(entries._asdict() | {"query": entries.query + offset + cohort.start})


def warm_up() -> None:
    """Load the kernels that this package runs in the server."""
    none, table = np.empty(0, np.int64), KeyTable()
    table.find(table.add(none))
    draw_ranks(Sampling(none, none, 0, 0), Hop(none, none, none), none, none, none)
