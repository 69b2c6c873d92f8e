"""A worker's answers about single vertices of its shard."""

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.worker.work import Work
from traceless_server.kernels.shards.rows import count_neighbors, find_places, take_neighbors


class RowWork(Work):
    def count(self, names: Array) -> Array:
        counts = np.empty(len(names), np.uint32)
        count_neighbors(self.part, names, counts)
        return counts

    def take(self, names: Array, skips: Array, counts: Array) -> Array:
        heads = np.empty(counts.sum(), np.uint32)
        take_neighbors(self.part, names, skips, counts, heads)
        return heads

    def codes(self, tails: Array, heads: Array) -> Array:
        places = np.empty(len(tails), np.int64)
        find_places(self.part, tails, heads, places)
        codes, is_there = np.full(len(tails), -1, np.int32), places >= 0
        codes[is_there] = self.shard.sides[0].codes[places[is_there] - len(self.shard.names) - 2]
        return codes

    def verify(self) -> bool:
        self.shard.verify()
        return not self.shard.is_damaged
