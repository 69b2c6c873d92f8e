"""Distances and shortest paths for many pairs.

The pairs are sorted by their source, or turned round first if they have fewer distinct targets and
the in-arcs are at hand. Each is searched from both ends, until one walk would be cheaper for all
that share the source.
"""

import contextlib
import itertools
from typing import NamedTuple

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels.batch.pairs import Pairs, search_pairs
from traceless_server.kernels.batch.steps import DONE, TOO_COSTLY
from traceless_server.kernels.events import UNLIMITED
from traceless_server.kernels.forests import trace_paths
from traceless_server.query.batch.budget import FREE_ENTRIES, cut_up, only_walks
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.run import Batches, Run
from traceless_server.query.scope import opposite
from traceless_server.query.search import Search
from traceless_server.query.spool import Spool
from traceless_server.query.walks.engines import LARGEST_BATCH, SHARE
from traceless_server.query.walks.replay import replayed
from traceless_server.query.walks.traversal import discoveries
from traceless_server.query.walks.trees import path_by_walk
from traceless_server.store.graph.ids import NO_NAMES

_ONE_QUESTION = np.ones(1, np.int64)


class SortedPairs(NamedTuple):
    """The pairs whose ids are both known, in ascending order of the end that is searched from."""

    search: Search
    positions: Array
    """The `query` column of each."""
    turned: bool
    """Whether the search goes from the caller's targets to the caller's sources."""

    def at(self, some: Array | slice) -> "SortedPairs":
        return SortedPairs(_some(self.search, some), self.positions[some], self.turned)


def sort_pairs(run: Run, search: Search) -> SortedPairs:
    if turned := run.graph.has_in_arcs and _distinct(search.targets) < _distinct(search.sources):
        search = _turned(run, search)
    known = np.flatnonzero((search.sources > 0) & (search.targets > 0))
    order = known[search.sources[known].argsort(kind="stable")]
    return SortedPairs(_some(search, order), order + search.offset, turned)


def _some(search: Search, places: Array | slice) -> Search:
    return Search(search.sources[places], search.targets[places], *search[2:])


def _distinct(names: Array) -> int:
    return int(np.count_nonzero(np.diff(np.sort(names))))


def _turned(run: Run, search: Search) -> Search:
    sources, targets, scope = search.targets, search.sources, opposite(run, search.scope)
    return search._replace(sources=sources, targets=targets, scope=scope)


def walk_cost(run: Run) -> int:
    """Return a walk's time, in units of what a batch kernel takes for an arc."""
    return run.graph.shape.words // 4 + 4 * FREE_ENTRIES


def _worthwhile_entries(run: Run) -> int:
    """Return how large a hash table a search may fill before a walk is cheaper."""
    return run.graph.shape.vertices // SHARE if run.graph.has_in_arcs else 0


def search_path(run: Run, search: Search) -> Array | None:
    stepper = Stepper(run, search.scope, search.max_depth)
    pairs = Pairs(search.sources, search.targets, _ONE_QUESTION, True, True, False)
    while stepper.make_room(_worthwhile_entries(run), len(search.sources) + len(search.targets)):
        found = stepper.step(search_pairs, pairs, UNLIMITED)
        if stepper.status == DONE:
            return found.vertex
    return None


def answer_pairs(run: Run, search: Search, paths: bool) -> Batches:
    search, positions, turned = in_order = sort_pairs(run, search)
    group_ends = search.sources.searchsorted(search.sources, "right")
    pairs = Pairs(search.sources, search.targets, group_ends, False, paths, turned)
    stepper, column = (
        Stepper(run, search.scope, search.max_depth),
        "vertex" if paths else "distance",
    )
    while (i := stepper.position) < len(positions):
        is_costly = stepper.status == TOO_COSTLY and not stepper.avoids_walks
        if is_costly or only_walks(run) or not stepper.make_room(_worthwhile_entries(run)):
            stepper.skip_to(group_ends[i])
            yield from by_walk(run, in_order.at(slice(i, group_ends[i])), paths)
            continue
        cost = UNLIMITED if stepper.avoids_walks else walk_cost(run)
        for rows in stepper.take_turn(search_pairs, pairs, cost):
            yield {"query": positions[rows.query], column: rows.vertex if paths else rows.depth}
    if stepper.status != DONE:
        yield {"query": NO_NAMES, column: np.empty(0, np.uint32)}


