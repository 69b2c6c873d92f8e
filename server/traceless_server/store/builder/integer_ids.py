"""Find the distinct integer ids, write their table if they need one, and name them."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from traceless_server.kernels.building import integers
from traceless_server.kernels.building.arcs import sizes_to_starts
from traceless_server.kernels.lookup import packed_integers
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build, Rename, zeros
from traceless_server.store.builder.packed_ids import write_packed_integers
from traceless_server.store.builder.sorter import Sorter
from traceless_server.store.graph.integer_ids import PackedIntegerIds
from traceless_server.store.graph.shape import Shape


def name_integers(
    build: Build, shape: Shape, blocks: Iterable[Array], span: range
) -> tuple[Shape, Rename]:
    """Rank the ids in `blocks`. The least and the greatest are the ends of `span`."""
    if is_dense := span.stop - span.start <= build.tuning.bitmap_span:
        ascending, rename = _rank_in_bitmap(build, blocks, span)
    else:
        sorter = Sorter(build, build.tuning.id_runs)
        for ids in blocks:
            sorter.add(ids)
        ascending = sorter.drain()
    shape = write_integer_ids(build, shape, ascending)
    if shape.ids == "range":
        return name_range(shape, shape.first_id, shape.vertices)
    return shape, rename if is_dense else _search(build, shape)


def name_range(shape: Shape, first: int, count: int) -> tuple[Shape, Rename]:
    """Rank consecutive ids."""

    def rename(ids: Array) -> Array:
        ids -= first
        ids += 1
        return ids

    return replace(shape, vertices=count, ids="range", first_id=first), rename


def consecutive(first: int, step: slice) -> Array:
    """Return part of the ids from `first` on. `np.arange` alone fails at the top of int64."""
    return np.arange(step.start, step.stop, dtype=np.int64) + first


def _rank_in_bitmap(
    build: Build, blocks: Iterable[Array], span: range
) -> tuple[Iterator[Array], Rename]:
    """Return the distinct ids in ascending pieces. Once all are taken, blocks can be renamed."""
    cells = zeros(-(-len(span) // integers.CELL_IDS), np.int64)
    for ids in blocks:
        integers.mark(ids, span.start, cells)

    def ascending() -> Iterator[Array]:
        at_once = max(1, build.tuning.block // 8)
        found, smaller = zeros(at_once * integers.CELL_IDS, np.int64), 0
        for step in build.steps(len(cells), at_once):
            lowest = span.start + step.start * integers.CELL_IDS
            if count := integers.rank_cells(cells[step], lowest, smaller, found):
                yield found[:count]
                smaller += count

    def rename(ids: Array) -> Array:
        integers.name_by_bitmap(ids, span.start, cells)
        return ids

    return ascending(), rename


def _search(build: Build, shape: Shape) -> Rename:
    """Make the directory by which `integers` finds ids in the sorted id table."""
    table, n = build.written(shape, "ids"), shape.vertices

    def ids_at(indices: Array) -> Array:
        if shape.id_bytes:
            return PackedIntegerIds(shape, table).ids((indices + 1).astype(np.uint32))
        return table.take(indices)

    starts = np.arange(integers.SEGMENTS + 1) * n // integers.SEGMENTS
    firsts, lasts = ids_at(starts[:-1]), ids_at(np.maximum(starts[:-1], starts[1:] - 1))
    bits = max(1, min(int(starts[1]).bit_length(), build.tuning.directory_bits))
    spans = (last - first for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True))
    shifts = np.array([max(0, span.bit_length() - bits) for span in spans], np.int64)
    share = 2**bits + 1
    scratch = np.empty(2 * build.tuning.block, np.int64)

    def locate(ids: Array) -> Array:
        entries = scratch[: len(ids)]
        integers.locate(ids, firsts, shifts, share, entries)
        return entries

    directory = zeros(integers.SEGMENTS * share + 1, np.uint32)
    for step in build.steps(n):
        integers.count_entries(locate(ids_at(np.arange(step.start, step.stop))), directory)
    sizes_to_starts(directory, 0)

    def rename(ids: Array) -> Array:
        if shape.id_bytes:
            packed_integers.name_by_search(ids, locate(ids), directory, table, n)
        else:
            integers.name_by_search(ids, locate(ids), directory, table)
        return ids

    return rename


def write_integer_ids(build: Build, shape: Shape, pieces: Iterable[Array]) -> Shape:
    """Return the shape with these ascending ids. Their table is written if they have a gap."""
    shape = replace(shape, ids="integer", first_id=0, text_bytes=0, id_bytes=0)
    count, first, pieces = 0, 0, iter(pieces)
    for ids in pieces:
        if not count:
            first = int(ids[0])
        if int(ids[-1]) - first + 1 != count + len(ids):
            so_far = (consecutive(first, step) for step in build.steps(count))
            write = write_packed_integers if shape.compact else _write_plain
            return write(build, shape, itertools.chain(so_far, [ids], pieces))
        count += len(ids)
        build.require(count)
    return replace(shape, vertices=count, ids="range", first_id=first)


def _write_plain(build: Build, shape: Shape, pieces: Iterable[Array]) -> Shape:
    count = 0
    for ids in pieces:
        total = count + len(ids)
        build.require(total, id_bytes=total * ids.itemsize)
        build.grow("ids", np.int64, count, total)[count:] = ids
        count = total
    return replace(shape, vertices=count)
