"""Distances and shortest paths for many pairs.

The pairs are sorted by their source, or turned round first if they have fewer distinct targets and
the in-arcs are at hand. Each is searched from both ends, until one walk would be cheaper for all
that share the source.
"""

import contextlib
import itertools

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.kernels.batch.pairs import Pairs, search_pairs
from traceless_server.kernels.batch.steps import DONE, TOO_COSTLY
from traceless_server.kernels.events import UNLIMITED
from traceless_server.kernels.forests import trace_paths
from traceless_server.query.batch.budget import FREE_ENTRIES, cut_up, only_walks
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.names import Names, find_names
from traceless_server.query.run import Batches, Run
from traceless_server.query.scope import OPPOSITE, checked_direction
from traceless_server.query.spool import Spool
from traceless_server.query.walks.engines import LARGEST_BATCH, SHARE
from traceless_server.query.walks.traversal import discoveries
from traceless_server.query.walks.trees import path_by_walk
from traceless_server.store.graph.ids import NO_NAMES

_ONE_QUESTION = np.ones(1, np.int64)


def worthwhile_entries(run: Run) -> int:
    """Return how large a table a search may fill before a walk is cheaper."""
    is_two_ended = len(run.graph.buffers.in_arcs)
    return run.graph.shape.vertices // SHARE if is_two_ended else 0


def walk_cost(run: Run) -> int:
    """A walk takes about a quarter of a table's time for each arc, and some time to set up."""
    return run.graph.shape.words // 4 + 4 * FREE_ENTRIES


def _distinct(names: Array) -> int:
    return int(np.count_nonzero(np.diff(np.sort(names))))


def sort_pairs(run: Run, query: Query) -> tuple[Query, Names, Array, bool]:
    """Return the query and the known pairs to search, their positions, and if they are turned."""
    sources, targets, blocked = find_names(run.graph.ids, query)
    direction = checked_direction(run, query.direction)
    turned = bool(len(run.graph.buffers.in_arcs)) and _distinct(targets) < _distinct(sources)
    if turned:
        sources, targets, query = targets, sources, query._replace(direction=OPPOSITE[direction])
    known = np.flatnonzero((sources > 0) & (targets > 0))
    order = known[sources[known].argsort(kind="stable")]
    return query, Names(sources[order], targets[order], blocked), order + query.offset, turned


def by_walk(
    run: Run, query: Query, names: Names, positions: Array, turned: bool, *, paths: bool
) -> Batches:
    """Answer the pairs of one source."""
    with run.adding_to_totals():
        if paths:
            yield from _paths_by_walk(run, query, names, positions, turned)
        else:
            depths = _reach(run, query, names, None)
            yield {"query": positions[depths >= 0], "distance": depths[depths >= 0]}


def answer_pairs(run: Run, query: Query, paths: bool) -> Batches:
    query, (sources, targets, blocked), positions, turned = sort_pairs(run, query)
    pairs = Pairs(sources, targets, sources.searchsorted(sources, "right"), False, paths, turned)
    stepper, column = Stepper(run, query, blocked), "vertex" if paths else "distance"
    while stepper.position < len(positions):
        is_costly = stepper.status == TOO_COSTLY and not stepper.avoids_walks
        if is_costly or only_walks(run) or not stepper.make_room(worthwhile_entries(run)):
            group = slice(stepper.position, int(pairs.group_ends[stepper.position]))
            names = Names(sources[group][:1], targets[group], blocked)
            stepper.skip_to(group.stop)
            yield from by_walk(run, query, names, positions[group], turned, paths=paths)
            continue
        cost = UNLIMITED if stepper.avoids_walks else walk_cost(run)
        for rows in stepper.take_turn(search_pairs, pairs, cost):
            yield {"query": positions[rows.query], column: rows.vertex if paths else rows.depth}
    if stepper.status != DONE:
        yield {"query": NO_NAMES, column: np.empty(0, np.uint32)}


def _reach(run: Run, query: Query, names: Names, tree: Spool | None) -> Array:
    """Walk until all targets are found, and return their depths, with -1 for none."""
    wanted, places = np.unique(names.targets, return_inverse=True)
    depths, left = np.full(len(wanted), -1, np.int64), len(wanted)
    source = names._replace(targets=NO_NAMES)
    with contextlib.closing(discoveries(run, query, source, parents=tree is not None)) as batches:
        for events in batches:
            if tree is not None:
                tree.append({"vertex": events.vertex, "parent": events.parent})
            is_wanted = np.isin(events.vertex, wanted)
            depths[wanted.searchsorted(events.vertex[is_wanted])] = events.depth[is_wanted]
            left -= int(np.count_nonzero(is_wanted))
            if not left:
                break
    return depths[places]


def _paths_by_walk(run: Run, query: Query, names: Names, positions: Array, turned: bool) -> Batches:
    """Several targets share a walk, if the scratch budget holds its tree and the longest path."""
    tree_bytes, budget = 4 * (run.graph.shape.vertices + 1), run.resources.scratch.size
    if len(positions) > 1 and tree_bytes <= budget:
        with contextlib.closing(Spool(run.resources)) as tree:
            lengths = _reach(run, query, names, tree) + 1
            size = tree_bytes + 4 * max(int(lengths.max()) - LARGEST_BATCH, 0)
            if size <= budget:
                # Claimed only now: to wait for the walk's memory while holding this could deadlock.
                run.wait_for_scratch(size, "ask for one path at a time")
                yield from _traced(run, tree, names.targets, lengths, positions, turned)
                run.free_scratch()
                return
    yield from _paths_one_by_one(run, query, names, positions, turned)


def _traced(
    run: Run, tree: Spool, targets: Array, lengths: Array, positions: Array, turned: bool
) -> Batches:
    """Yield the path of each length that leads down a spooled tree to each target."""
    parent = np.zeros(run.graph.shape.vertices + 1, np.uint32)
    while tree:
        run.check()
        batch = tree.pop_oldest()
        parent[batch["vertex"]] = batch["parent"]
    room = np.empty(lengths.max() + LARGEST_BATCH, np.uint32)
    cuts = np.flatnonzero(np.diff(lengths.cumsum() // LARGEST_BATCH)) + 1
    for some in itertools.starmap(slice, itertools.pairwise([0, *cuts, len(lengths)])):
        ends, row = lengths[some].cumsum(), 0
        trace_paths(parent, targets[some], lengths[some], turned, room)
        for rows in cut_up({"vertex": room[: ends[-1]]}):
            run.check()
            paths = ends.searchsorted(np.arange(row, row := row + len(rows["vertex"])), "right")
            yield {"query": positions[some][paths], **rows}


def _paths_one_by_one(
    run: Run, query: Query, names: Names, positions: Array, turned: bool
) -> Batches:
    if turned:  # back again, since a walk gives a path from its own source
        query = query._replace(direction=OPPOSITE[query.direction])
    for i, position in enumerate(positions):
        ends = names.sources, names.targets[i : i + 1]
        pair = Names(ends[turned], ends[not turned], names.blocked)
        with contextlib.closing(path_by_walk(run, query, pair)) as pieces:
            for piece in pieces:
                yield {"query": np.full(len(piece["vertex"]), position), **piece}


def search_path(run: Run, query: Query, names: Names) -> Array | None:
    stepper, ends = Stepper(run, query, names.blocked), len(names.sources) + len(names.targets)
    pairs = Pairs(names.sources, names.targets, _ONE_QUESTION, True, True, False)
    while stepper.make_room(worthwhile_entries(run), ends):
        found = stepper.step(search_pairs, pairs, UNLIMITED)
        if stepper.status == DONE:
            return found.vertex
    return None
