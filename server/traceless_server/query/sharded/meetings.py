"""Shortest paths for a window of questions, searched from both ends if the in-arcs are at hand.

As in the batch kernel, a question adds a whole level on the side that has fewer arcs to look at.
So the first vertices that the sides share are at the rim of both, and each shortest path has one.
"""

from collections import defaultdict

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.query.direction import OPPOSITE, adjacency_of
from traceless_server.query.names import Names
from traceless_server.query.run import Run
from traceless_server.query.sharded.balls import Balls, roots
from traceless_server.query.sharded.window import Window
from traceless_server.query.traversal import or_unlimited


class Meetings:
    def __init__(self, run: Run, query: Query, blocked: Array) -> None:
        self._forwards = self._backwards = adjacency_of(run, query, blocked)
        self._is_two_ended = bool(len(run.graph.buffers.in_arcs))
        self._max_depth, self._sides = or_unlimited(query.max_depth), list[Balls]()
        if run.graph.shape.reverse and query.direction != "both":
            turned = query._replace(direction=OPPOSITE[query.direction])
            self._backwards = adjacency_of(run, turned, blocked)

    def search(self, window: Window, ends: Names, *, as_sets: bool = False) -> Array:
        """Return the distance of each pair, or -1. With `as_sets` there is one question."""
        self._sides = ahead, behind = [
            Balls(way, roots(np.arange(len(names)) * (not as_sets), names, way), window.size)
            for way, names in ((self._forwards, ends.sources), (self._backwards, ends.targets))
        ]
        self._joints = np.zeros(window.size, np.int64)
        self._meet(ahead.entries.query, ahead.entries.vertex, behind)
        is_open = (ahead.sizes > 0) & (behind.sizes > 0)
        while True:
            is_open &= (self._joints == 0) & (ahead.radii + behind.radii < self._max_depth)
            if not is_open.any():
                break
            forwards = ahead.weights(is_open)
            backwards = behind.weights(is_open) if self._is_two_ended else forwards
            weights = np.minimum(forwards, backwards)
            window.fit(ahead.sizes + behind.sizes + weights)
            is_open &= window.kept & (weights > 0)
            for side, other, is_lighter in (
                (ahead, behind, forwards <= backwards),
                (behind, ahead, forwards > backwards),
            ):
                side.keep(window.kept)
                level = side.grow(is_open & is_lighter)
                self._meet(level.query, level.vertex, other)
        self._lengths = np.where(self._joints, ahead.radii + behind.radii, -1)[: window.size]
        visited = (ahead.sizes + behind.sizes)[window.kept].sum()
        window.count(int(visited), int(self._lengths.max()))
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

    def successors(self) -> dict[int, list[int]]:
        """Return, for the one question, the next vertices on all shortest paths, ascending.

        Those of 0 are where the paths start.
        """
        ahead, behind = self._sides
        found: dict[int, list[int]] = defaultdict(list)
        middle = heads = np.intersect1d(ahead.entries.vertex, behind.entries.vertex)
        for depth in reversed(range(ahead.radii[0])):
            heads, _ = self._link(_level(ahead, depth), heads, found)
        found[0], tails = heads.tolist(), middle
        for depth in reversed(range(behind.radii[0])):
            _, tails = self._link(tails, _level(behind, depth), found)
        return found

    def forget(self) -> None:
        """Free the memory of the last search."""
        self._sides = []

    def _link(self, tails: Array, heads: Array, found: dict[int, list[int]]) -> tuple[Array, Array]:
        """Note the arcs from some vertices to some others. Return those of each that have one."""
        arcs = []
        for places, neighbors in self._forwards.pieces(tails):
            is_wanted = np.isin(neighbors, heads)
            arcs.append(np.stack([tails[places[is_wanted]], neighbors[is_wanted]]))
        tails, heads = np.concatenate(arcs, axis=1)
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
            found[tail].append(head)
        return np.unique(tails), np.unique(heads)

    def _meet(self, query: Array, vertex: Array, other: Balls) -> None:
        shared = np.flatnonzero(other.find(query, vertex) >= 0)
        questions, firsts = np.unique(query[shared], return_index=True)
        self._joints[questions] = vertex[shared[firsts]]


def _level(balls: Balls, depth: int) -> Array:
    return np.extract(balls.entries.depth == depth, balls.entries.vertex)
