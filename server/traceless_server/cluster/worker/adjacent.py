"""A worker's answers about single vertices of its shard."""

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.worker.work import Work
from traceless_server.kernels.arcs import find_arcs
from traceless_server.kernels.shards.adjacent import count_neighbors, take_neighbors


class AdjacencyWork(Work):
    def count(self, names: Array) -> Array:
        counts = np.empty(len(names), np.uint32)
        count_neighbors(self.view, names, counts)
        return counts

    def take(self, names: Array, skips: Array, counts: Array) -> Array:
        heads = np.empty(counts.sum(), np.uint32)
        take_neighbors(self.view, names, skips, counts, heads)
        return heads

    def codes(self, tails: Array, heads: Array) -> Array:
        ranks = np.empty(len(tails), np.int64)
        find_arcs(self.view.ahead, tails, heads, ranks)
        codes, is_there = np.full(len(tails), -1, np.int32), ranks >= 0
        codes[is_there] = self.shard.sides[0].codes[ranks[is_there]]
        return codes

    def verify(self) -> bool:
        self.shard.verify()
        return not self.shard.is_damaged
