"""Shortest paths for a cohort of questions, searched from both ends if the in-arcs are at hand.

As in the batch kernel, a question adds a whole level on the side that has fewer arcs to look at.
So the first vertices that the sides share are at the rim of both, and each shortest path has one.
"""

from collections import deque

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.adjacency import Adjacency
from traceless_server.query.names import as_set
from traceless_server.query.run import Run
from traceless_server.query.scope import opposite
from traceless_server.query.search import Search
from traceless_server.query.sharded.balls import Balls, Entries, roots
from traceless_server.query.sharded.cohort import Cohort


class Meetings:
    def __init__(self, run: Run, search: Search) -> None:
        self.forwards = self._backwards = Adjacency(run.crew, search.scope)
        self._is_two_ended = run.graph.has_in_arcs
        self._most = (1 + self._is_two_ended) * run.graph.shape.vertices
        self._max_depth, self._sides = search.max_depth, list[Balls]()
        if run.graph.shape.reverse and not search.scope.both:
            self._backwards = Adjacency(run.crew, opposite(run, search.scope))

    def search(
        self, cohort: Cohort, sources: Array, targets: Array, *, as_sets: bool = False
    ) -> Array:
        """Return the distance of each pair, or -1. With `as_sets` there is one question."""
        return cohort.search(lambda: self._search(cohort, sources, targets, as_sets))

    def _search(self, cohort: Cohort, sources: Array, targets: Array, as_sets: bool) -> Array:
        some = slice(None if as_sets else cohort.size)
        ahead, behind = (
            Balls(way, roots(np.arange(len(names)) * (not as_sets), names, way), cohort.size)
            for way, names in ((self.forwards, sources[some]), (self._backwards, targets[some]))
        )
        self._joints = np.zeros(cohort.size, np.int64)
        self._meet(ahead.entries, behind)
        is_open = (ahead.sizes > 0) & (behind.sizes > 0)
        while True:
            is_open &= (self._joints == 0) & (ahead.radii + behind.radii < self._max_depth)
            if not is_open.any():
                break
            forwards = ahead.weights(is_open)
            backwards = behind.weights(is_open) if self._is_two_ended else forwards
            weights = np.minimum(forwards, backwards)
            entries = ahead.sizes + behind.sizes + weights
            # Each arc of the next level counts as an entry, so that a level of many goes to a walk.
            # If no walk may take over, the count is capped: each side has a vertex at most once.
            cohort.fit(entries if cohort.may_walk else entries.clip(0, self._most), is_open)
            is_open &= cohort.kept & (weights > 0)
            ahead.keep(cohort.kept)
            behind.keep(cohort.kept)
            for side, other, is_lighter in (
                (ahead, behind, forwards <= backwards),
                (behind, ahead, forwards > backwards),
            ):
                self._meet(side.grow(is_open & is_lighter), other)
        self._sides = [ahead, behind]
        self._lengths = np.where(self._joints, ahead.radii + behind.radii, -1)[: cohort.size]
        visited = (ahead.sizes + behind.sizes)[cohort.kept].sum()
        cohort.run.count(int(visited), int(self._lengths.max()))
        return self._lengths

    def paths(self) -> Array:
        """Return the vertices of one path for each question that has any, one after the other."""
        sizes = self._lengths + 1
        vertices, starts = np.empty(sizes.sum(), np.uint32), sizes.cumsum() - sizes
        for side, is_forward in zip(self._sides, (True, False), strict=True):
            query = np.flatnonzero(sizes)
            vertex = self._joints[query]
            while len(query):
                _, _, parent, depth = side.entries.at(side.find(query, vertex))
                place = depth if is_forward else self._lengths[query] - depth
                vertices[starts[query] + place] = vertex
                query, vertex = query[depth > 0], parent[depth > 0]
        return vertices

    def layers(self) -> list[Array]:
        """Return, for the one question, the vertices at each place of its shortest paths."""
        ahead, behind = self._sides
        layers = deque([np.intersect1d(ahead.entries.vertex, behind.entries.vertex)])
        for level in _inner_levels(ahead):
            layers.appendleft(self._linked(level, layers[0])[0])
        for level in _inner_levels(behind):
            layers.append(self._linked(layers[-1], level)[1])
        return list(layers)

    def forget(self) -> None:
        """Free the memory of the last search."""
        self._sides = []

    def _linked(self, tails: Array, heads: Array) -> tuple[Array, Array]:
        """Return those of two ascending sets that are the ends of an arc from one to the other."""
        is_tail, is_head = np.zeros(len(tails), bool), np.zeros(len(heads), bool)
        for places, neighbors in self.forwards.pieces(tails):
            others = heads.searchsorted(neighbors).clip(0, len(heads) - 1)
            joins = heads[others] == neighbors
            is_tail[places[joins]] = is_head[others[joins]] = True
        return tails[is_tail], heads[is_head]

    def _meet(self, level: Entries, other: Balls) -> None:
        query, vertex = level.query, level.vertex
        shared = np.flatnonzero(other.find(query, vertex) >= 0)
        questions, firsts = np.unique(query[shared], return_index=True)
        self._joints[questions] = vertex[shared[firsts]]


def search_sets(run: Run, search: Search, *, may_walk: bool) -> tuple[Cohort, Meetings, int]:
    """Search from any of the sources to any of the targets. The last result is the distance."""
    cohort, meetings = Cohort(run, 1, may_walk=may_walk), Meetings(run, search)
    cohort.advance()
    ends = as_set(search.sources), as_set(search.targets)
    return cohort, meetings, int(meetings.search(cohort, *ends, as_sets=True)[0])


def _inner_levels(balls: Balls) -> list[Array]:
    """Return the levels of the one question, each ascending, from the last but one to the first."""
    _, vertex, _, depth = balls.entries
    return [
        np.sort(level) for level in np.split(vertex, np.flatnonzero(np.diff(depth)) + 1)[-2::-1]
    ]
