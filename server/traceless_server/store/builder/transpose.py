"""Write a finished buffer's transpose and its columns, by a counting sort that needs no memory."""

import numpy as np

from traceless_server.kernels import layout
from traceless_server.kernels.building.changes import arcs_in, count_heads, scatter
from traceless_server.store.builder.buffer import lay_out, new_buffer
from traceless_server.store.builder.build import Build
from traceless_server.store.graph.shape import Shape


def write_transpose(build: Build, shape: Shape) -> None:
    """The buffer and the columns beside its arcs must have been written."""
    arcs = arcs_in(build.written(shape, "buffer"))
    turned = arcs_in(words := new_buffer(build, shape, turned=True))
    columns = [
        (
            build.written(shape, column.section),
            build.allocate(shape, column.section_of(turned=True)),
        )
        for column in shape.arc_columns()
    ]
    for step in build.steps(shape.arcs):
        count_heads(arcs.heads[step], turned.offsets)
    lay_out(build, words)
    tail, landed = 1, np.empty(build.tuning.block, np.int64)
    for step in build.steps(shape.arcs):
        tail = scatter(arcs, tail, (step.start, step.stop), turned, landed)
        for values, turned_values in columns:
            turned_values[landed[: step.stop - step.start]] = values[step]
    # Each cursor now stands at the next vertex's start, so move them all up by one, from the end.
    later, earlier = turned.offsets[1:][::-1], turned.offsets[:-1][::-1]
    for step in build.steps(len(later)):
        later[step] = earlier[step].copy()
    turned.offsets[:1] = layout.first_arc(shape.vertices)
