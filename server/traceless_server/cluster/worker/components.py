"""A worker's share of the weak components: the leaders of its vertices, at 4 bytes each."""

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.wire import WORK
from traceless_server.cluster.worker.adjacent import AdjacencyWork
from traceless_server.cluster.worker.work import Site
from traceless_server.kernels.marks import new_notes
from traceless_server.kernels.shards import joins
from traceless_server.kernels.shards.joins import READINGS, ROWS_DONE, STATE, Forest, Joins

_CANDIDATES = 1 << 10


class ComponentWork(AdjacencyWork):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        names = self.shard.names
        leader = np.arange(names.start - 1, names.stop, dtype=np.uint32)
        notes, state = new_notes(self.shard.vertices), np.zeros(STATE, np.int64)
        self._forest = Forest(leader, notes, self._anchor(), state)

    def join(self, reads_arcs: bool) -> bool:
        """Join the pairs in the mail, and perhaps some arcs. Tell whether all arcs are read."""
        view, pairs = self.view, Joins(*self.read_mail())
        left = joins.join_pairs(view.ahead, self._forest.leader, pairs)
        new = Joins._make(np.empty((2, self.room), np.uint32))
        count = joins.join_arcs(view, self._forest, new, WORK * reads_arcs)
        self.mail(*(np.append(a[:left], b[:count]) for a, b in zip(pairs, new, strict=True)))
        return bool(self._forest.state[ROWS_DONE] == READINGS * len(self.shard.names))

    def flatten(self) -> None:
        joins.flatten(self.view.ahead, self._forest.leader)

    def leaders(self, names: Array) -> Array:
        return self._forest.leader.take(names - (self.shard.names.start - 1))

    def _anchor(self) -> int:
        """Return a vertex that is likely to be in a large component: one with many neighbours."""
        names = self.shard.names
        some = np.arange(names.start, names.stop, len(names) // _CANDIDATES + 1)
        some = np.setdiff1d(some, self.scope.blocked, assume_unique=True)
        return int(some[self.count(some).argmax()]) if len(some) else 0