def by_walk(run: Run, pairs: SortedPairs, paths: bool) -> Batches:
    """Answer pairs that all have one source, on any placement."""
    with run.adding_to_totals():
        if paths:
            yield from _paths_by_walk(run, pairs)
        else:
            depths = _reach(run, pairs.search, None)
            yield {"query": pairs.positions[depths >= 0], "distance": depths[depths >= 0]}


def _reach(run: Run, search: Search, tree: Spool | None) -> Array:
    """Walk until all targets are found, and return their depths, with -1 for none."""
    wanted, places = np.unique(search.targets, return_inverse=True)
    depths, left = np.full(len(wanted), -1, np.int64), len(wanted)
    source = search._replace(sources=search.sources[:1], targets=NO_NAMES)
    with contextlib.closing(discoveries(run, source, parents=tree is not None)) as batches:
        for events in batches:
            if tree is not None:
                tree.append({"vertex": events.vertex, "parent": events.parent})
            is_wanted = np.isin(events.vertex, wanted)
            depths[wanted.searchsorted(events.vertex[is_wanted])] = events.depth[is_wanted]
            left -= int(np.count_nonzero(is_wanted))
            if not left:
                break
    return depths[places]


def _paths_by_walk(run: Run, pairs: SortedPairs) -> Batches:
    """Several targets share a walk, if the scratch budget holds its tree and the longest path."""
    tree_bytes, budget = 4 * (run.graph.shape.vertices + 1), run.resources.scratch.size
    if len(pairs.positions) > 1 and tree_bytes <= budget:
        with contextlib.closing(Spool(run.resources)) as tree:
            lengths = _reach(run, pairs.search, tree) + 1
            size = tree_bytes + 4 * max(int(lengths.max()) - LARGEST_BATCH, 0)
            if size <= budget:
                # Claimed only now: to wait for the walk's memory while holding this could deadlock.
                run.wait_for_scratch(size, "ask for one path at a time")
                yield from _traced(run, tree, pairs, lengths)
                run.free_scratch()
                return
    for i, position in enumerate(pairs.positions):
        search = _some(pairs.search, slice(i, i + 1))
        if pairs.turned:  # back again, since a walk gives a path from its own source
            search = _turned(run, search)
        with contextlib.closing(path_by_walk(run, search)) as pieces:
            for piece in pieces:
                yield {"query": np.full(len(piece["vertex"]), position), **piece}


def _traced(run: Run, tree: Spool, pairs: SortedPairs, lengths: Array) -> Batches:
    """Yield the path of each length that leads down a spooled tree to each target."""
    parent = np.zeros(run.graph.shape.vertices + 1, np.uint32)
    for batch in replayed(run, tree):
        parent[batch["vertex"]] = batch["parent"]
    room = np.empty(lengths.max() + LARGEST_BATCH, np.uint32)
    cuts = np.flatnonzero(np.diff(lengths.cumsum() // LARGEST_BATCH)) + 1
    for some in itertools.starmap(slice, itertools.pairwise([0, *cuts, len(lengths)])):
        ends, row = lengths[some].cumsum(), 0
        trace_paths(parent, pairs.search.targets[some], lengths[some], pairs.turned, room)
        for rows in cut_up({"vertex": room[: ends[-1]]}):
            run.check()
            paths = ends.searchsorted(np.arange(row, row := row + len(rows["vertex"])), "right")
            yield {"query": pairs.positions[some][paths], **rows}
