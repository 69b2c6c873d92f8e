"""Write the in-arcs of a graph whose out-arcs are written, with the columns beside them."""

import numpy as np

from traceless_server.kernels import layout
from traceless_server.kernels.arcs import heads_of, tails_of
from traceless_server.kernels.building.arcs import pack
from traceless_server.kernels.building.changes import count_heads, scatter
from traceless_server.kernels.machine import Array
from traceless_server.kernels.rows import Rows
from traceless_server.store.builder.buffer import (
    lay_out,
    new_columns,
    new_writer,
    ranked,
    written_rows,
)
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.graph.shape import Shape


def write_sorted(build: Build, shape: Shape, turned: Sorter) -> Shape:
    """Write the in-arcs alone, from a sorter that has every arc turned round."""
    writer = new_writer(build, shape, turned=True)
    for keys in turned.drain():
        writer.append(keys)
    return writer.close()


def write_transpose(build: Build, shape: Shape) -> Shape:
    """Plain rows take a counting sort, which needs no memory. Compact ones must come in order."""
    rows = ranked(build, written_rows(build, shape, turned=False))
    if not shape.compact:
        words = build.allocate(shape, "reverse")
        layout.write_header(words, rows.n)
        _turn_plain(build, shape, rows, words)
        return shape
    sorter, keys = Sorter(build), np.empty(build.tuning.block, np.int64)
    for step in build.steps(shape.arcs):
        tails, heads = tails_of(rows, step), heads_of(rows, step).astype(np.int64)
        pack(heads, tails, rows.n.bit_length(), keys[: len(tails)])
        sorter.add(keys[: len(tails)])
    shape = write_sorted(build, shape, sorter)
    if shape.arc_columns():
        rows = written_rows(build, shape, turned=False)  # again, as its words may have widened
        cursors = build.temporary(np.int64, rows.n)
        _count_and_move(build, shape, ranked(build, rows), cursors, rows.words[:0], 0)
    return shape


def _turn_plain(build: Build, shape: Shape, rows: Rows, words: Array) -> None:
    offsets = layout.offsets(words)
    _count_and_move(build, shape, rows, offsets, words, rows.first)
    # Each cursor now stands at the next vertex's start, so move them all up by one, from the end.
    later, earlier = offsets[1:][::-1], offsets[:-1][::-1]
    for step in build.steps(len(later)):
        later[step] = earlier[step].copy()
    offsets[:1] = rows.first


def _count_and_move(
    build: Build, shape: Shape, rows: Rows, cursors: Array, words: Array, first: int
) -> None:
    """Move the columns' values, and unless `words` is empty the tails, to their places there."""
    columns = {column.name: build.written(shape, column.section) for column in shape.arc_columns()}
    turned_columns = new_columns(build, shape, turned=True)
    for step in build.steps(shape.arcs):
        count_heads(heads_of(rows, step), cursors)
    lay_out(build, cursors, first)
    for step in build.steps(shape.arcs):
        landed = tails_of(rows, step)
        scatter(heads_of(rows, step), landed, cursors, words)
        for name, values in columns.items():
            turned_columns[name][landed - first] = values[step]
