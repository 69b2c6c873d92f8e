"""Distances and paths: by `meetings`, and by a walk for what outgrows the window."""

import itertools
from collections.abc import Iterator

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless.errors import ResourceExhaustedError
from traceless_server.kernels import sift
from traceless_server.query.batches import FREE_ENTRIES, only_walks
from traceless_server.query.engines import LARGEST_BATCH
from traceless_server.query.names import Names, as_set, find_names
from traceless_server.query.pairs import by_walk, sort_pairs, walk_cost
from traceless_server.query.run import Batches, Run
from traceless_server.query.sharded.meetings import Meetings
from traceless_server.query.sharded.window import Window, in_batches
from traceless_server.query.traversal import or_unlimited
from traceless_server.store.ids import NO_NAMES

_LEAST_FOR_A_WALK = 256
"""Fewer pairs of one source are searched with the others, since a walk has rounds of its own."""


def answer_pairs(run: Run, query: Query, *, paths: bool) -> Batches:
    query, (sources, targets, blocked), positions, turned = sort_pairs(run, query)
    sharing = sources.searchsorted(sources, "right") - sources.searchsorted(sources)
    needs_walk = sharing > max(_LEAST_FOR_A_WALK, walk_cost(run) // FREE_ENTRIES)
    searched = np.flatnonzero(~(needs_walk := needs_walk | only_walks(query)))
    meetings, window = Meetings(run, query, blocked), Window(run, len(searched), may_walk=True)
    while window.advance():
        some = searched[window.span]
        lengths = meetings.search(window, Names(sources[some], targets[some], blocked))
        needs_walk[some[window.outgrown]], numbers = True, positions[some[: window.size]]
        if paths:
            step = -1 if turned else 1
            rows = {
                "query": numbers.repeat(lengths + 1)[::step],
                "vertex": meetings.paths()[::step],
            }
        else:
            rows = {"query": numbers[lengths >= 0], "distance": lengths[lengths >= 0]}
        meetings.forget()
        window.release()
        yield from in_batches(rows)
    left = np.flatnonzero(needs_walk)
    for group in np.split(left, np.flatnonzero(np.diff(sources[left])) + 1) if len(left) else ():
        names = Names(sources[group[:1]], targets[group], blocked)
        yield from window.walk(by_walk(run, query, names, positions[group], turned, paths=paths))
    yield {"query": NO_NAMES, "vertex" if paths else "distance": NO_NAMES}


def _search_sets(
    run: Run, query: Query, names: Names, *, may_walk: bool
) -> tuple[Window, Meetings, int]:
    window, meetings = Window(run, 1, may_walk=may_walk), Meetings(run, query, names.blocked)
    window.advance()
    ends = Names(as_set(names.sources), as_set(names.targets), names.blocked)
    return window, meetings, int(meetings.search(window, ends, as_sets=True)[0])


def search_path(run: Run, query: Query, names: Names) -> Array | None:
    """Return the path, which is empty if there is none, or None if a walk must find it."""
    window, meetings, _ = _search_sets(run, query, names, may_walk=True)
    return None if len(window.outgrown) else meetings.paths()


def all_paths(run: Run, query: Query) -> Batches:
    """The arcs of all shortest paths come to the server, which lists the paths from them."""
    names, limit = find_names(run.graph.ids, query), or_unlimited(query.limit)
    window, meetings, length = _search_sets(run, query, names, may_walk=False)
    if len(window.outgrown):
        raise ResourceExhaustedError(
            f"the search for all paths may follow {window.most:,} arcs at most: raise "
            "--scratch-budget"
        )
    successors, found = meetings.successors() if length >= 0 else {0: []}, 0
    meetings.forget()
    window.release()
    paths, size = itertools.islice(_listed(successors, length), limit), max(length, 0) + 1
    while some := list(itertools.islice(paths, LARGEST_BATCH // size + 1)):
        yield {"path": found + np.arange(len(some)).repeat(size), "vertex": np.ravel(some)}
        found += len(some)
    run.tally[sift.STOP] = sift.AT_LIMIT if found == limit else sift.AT_TARGET if found else 0
    yield {"path": NO_NAMES, "vertex": NO_NAMES}


def _listed(successors: dict[int, list[int]], length: int) -> Iterator[list[int]]:
    path, stack = list[int](), [iter(successors[0])]
    while stack:
        if (v := next(stack[-1], None)) is None:
            del stack[-1], path[-1:]
        elif len(path) == length:
            yield [*path, v]
        else:
            path.append(v)
            stack.append(iter(successors[v]))
