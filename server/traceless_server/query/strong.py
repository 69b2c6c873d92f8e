"""Strong components, as rows of a vertex and the smallest vertex in its component.

Where a DFS would miss the cache at every step, the giant component is first taken out with no DFS.
The rest is found in one of two ways:

    with in-arcs   Kosaraju's two searches, with no memory of their own
    without        one search, and Tarjan's algorithm over its events, in 8 bytes a vertex
"""

import contextlib
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from traceless import Engine, EventKind
from traceless.contract.columns import Array, Columns
from traceless.contract.query import Query
from traceless_server.kernels.events import Events, Plan
from traceless_server.kernels.sift import VISITED
from traceless_server.kernels.structure.rows import NOTHING
from traceless_server.kernels.structure.strong import STATE, close_components
from traceless_server.query.engines import LARGEST_BATCH, Traversal, walk
from traceless_server.query.names import Names, find_names
from traceless_server.query.replay import claim_bytes, in_place_on_auto, numbers, recorded, replayed
from traceless_server.query.run import Batches, Run
from traceless_server.query.spool import Spool
from traceless_server.query.traversal import plan_traversal
from traceless_server.store.ids import NO_NAMES
from traceless_server.store.resident import Buffers

FAR = 1 << 12
"""If most arcs join names that are further apart than this, a DFS is slow."""
_SAMPLES = 512


def strong_components(run: Run, query: Query) -> Batches:
    """Yield one batch or more. The rows of a component come together."""
    query, names = in_place_on_auto(query), find_names(run.graph.ids, query)
    is_tuned = query.engine != Engine.PAPER
    with contextlib.closing(Spool(run.resources)) as giant:
        if is_tuned and (pivot := run.read(lambda buffers: _pivot(buffers, names.blocked))):
            yield from _giant(run, query, names._replace(sources=np.array([pivot])), giant)
        if is_tuned and len(run.graph.buffers.in_arcs):
            yield from _kosaraju(run, query, names, giant)
        else:
            yield from _tarjan(run, query, names, giant)
    run.tally[VISITED] = run.graph.shape.vertices - len(names.blocked)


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


def _search(
    run: Run,
    query: Query,
    names: Names,
    kinds: list[EventKind],
    giant: Spool,
    roots: Iterable[Columns] | None = None,
) -> Traversal:
    """Plan a DFS that leaves out the giant component: from these roots in turn, or from all."""
    traversal = plan_traversal(run, query, "dfs", kinds, parents=False, names=names)
    if roots is None and not giant:
        return traversal

    def plans() -> Iterator[Plan]:
        for blocked in itertools.chain([names.blocked], _as_lists(giant)):
            if len(blocked):  # a source that is blocked makes a walk of no steps
                yield traversal.plan._replace(sources=blocked[:1], blocked=blocked)
        for sources in [NO_NAMES] if roots is None else filter(len, _as_lists(roots)):
            yield traversal.plan._replace(sources=sources, blocked=NO_NAMES)

    sequels = plans()
    return traversal._replace(plan=next(sequels, traversal.plan), sequels=sequels)


def _as_lists(batches: Iterable[Columns]) -> Iterator[Array]:
    return (batch["vertex"].astype(np.int64) for batch in batches)


def _kosaraju(run: Run, query: Query, names: Names, giant: Spool) -> Batches:
    """Each tree is a component, if roots come in the reverse of the transpose's finishing order."""
    first = _search(run, query._replace(direction="in"), names, [EventKind.FINISH], giant)
    with recorded(run, first, ["vertex"]) as finished:
        roots = replayed(run, finished, backwards=True)
        second = _search(run, query, names, [EventKind.DISCOVER], giant, roots)
        with contextlib.closing(walk(run, second)) as batches:
            yield from _trees(run, batches)


def _trees(run: Run, batches: Iterator[Events]) -> Batches:
    """Name each tree by its smallest vertex. One that is still growing waits in the spool."""
    with contextlib.closing(Spool(run.resources)) as growing:
        smallest = NOTHING

        def grown() -> Batches:
            for rows in replayed(run, growing):
                yield rows | {"component": np.full_like(rows["vertex"], smallest)}

        for events in batches:
            vertex, roots = events.vertex, np.flatnonzero(events.depth == 0)
            rest = vertex[: roots[0]] if len(roots) else vertex
            growing.append({"vertex": rest})
            smallest = int(rest.min(initial=smallest))
            if len(roots):
                yield from grown()
                least = np.minimum.reduceat(vertex, roots)
                whole = vertex[roots[0] : roots[-1]]
                yield {"vertex": whole, "component": least[:-1].repeat(np.diff(roots))}
                growing.append({"vertex": vertex[roots[-1] :]})
                smallest = int(least[-1])
        yield from grown()


def _tarjan(run: Run, query: Query, names: Names, giant: Spool) -> Batches:
    traversal = _search(run, query, names, [EventKind.DISCOVER, EventKind.FINISH], giant)
    words, state = run.graph.buffers.out_arcs, np.zeros(STATE, np.int64)
    with recorded(run, traversal, ["kind", "vertex"]) as spool:
        claim_bytes(run, 8, "load the graph with reverse=True (--reverse)")
        low, stack = numbers(run, NOTHING), np.empty(run.graph.shape.vertices, np.uint32)
        with run.holding(exclusive=False):
            for batch in replayed(run, spool):
                events, count = (batch["kind"], batch["vertex"]), LARGEST_BATCH
                while count == LARGEST_BATCH:
                    out = np.empty(LARGEST_BATCH, np.uint32), np.empty(LARGEST_BATCH, np.uint32)
                    with run.computing():
                        count = close_components(words, events, low, stack, state, out)
                    if count or not spool:
                        yield {"vertex": out[0][:count], "component": out[1][:count]}
    run.free_scratch()
