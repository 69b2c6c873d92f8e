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
from traceless.errors import ResourceExhaustedError
from traceless_server.kernels.scope import Scope
from traceless_server.kernels.shards.adjacent import count_neighbors, take_neighbors
from traceless_server.kernels.sift import VISITED
from traceless_server.kernels.structure import NOTHING
from traceless_server.kernels.structure.strong import DONE, close_components
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
from traceless_server.query.spool import Spool, spooled_array
from traceless_server.query.walks.engines import LARGEST_BATCH, WORK, walk
from traceless_server.query.walks.replay import claim_bytes, in_place_on_auto, numbers, replayed
from traceless_server.query.walks.traversal import plan_traversal
from traceless_server.store.resident import Buffers

MANY, FAR = 1 << 19, 1 << 12
"""A DFS is slow if there are more vertices than MANY, and most arcs span more names than FAR."""
_SAMPLES, _TAILS = 512, 1 << 13


def strong_components(run: Run, search: Search) -> Batches:
    """Yield one batch or more. The caller has required them, and the search is along the arcs."""
    n, state = run.graph.shape.vertices, np.zeros(DONE + 1, np.int64)
    engine, blocked, view = run.asked_engine, search.scope.blocked, run.buffers.view(search.scope)
    in_place = engine != Engine.READ_ONLY and run.graph.shape.reverse and run.may_write
    # The giant component is taken out first only if the spool can hold its members.
    may_look = MANY < n < run.resources.spool.size // 16
    with contextlib.ExitStack() as stack:
        giant = stack.enter_context(contextlib.closing(Spool(run.resources)))
        if may_look and (pivot := run.read(lambda buffers: pivot_of(buffers, blocked))):
            yield from _giant(run, search._replace(sources=np.array([pivot])), giant)
        try:
            low, path = stack.enter_context((_in_the_transpose if in_place else _in_scratch)(run))
        except ResourceExhaustedError:  # in place, the spool had no room to save the in-arcs
            if not (in_place and engine == Engine.AUTO):
                raise
            low, path = stack.enter_context(_in_scratch(run))
        low[blocked] = NOTHING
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
    run.tally[VISITED] = n - len(blocked)
    yield rows


@contextlib.contextmanager
def _in_scratch(run: Run) -> Iterator[tuple[Array, Array]]:
    """Hold the buffer to read it, and lend the search its two arrays."""
    shape, run.engine = run.graph.shape, Engine.READ_ONLY
    remedy = "run in place, which needs reverse=True (--reverse) at load and room in the spool"
    entry = run.buffers.out_rows.position_type
    claim_bytes(run, 4 + entry.itemsize, remedy)
    with run.holding(exclusive=False):
        yield numbers(run, 0), np.empty(shape.vertices, entry)
    run.free_scratch()


@contextlib.contextmanager
def _in_the_transpose(run: Run) -> Iterator[tuple[Array, Array]]:
    """Lend the search the buffer of the in-arcs as plain memory: n words, and up to n positions.

    Compact rows may be too small for the positions, which then go to a file of the spool.
    The first word is left alone, since others read it before they have the lease.
    """
    n, control, run.engine = run.graph.shape.vertices, run.graph.control, Engine.IN_PLACE
    words, entry = run.buffers.in_arcs, run.buffers.in_rows.position_type
    start = -(-(n + 1) * words.itemsize // entry.itemsize)
    end = start + min(n, run.graph.shape.arcs + 1)
    lent = words[: end * entry.itemsize // words.itemsize]
    stack: contextlib.AbstractContextManager[Array]
    if lent.nbytes == end * entry.itemsize:
        stack = contextlib.nullcontext(lent.view(entry)[start:])
    else:
        lent, stack = words[: n + 1], spooled_array(run.resources, entry, end - start)
    pieces = [lent[first : first + WORK] for first in range(1, len(lent), WORK)]
    with (
        stack as path,
        contextlib.closing(Spool(run.resources)) as saved,
        run.holding(exclusive=True),
    ):
        for piece in pieces:
            run.check()
            saved.append({"words": piece})
        control.dirty = True
        try:
            low = lent.view(np.uint32)[lent.itemsize // 4 - 1 :][: n + 1]
            low[1:] = 0
            yield low, path
        finally:
            with run.computing():
                for piece in pieces:
                    piece[:] = saved.pop_oldest()["words"]
                control.dirty = False


def pivot_of(buffers: Buffers, blocked: Array) -> int:
    """Return a vertex that is likely to be in a giant component, or 0 if a DFS will be quick.

    The heads of sampled arcs have many in-arcs. Of those, take the one with the most out-arcs.
    """
    view, rng = buffers.view(Scope()), np.random.default_rng(0)

    def degrees(names: Array) -> Array:
        count_neighbors(view, names, counts := np.empty_like(names))
        return counts

    tails = np.unique(rng.integers(1, view.ahead.n + 1, _TAILS))
    if not (ends := degrees(tails).cumsum())[-1]:
        return 0
    arcs = np.sort(rng.integers(ends[-1], size=_SAMPLES))
    which, heads = ends.searchsorted(arcs, "right"), np.empty(_SAMPLES, np.int64)
    skips = arcs - np.append(0, ends)[which]
    take_neighbors(view, tails[which], skips, np.ones_like(arcs), heads)
    candidates = np.setdiff1d(heads, blocked)
    if np.median(np.abs(tails[which] - heads)) <= FAR or not len(candidates):
        return 0
    return int(candidates[degrees(candidates).argmax()])


def _giant(run: Run, search: Search, members: Spool) -> Batches:
    """Yield the pivot's component, and add it to the spool. Its smallest vertex comes first."""
    kinds, smallest = [EventKind.DISCOVER], 0
    traversal = plan_traversal(search, in_place_on_auto(run), "component", kinds, parents=False)
    with contextlib.closing(walk(run, traversal)) as batches:
        for events in batches:
            if len(vertex := events.vertex):
                smallest = smallest or int(vertex[0])
                members.append({"vertex": vertex})
                yield {"vertex": vertex, "component": np.full_like(vertex, smallest)}
