"""The strong components of a directed graph, as rows of a vertex and its component's smallest.

The search needs two numbers a vertex. It has no use for the in-arcs, so where they are at hand it
runs in their buffer, whose words wait in the spool meanwhile. Where a DFS would miss the cache at
every step, the giant component is first taken out with no DFS.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from traceless import Engine, EventKind
from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless.errors import ResourceExhaustedError
from traceless_server.kernels.sift import VISITED
from traceless_server.kernels.structure import NOTHING
from traceless_server.kernels.structure.strong import DONE, close_components
from traceless_server.query.abilities import Need
from traceless_server.query.names import Names, find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.scope import scope_of
from traceless_server.query.spool import Spool
from traceless_server.query.walks.engines import LARGEST_BATCH, WORK, walk
from traceless_server.query.walks.replay import claim_bytes, in_place_on_auto, numbers, replayed
from traceless_server.query.walks.traversal import plan_traversal
from traceless_server.store.resident import Buffers

MANY, FAR = 1 << 19, 1 << 12
"""A DFS is slow if there are more vertices than MANY, and most arcs span more names than FAR."""
_SAMPLES = 512


def strong_components(run: Run, query: Query) -> Batches:
    """Yield one batch or more."""
    run.require(Need.DFS)
    run.require(Need.STRONG_COMPONENTS)
    is_auto, names = query.engine == Engine.AUTO, find_names(run.graph.ids, query)
    n, state = run.graph.shape.vertices, np.zeros(DONE + 1, np.int64)
    view = run.buffers.view(scope_of(run, query, names.blocked, "out"))
    in_place = query.engine != Engine.READ_ONLY and run.graph.shape.reverse and run.may_write
    may_look = MANY < n < run.resources.spool.size // 16  # the giant waits in the spool
    with contextlib.ExitStack() as stack:
        giant, query = (
            stack.enter_context(contextlib.closing(Spool(run.resources))),
            in_place_on_auto(run, query),
        )
        if may_look and (pivot := run.read(lambda buffers: _pivot(buffers, names.blocked))):
            yield from _giant(run, query, names._replace(sources=np.array([pivot])), giant)
        try:
            low, path = stack.enter_context((_in_the_transpose if in_place else _in_scratch)(run))
        except ResourceExhaustedError:  # of the spool, if it was to run in place
            if not (in_place and is_auto):
                raise
            low, path = stack.enter_context(_in_scratch(run))
        low[names.blocked] = NOTHING
        for rows in replayed(run, giant):
            low[rows["vertex"]] = NOTHING
        while not state[DONE]:
            run.check()
            out = np.empty(LARGEST_BATCH, np.uint32), np.empty(LARGEST_BATCH, np.uint32)
            with run.computing():
                count = close_components(view, low, path, state, out, WORK)
            rows = {"vertex": out[0][:count], "component": out[1][:count]}
            if count and not state[DONE]:
                yield rows
    run.tally[VISITED] = n - len(names.blocked)
    yield rows


@contextlib.contextmanager
def _in_scratch(run: Run) -> Iterator[tuple[Array, Array]]:
    """Hold the buffer to read it, and lend the search its two arrays."""
    shape, run.engine = run.graph.shape, Engine.READ_ONLY
    remedy = "run in place, which needs reverse=True (--reverse) at load and room in the spool"
    claim_bytes(run, 4 + shape.word_bytes, remedy)
    with run.holding(exclusive=False):
        yield numbers(run, 0), np.empty(shape.vertices, f"u{shape.word_bytes}")
    run.free_scratch()


@contextlib.contextmanager
def _in_the_transpose(run: Run) -> Iterator[tuple[Array, Array]]:
    """Lend the search the table of the in-arcs, and as many of their arrays as its stack needs.

    Word 0 is left alone, since others read n before they have the lease.
    """
    n, control, run.engine = run.graph.shape.vertices, run.graph.control, Engine.IN_PLACE
    lent = run.buffers.in_arcs[: 2 * n + 1]
    pieces = [lent[first : first + WORK] for first in range(1, len(lent), WORK)]
    with contextlib.closing(Spool(run.resources)) as saved, run.holding(exclusive=True):
        for piece in pieces:
            run.check()
            saved.append({"words": piece})
        control.dirty = True
        try:
            low = lent.view(np.uint32)[lent.itemsize // 4 - 1 :][: n + 1]
            low[1:] = 0
            yield low, lent[n + 1 :]
        finally:
            with run.computing():
                for piece in pieces:
                    piece[:] = saved.pop_oldest()["words"]
                control.dirty = False


def _pivot(buffers: Buffers, blocked: Array) -> int:
    """Return a vertex that is likely to be in a giant component, or 0 if a DFS will be quick.

    The heads of sampled arcs have many in-arcs. Of those, take the one with the most out-arcs.
    """
    words = buffers.out_arcs
    n = int(words[0])
    if len(words) == n + 2:
        return 0
    table, rng = words[1 : n + 1], np.random.default_rng(0)
    places = rng.integers(n + 2, len(words), _SAMPLES, words.dtype)
    tails, heads = table.searchsorted(places, "right"), words[places].astype(np.int64)
    candidates = np.setdiff1d(heads[(heads >= 1) & (heads < n)], blocked)
    if np.median(np.abs(tails - heads)) <= FAR or not len(candidates):
        return 0
    return int(candidates[(words[candidates + 1] - words[candidates]).argmax()])


def _giant(run: Run, query: Query, names: Names, members: Spool) -> Batches:
    """Yield the pivot's component, and add it to the spool. Its smallest vertex comes first."""
    kinds, smallest = [EventKind.DISCOVER], 0
    traversal = plan_traversal(run, query, "component", kinds, parents=False, names=names)
    with contextlib.closing(walk(run, traversal)) as batches:
        for events in batches:
            if len(vertex := events.vertex):
                smallest = smallest or int(vertex[0])
                members.append({"vertex": vertex})
                yield {"vertex": vertex, "component": np.full_like(vertex, smallest)}
