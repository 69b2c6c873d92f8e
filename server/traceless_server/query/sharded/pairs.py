"""Distances and paths: by `meetings`, and by a walk for what outgrows the cohort."""

import numpy as np

from traceless.contract.columns import Array
from traceless_server.query.batch.budget import FREE_ENTRIES, cut_up, only_walks
from traceless_server.query.batch.pairs import by_walk, sort_pairs, walk_cost
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
from traceless_server.query.sharded.cohort import Cohort
from traceless_server.query.sharded.meetings import Meetings, search_sets
from traceless_server.store.graph.ids import NO_NAMES

_LEAST_FOR_A_WALK = 256
"""Fewer pairs of one source are searched with the others, since a walk has rounds of its own."""


def answer_pairs(run: Run, search: Search, paths: bool) -> Batches:
    search, positions, turned = pairs = sort_pairs(run, search)
    sources, targets = search.sources, search.targets
    sharing = sources.searchsorted(sources, "right") - sources.searchsorted(sources)
    needs_walk = sharing > max(_LEAST_FOR_A_WALK, walk_cost(run) // FREE_ENTRIES)
    needs_walk |= only_walks(run)
    searched = np.flatnonzero(~needs_walk)
    meetings, cohort = Meetings(run, search), Cohort(run, len(searched), may_walk=True)
    while cohort.advance():
        some = searched[cohort.span]
        lengths = meetings.search(cohort, sources[some], targets[some])
        needs_walk[some[cohort.outgrown]], numbers = True, positions[some[: cohort.size]]
        if paths:
            step = -1 if turned else 1
            rows = {
                "query": numbers.repeat(lengths + 1)[::step],
                "vertex": meetings.paths()[::step],
            }
        else:
            rows = {"query": numbers[lengths >= 0], "distance": lengths[lengths >= 0]}
        meetings.forget()
        cohort.release()
        yield from cut_up(rows)
    left = np.flatnonzero(needs_walk)
    for group in np.split(left, np.flatnonzero(np.diff(sources[left])) + 1) if len(left) else ():
        yield from by_walk(run, pairs.at(group), paths)
    yield {"query": NO_NAMES, "vertex" if paths else "distance": NO_NAMES}


def search_path(run: Run, search: Search) -> Array | None:
    cohort, meetings, _ = search_sets(run, search, may_walk=True)
    return None if len(cohort.outgrown) else meetings.paths()
