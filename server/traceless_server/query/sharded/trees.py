"""A tree from each id: its neighbourhood, or a sample. The rows are the batch kernels' own."""

from collections.abc import Callable

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless.errors import ResourceExhaustedError
from traceless_server.cluster.adjacency import Adjacency
from traceless_server.kernels.batch.keys import KeyTable
from traceless_server.kernels.batch.sample import Hop, Sampling, draw_ranks
from traceless_server.kernels.batch.steps import new_table
from traceless_server.query.batches import only_walks
from traceless_server.query.run import Batches, Run
from traceless_server.query.sharded.balls import Balls, Entries, roots, totals
from traceless_server.query.sharded.window import Window, in_batches
from traceless_server.query.traversal import or_unlimited
from traceless_server.store.ids import NO_NAMES

_NO_ENTRIES = Entries(NO_NAMES, NO_NAMES, NO_NAMES, NO_NAMES)


def neighborhoods(
    run: Run, query: Query, adjacency: Adjacency, sources: Array, by_walk: Callable[[int], Batches]
) -> Batches:
    """`by_walk` answers the question at a position, if that outgrows the window."""
    window = Window(run, len(sources) if query.limit != 0 else 0, may_walk=True)

    def rows() -> Batches:
        entries, done = _reach(window, query, adjacency, sources[window.span]), 0
        for number in window.outgrown.tolist():
            before = int(entries.query.searchsorted(number))
            yield from _rows(window, entries.at(slice(done, before)), query.offset)
            window.release()
            yield from window.walk(by_walk(window.start + number))
            done = before
        yield from _rows(window, entries.at(slice(done, None)), query.offset)

    return _of_each_window(window, rows)


def sample(run: Run, adjacency: Adjacency, plan: Sampling) -> Batches:
    window = Window(run, len(plan.sources), may_walk=False)
    return _of_each_window(
        window, lambda: _rows(window, _draw(window, adjacency, plan), plan.offset)
    )


def _of_each_window(window: Window, rows: Callable[[], Batches]) -> Batches:
    """The empty batch after a window lets a stalled stream pause while it holds no memory."""
    while window.advance():
        yield from rows()
        window.release()
        yield _NO_ENTRIES._asdict()
    if not window.start:
        yield _NO_ENTRIES._asdict()


def _reach(window: Window, query: Query, adjacency: Adjacency, sources: Array) -> Entries:
    limit, max_depth = or_unlimited(query.limit), or_unlimited(query.max_depth)
    balls = Balls(adjacency, roots(np.arange(window.size), sources, adjacency), window.size, limit)
    window.kept &= not only_walks(query)
    balls.keep(window.kept)
    while True:
        weights = balls.weights(window.kept & (balls.sizes < limit) & (balls.radii < max_depth))
        if not weights.any():
            return balls.entries.by_question()
        window.fit(balls.sizes + weights, weights > 0)
        balls.keep(window.kept)
        balls.grow(window.kept & (weights > 0))


def _draw(window: Window, adjacency: Adjacency, plan: Sampling) -> Entries:
    """The workers count each vertex's neighbours, and then send only those that are drawn."""
    questions, state = window.size, new_table(1, hashed=False).state
    entries = level = roots(np.arange(questions), plan.sources[window.span], adjacency)
    drawn, plan = np.zeros(questions, np.int64), plan._replace(offset=plan.offset + window.start)
    for fanout in plan.fanout.tolist():
        if not len(level.query):
            break
        total = adjacency.count(level.vertex)
        wanted = total.clip(0, fanout)
        more = totals(level.query, wanted, questions)
        window.fit(totals(entries.query, None, questions) + more, more > 0)
        if len(window.outgrown):
            raise ResourceExhaustedError(
                f"one sample may have {window.most:,} rows at most: raise --scratch-budget"
            )
        wanted *= window.kept[level.query]
        ranks = np.empty(wanted.sum(), np.int64)
        draw_ranks(plan, Hop(level.query, total, wanted), drawn, state, ranks)
        query, tails, _, depth = (column.repeat(wanted) for column in level)
        heads = adjacency.take(tails, ranks, np.ones_like(ranks))
        level = Entries(query, heads, tails, depth + 1)
        entries = entries.at(window.kept[entries.query]).followed_by(level)
    return entries.by_question()


def _rows(window: Window, entries: Entries, offset: int) -> Batches:
    if len(entries.query):
        window.count(len(entries.query), int(entries.depth.max()))
        yield from in_batches(entries._asdict() | {"query": entries.query + offset + window.start})


def warm_up() -> None:
    """Load the kernels that this package runs in the server."""
    none, table = np.empty(0, np.int64), KeyTable()
    table.find(table.add(none))
    draw_ranks(Sampling(none, none, 0, 0), Hop(none, none, none), none, none, none)
