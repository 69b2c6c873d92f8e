"""A graph's sections, as an update reads them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels import layout
from traceless_server.store.builder.build import Build
from traceless_server.store.graph.ids import vertex_ids
from traceless_server.store.graph.shape import Shape, buffer_section


class Stored:
    """The sections must have been checked, and nobody may write to them meanwhile.

    `legend` is a stored graph's labels, or for a change the `Orders` of each code.
    """

    def __init__(self, shape: Shape, legend: Sequence[Any], sections: dict[str, Array]) -> None:
        self.shape, self.legend, self.sections = shape, legend, sections
        self.ids = vertex_ids(shape, sections)

    def words(self, *, turned: bool) -> Array:
        return self.sections[buffer_section(turned=turned)]

    def values(self, name: str, *, turned: bool) -> Array:
        """Return a column beside the arcs. One that the graph does not have is 0 throughout."""
        for column in self.shape.arc_columns():
            if column.name == name:
                return self.sections[column.section_of(turned=turned)]
        return np.broadcast_to(np.uint8(0), self.shape.arcs)

    def blocks(self, build: Build, *, turned: bool) -> Iterator[tuple[slice, Array, Array]]:
        """Yield the indices of all arcs in order, with their tails and their heads as int64."""
        words, first = self.words(turned=turned), layout.first_arc(self.shape.vertices)
        for step in build.steps(self.shape.arcs):
            positions = np.arange(first + step.start, first + step.stop, dtype=words.dtype)
            tails = layout.offsets(words).searchsorted(positions, "right")
            yield step, tails, layout.heads(words)[step].astype(np.int64)
