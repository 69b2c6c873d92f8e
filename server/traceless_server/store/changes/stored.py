"""A graph's sections, as an update reads them."""

from collections.abc import Iterator, Sequence

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels.building.changes import Arcs
from traceless_server.store.builder.job import Job
from traceless_server.store.graph.ids import vertex_ids
from traceless_server.store.graph.labels import Labels
from traceless_server.store.graph.shape import Shape


class Stored:
    """The sections must have been checked, and nobody may write to them meanwhile."""

    def __init__(self, shape: Shape, labels: Sequence[str], sections: dict[str, Array]) -> None:
        self.shape, self.sections = shape, sections
        self.ids, self.labels = vertex_ids(shape, sections), Labels(labels, shape, sections)
        self.sets = self.labels.sets()

    def arcs(self, *, turned: bool) -> Arcs:
        codes = self.labels.codes(turned=turned).view(np.uint8)
        return Arcs(self.sections["reverse" if turned else "buffer"], codes, self.shape.code_bytes)

    def codes_at(self, positions: Array, *, turned: bool) -> Array:
        if not self.shape.label_sets:
            return np.zeros(len(positions), np.int64)
        codes: Array = self.labels.codes(turned=turned)[positions - self.shape.vertices - 2]
        return codes.astype(np.int64)

    def blocks(self, job: Job, *, turned: bool) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the tails, heads and codes of all arcs in order, as int64."""
        n, words = self.shape.vertices, self.arcs(turned=turned).words
        for step in job.steps(self.shape.arcs):
            positions = np.arange(n + 2 + step.start, n + 2 + step.stop, dtype=words.dtype)
            tails = words[1 : n + 1].searchsorted(positions, "right")
            yield tails, words[positions].astype(np.int64), self.codes_at(positions, turned=turned)
