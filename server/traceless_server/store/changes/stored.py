"""A graph's sections, as an update reads them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels.arcs import heads_of, tails_of
from traceless_server.kernels.rows import Rows
from traceless_server.store.builder.build import Build
from traceless_server.store.graph.ids import vertex_ids
from traceless_server.store.graph.shape import Shape


class Stored:
    """The sections must have been checked, and nobody may write to them meanwhile.

    `legend` is a stored graph's labels, or for a change the `Orders` of each code.
    """

    def __init__(self, shape: Shape, legend: Sequence[Any], sections: dict[str, Array]) -> None:
        self.shape, self.legend, self.sections = shape, legend, sections
        self.ids = vertex_ids(shape, sections)

    def rows(self, *, turned: bool) -> Rows:
        return self.shape.rows(self.sections, turned=turned)

    def values(self, name: str, *, turned: bool) -> Array:
        """Return a column beside the arcs. One that the graph does not have is 0 throughout."""
        for column in self.shape.arc_columns():
            if column.name == name:
                return self.sections[column.section_of(turned=turned)]
        return np.broadcast_to(np.uint8(0), self.shape.arcs)

    def blocks(self, build: Build, *, turned: bool) -> Iterator[tuple[slice, Array, Array]]:
        """Yield the indices of all arcs in order, with their tails and their heads as int64."""
        rows = self.rows(turned=turned)
        for step in build.steps(self.shape.arcs):
            yield step, tails_of(rows, step), heads_of(rows, step).astype(np.int64)
