"""The neighbours of many vertices at once, from the workers that hold them."""

from collections.abc import Iterator

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.crew import Crew, Errand
from traceless_server.cluster.lazy import Lazy
from traceless_server.cluster.worker.adjacent import AdjacencyWork
from traceless_server.kernels.scope import Scope

_PIECE = 1 << 17
"""The neighbours that `pieces` fetches in one round."""


def ranks_within(counts: Array) -> Array:
    """Return 0, 1, ... up to each of the counts, one run after the other."""
    ranks: Array = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    return ranks


class Adjacency:
    """Names are int64. A vertex's neighbours are distinct, ascending and not blocked."""

    def __init__(self, crew: Crew, scope: Scope) -> None:
        self._crew, self._scope = crew, scope

    @Lazy
    def _errand(self) -> Errand:
        return self._crew.start(AdjacencyWork, self._scope, 0)

    def is_open(self, names: Array) -> Array:
        """Tell which are vertices that are not blocked. 0 stands for an unknown id."""
        is_open: Array = names != 0
        if len(blocked := self._scope.blocked):
            is_open &= blocked.take(blocked.searchsorted(names), mode="clip") != names
        return is_open

    def count(self, names: Array) -> Array:
        """Return how many neighbours each has. One that is not open has none."""
        distinct, places = np.unique(names, return_inverse=True)
        counts, is_open = np.zeros(len(distinct), np.int64), self.is_open(distinct)
        if is_open.any():
            counts[is_open] = self._errand.ask_owners("count", distinct[is_open])
        return counts[places]

    def take(self, names: Array, skips: Array, counts: Array) -> Array:
        """Return so many neighbours of each name in turn, after the first `skips` of them."""
        order = np.flatnonzero(counts)
        if not len(order):
            return np.empty(0, np.int64)
        order = order[np.lexsort((skips[order], names[order]))]
        cuts = names[order].searchsorted(self._crew.bounds[1:-1])
        orders = {
            worker: (names[some], skips[some], counts[some])
            for worker, some in enumerate(np.split(order, cuts))
            if len(some)
        }
        heads = np.concatenate(list(self._errand.ask("take", orders).values()), dtype=np.int64)
        starts = np.zeros(len(names), np.int64)
        starts[order] = counts[order].cumsum() - counts[order]
        return heads[starts.repeat(counts) + ranks_within(counts)]

    def pick(self, names: Array, ranks: Array) -> Array:
        """Return one neighbour of each name: the one that has this rank among them, from 0."""
        heads = np.empty(len(names), np.int64)
        for start in range(0, len(names), _PIECE):
            some = slice(start, start + _PIECE)
            heads[some] = self.take(names[some], ranks[some], np.ones_like(ranks[some]))
        return heads

    def pieces(self, names: Array, wanted: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Yield neighbours in order, each with the position of its name, in one piece or more.

        `wanted` says how many of each name's to take. The default is all.
        """
        for start in range(0, max(len(names), 1), _PIECE):
            some = names[start : start + _PIECE]
            counts = self.count(some) if wanted is None else wanted[start : start + _PIECE]
            firsts = counts.cumsum() - counts
            for done in range(0, max(int(counts.sum()), 1), _PIECE):
                skips = (done - firsts).clip(0, counts)
                taken = (done + _PIECE - firsts).clip(0, counts) - skips
                yield start + np.arange(len(some)).repeat(taken), self.take(some, skips, taken)
