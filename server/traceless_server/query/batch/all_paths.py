"""Every shortest path, listed by a batch kernel from the hash table of a search from both ends."""

from collections.abc import Iterator

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels import sift
from traceless_server.kernels.batch import search
from traceless_server.kernels.batch.all_paths import FOUND, FRAME, ROOT
from traceless_server.kernels.batch.all_paths import all_paths as list_paths
from traceless_server.kernels.batch.steps import COUNT, DONE, Answers
from traceless_server.kernels.events import UNLIMITED
from traceless_server.query.batch.budget import FREE_ENTRIES
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.names import as_set
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
from traceless_server.query.spool import set_aside
from traceless_server.query.walks.engines import WORK
from traceless_server.store.graph.ids import NO_NAMES


def all_paths(run: Run, asked: Search) -> Batches:
    sources, targets, limit = as_set(asked.sources), as_set(asked.targets), asked.limit
    stepper, found = Stepper(run, asked.scope, asked.max_depth), 0
    length = _search(stepper, sources, targets) if len(sources) and len(targets) else None
    if length == 0:
        common = np.setdiff1d(np.intersect1d(sources, targets), asked.scope.blocked)[:limit]
        found = len(common)
        yield {"path": np.arange(found), "vertex": common.astype(np.uint32)}
    elif length is None:
        yield {"path": NO_NAMES, "vertex": np.empty(0, np.uint32)}
    else:
        rows = 0
        for paths in _enumerate(run, stepper, sources, targets, length, limit):
            numbers = np.arange(rows, rows := rows + len(paths.vertex)) // (length + 1)
            yield {"path": numbers, "vertex": paths.vertex}
        found = rows // (length + 1)
    run.tally[sift.VISITED], run.tally[sift.DEEPEST] = stepper.table.state[COUNT], length or 0
    run.tally[sift.STOP] = sift.AT_LIMIT if found == limit else sift.AT_TARGET if found else 0


def _enumerate(
    run: Run, stepper: Stepper, sources: Array, targets: Array, length: int, limit: int
) -> Iterator[Answers]:
    """After giving way, search again. The entries are numbered as before, so the stack holds."""
    _make_room_for_stack(stepper, length)
    kept, state = {"stack": np.empty(FRAME * (length + 1), np.int64)}, stepper.table.state
    while stepper.status != DONE:
        if stepper.is_in_the_way():
            place = state[ROOT : FOUND + 1].copy()
            with set_aside(run.resources, kept):
                yield stepper.give_way()
                _search(stepper, sources, targets)
                _make_room_for_stack(stepper, length)
            state[ROOT : FOUND + 1] = place
        yield from stepper.rows_of_step(list_paths, kept["stack"], limit)


def _make_room_for_stack(stepper: Stepper, length: int) -> None:
    if length >= FREE_ENTRIES:
        stepper.resize(stepper.room, 8 * FRAME * (length + 1))


def _search(stepper: Stepper, sources: Array, targets: Array) -> int | None:
    """Search until the sides meet. Return the length of the paths, or None if there are none."""
    state, ends = stepper.table.state, len(sources) + len(targets)
    if ends >= stepper.room:
        stepper.grow(ends)
    stepper.read(lambda view: search.begin(view, stepper.table, sources, targets))
    while state[search.PHASE] == search.SEARCHING:
        if state[COUNT] == stepper.room:
            stepper.grow()
        stepper.read(lambda view: search.advance(view, stepper.table, UNLIMITED, WORK))
    return int(state[search.LENGTH]) if state[search.PHASE] == search.MET else None
