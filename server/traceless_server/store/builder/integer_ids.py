"""Find the distinct integer ids, write their table if they need one, and name them."""

from collections.abc import Iterable, Iterator

import numpy as np

from traceless_server.kernels.building import integers
from traceless_server.kernels.building.arcs import sizes_to_starts
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.job import Job
from traceless_server.store.builder.naming import IdTable, Rename
from traceless_server.store.builder.scratch import zeros
from traceless_server.store.builder.sorter import Sorter


def name_integers(job: Job, blocks: Iterable[Array], span: range) -> tuple[IdTable, Rename]:
    """Rank the ids in `blocks`. The least and the greatest are the ends of `span`."""
    if span.stop - span.start <= job.tuning.bitmap_span:
        return _name_dense(job, blocks, span)
    return _name_sparse(job, blocks)


def name_range(first: int, count: int) -> tuple[IdTable, Rename]:
    """Rank consecutive ids."""

    def rename(ids: Array) -> Array:
        ids -= first
        ids += 1
        return ids

    return IdTable(count, "range", first_id=first), rename


def consecutive(first: int, step: slice) -> Array:
    """Return part of the ids from `first` on. `np.arange` alone fails at the top of int64."""
    return np.arange(step.start, step.stop, dtype=np.int64) + first


def _name_dense(job: Job, blocks: Iterable[Array], span: range) -> tuple[IdTable, Rename]:
    cells = zeros(-(-len(span) // integers.CELL_IDS), np.int64)
    for ids in blocks:
        integers.mark(ids, span.start, cells)

    def ascending() -> Iterator[Array]:
        at_once = max(1, job.tuning.block // 8)
        found, smaller = zeros(at_once * integers.CELL_IDS, np.int64), 0
        for step in job.steps(len(cells), at_once):
            lowest = span.start + step.start * integers.CELL_IDS
            if count := integers.rank_cells(cells[step], lowest, smaller, found):
                yield found[:count]
                smaller += count

    def rename(ids: Array) -> Array:
        integers.name_by_bitmap(ids, span.start, cells)
        return ids

    count, first, table = write_table(job, ascending())
    return name_range(first, count) if table is None else (IdTable(count, "integer"), rename)


def _name_sparse(job: Job, blocks: Iterable[Array]) -> tuple[IdTable, Rename]:
    sorter = Sorter(job, job.tuning.id_runs)
    for ids in blocks:
        sorter.add(ids)
    count, first, table = write_table(job, sorter.drain())
    return (
        name_range(first, count)
        if table is None
        else (IdTable(count, "integer"), _search(job, table))
    )


def _search(job: Job, table: Array) -> Rename:
    starts = np.arange(integers.SEGMENTS + 1) * len(table) // integers.SEGMENTS
    firsts, lasts = table[starts[:-1]], table[np.maximum(starts[:-1], starts[1:] - 1)]
    bits = max(1, min(int(starts[1]).bit_length(), job.tuning.directory_bits))
    spans = (last - first for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True))
    shifts = np.array([max(0, span.bit_length() - bits) for span in spans], np.int64)
    share = 2**bits + 1
    scratch = np.empty(2 * job.tuning.block, np.int64)

    def locate(ids: Array) -> Array:
        entries = scratch[: len(ids)]
        integers.locate(ids, firsts, shifts, share, entries)
        return entries

    directory = zeros(integers.SEGMENTS * share + 1, np.uint32)
    for step in job.steps(len(table)):
        integers.count_entries(locate(table[step]), directory)
    sizes_to_starts(directory, 0)

    def rename(ids: Array) -> Array:
        integers.name_by_search(ids, locate(ids), directory, table)
        return ids

    return rename


def write_table(job: Job, pieces: Iterable[Array]) -> tuple[int, int, Array | None]:
    """Return the number of these ascending ids, the first, and their table if they have a gap."""
    count, first, table = 0, 0, None
    for ids in pieces:
        if not count:
            first = int(ids[0])
        total = count + len(ids)
        if int(ids[-1]) - first + 1 == total:
            job.require(total)
        else:
            job.require(total, id_bytes=total * ids.itemsize)
            written = 0 if table is None else count
            table = job.grow("ids", np.int64, written, total)
            for step in job.steps(count - written):
                table[step] = consecutive(first, step)
            table[count:] = ids
        count = total
    return count, first, table
