"""The neighbours of some vertices: from the batch kernel, or from a cluster's workers."""

from collections.abc import Iterator

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.kernels import sift
from traceless_server.kernels.batch import rows
from traceless_server.kernels.batch.steps import NEXT
from traceless_server.query.batch.stepper import Stepper
from traceless_server.query.direction import adjacency_of
from traceless_server.query.run import Run


class Neighbors:
    def __init__(self, run: Run, query: Query, blocked: Array) -> None:
        self._run = run
        self._source = (
            adjacency_of(run, query, blocked)
            if run.is_sharded
            else Stepper(run, query, blocked, hashed=False)
        )

    def of(self, names: Array) -> Iterator[tuple[Array, Array]]:
        """Yield neighbours in order, each with the position of its name: one batch or more."""
        names = names.astype(np.int64, copy=False)
        if isinstance(self._source, Stepper):
            self._source.table.state[NEXT] = 0
            for found in self._source.to_the_end(rows.neighbors, names):
                yield found.query, found.vertex
            return
        for positions, heads in self._source.pieces(names):
            self._run.tally[sift.VISITED] += len(heads)
            self._run.tally[sift.DEEPEST] |= len(heads) > 0
            yield positions, heads
