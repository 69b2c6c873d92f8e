"""Merge a sorted list of edits into a buffer, and turn a buffer round.

Names follow the order of the ids, so adding or removing vertices renames the others without
reordering them. The old arcs therefore stay sorted, and are copied in one pass. A step is given
the old heads from where it starts, and room for the new, so neither graph need be plain.

An arc is known here by its rank among all arcs, which is also its index in every column. The
kernels move no column. They say where each arc went, and the caller moves the values to match.
"""

from typing import NamedTuple

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put
from traceless_server.kernels.rows import OutOfBoundsError, Rows, degree, head_at, row
from traceless_server.kernels.scope import code_at

# What a change says of a vertex that it names.
PRESENT, ADDED, REMOVED = 1, 2, 4
_AHEAD = 16

NewNames = tuple[Array, bool]
"""The `of_old` of a `Renaming`, and whether no vertex is removed."""


class Stretch(NamedTuple):
    """The arcs of one step of a merge."""

    old: Array
    """The heads that are next to be read."""
    new: Array
    """Room for those that are next to be written."""
    sizes: Array
    """The number of arcs that each new row has so far."""
    dropped: Array
    """A byte for each old arc, set if it is not copied. A step does this many at most."""
    edited: Array
    """A byte for each new arc, set if it comes from an edit."""


class Edits(NamedTuple):
    """int64 arrays, in the order of their arcs."""

    places: Array
    """The old arc that each takes the place of, or ~ of the one that it goes in before."""
    tails: Array
    """0 where there is to be no arc."""
    heads: Array


class Cursors(NamedTuple):
    """How far a merge has come."""

    edit: int = 0
    read: int = 0
    written: int = 0
    tail: int = 0
    row_end: int = 0
    """The rank at which the old row of `tail` ends."""


class Renaming(NamedTuple):
    of_old: Array
    """Each old name's new one, or 0 if its arcs are gone. Empty if no name changes."""
    of_change: Array
    """The same for the change's own names."""
    origins: Array
    """For each new name, the old one, or minus the change's."""


@kernel
def rename(
    bounds: Array, roles: Array, names: Renaming, span: tuple[int, int], c: int, count: int
) -> tuple[int, int]:
    """Give new names to a span of the old ones, and to the change's that come before or with them.

    `bounds[c]` is the first old name whose id is not below that of the change's name c. The spans
    run to n + 1. Return the change's next name, and how many new names there now are.
    """
    for v in range(span[0], span[1]):
        while c < len(bounds) and get(bounds, c) == v and not get(roles, c) & PRESENT:
            if get(roles, c) & ADDED:
                count += 1
                put(names.origins, count, -c)
                put(names.of_change, c, count)
            c += 1
        if v < len(names.of_old):
            role = get(roles, c) if c < len(bounds) and get(bounds, c) == v else 0
            if role & ADDED or not role & REMOVED:
                count += 1
                put(names.origins, count, v)
                if role:
                    put(names.of_change, c, count)
            put(names.of_old, v, 0 if role & REMOVED else count)
            c += role != 0
    return c, count


@inline
def _add_to_size(offsets: Array, v: int, count: int) -> None:
    put(offsets, v - 1, get(offsets, v - 1) + count)


@kernel
def count_codes(
    old: Rows, width: int, names: Array, span: tuple[int, int], arc: int, counts: Array
) -> tuple[int, int]:
    """Count by code those arcs of a span of tails whose ends both keep a name.

    A code has `width` bytes, and `arc` is the first arc's rank. Return the next rank, and how many
    self-loops are lost.
    """
    lost = 0
    for u in range(span[0], span[1]):
        has_name = not len(names) or get(names, u) != 0
        start, end = row(old, u)
        for p in range(start, end):
            if has_name:
                code = code_at(old.codes, width, arc + p - start)
                is_kept = not len(names) or get(names, head_at(old, p)) != 0
                put(counts, code, get(counts, code) + is_kept)
            else:
                lost += head_at(old, p) == u
        arc += end - start
    return arc, lost


@inline
def _append(new: Array, q: int, head: int) -> int:
    if q == len(new):
        raise OutOfBoundsError
    put(new, q, head)
    return q + 1


@inline
def _copy_all(old: Array, new: Array, names: Array, p: int, end: int, q: int) -> None:
    """Flat loops that ignore the rows are several times as quick as one loop for each row."""
    if q + end - p > len(new):
        raise OutOfBoundsError
    if len(names):
        for i in range(end - p):
            prefetch(names, get(old, min(p + i + 4 * _AHEAD, end - 1)))
            put(new, q + i, get(names, get(old, p + i)))
    else:
        for i in range(end - p):
            put(new, q + i, get(old, p + i))


@inline
def _copy(
    rows: Rows, arcs: Stretch, by: NewNames, u: int, row_end: int, p: int, end: int, q: int
) -> tuple[int, int, int]:
    """Copy the old heads from p to `end`, row by row. Return the new u, `row_end` and q."""
    names, keeps_all = by
    if keeps_all:
        _copy_all(arcs.old, arcs.new, names, p, end, q)
    while p < end:
        while row_end <= p:
            u, row_end = u + 1, row_end + degree(rows, u + 1)
        tail = get(names, u) if len(names) else u
        stop, before = min(row_end, end), q
        if keeps_all:
            q += stop - p
        else:
            for arc in range(p, stop):
                prefetch(names, get(arcs.old, min(arc + _AHEAD, end - 1)))
                head = get(names, get(arcs.old, arc)) if tail else 0
                if head:
                    q = _append(arcs.new, q, head)
                else:
                    put(arcs.dropped, arc, 1)
        if tail:
            _add_to_size(arcs.sizes, tail, q - before)
        p = stop
    return u, row_end, q


@kernel
def merge(rows: Rows, arcs: Stretch, by: NewNames, edits: Edits, at: Cursors) -> Cursors:
    """Copy the old arcs up to each edit, and then make the edit. No mark is cleared."""
    i, p, q, u, row_end, work = at.edit, 0, 0, at.tail, at.row_end - at.read, len(arcs.dropped)
    while i < len(edits.places) and work > 0:
        place = get(edits.places, i)
        end = min(max(place, ~place) - at.read, p + work)
        if p < end:
            u, row_end, q = _copy(rows, arcs, by, u, row_end, p, end, q)
            p, work = end, work - (end - p)
            continue
        if get(edits.tails, i):
            put(arcs.edited, q, 1)
            q = _append(arcs.new, q, get(edits.heads, i))
            _add_to_size(arcs.sizes, get(edits.tails, i), 1)
        if place >= 0:
            put(arcs.dropped, p, 1)
            p += 1
        i, work = i + 1, work - 1
    return Cursors(i, at.read + p, at.written + q, u, at.read + row_end)


@kernel
def count_heads(heads: Array, sizes: Array) -> None:
    """Add each arc to the size of its head's row."""
    for p in range(len(heads)):
        prefetch(sizes, get(heads, min(p + _AHEAD, len(heads) - 1)) - 1)
        _add_to_size(sizes, get(heads, p), 1)


@kernel
def scatter(heads: Array, tails: Array, cursors: Array, words: Array) -> None:
    """Write each tail at its head's cursor, if there are `words`, and replace it by that place."""
    last = len(heads) - 1
    for p in range(len(heads)):
        prefetch(cursors, get(heads, min(p + 2 * _AHEAD, last)) - 1)
        q = get(cursors, get(heads, p) - 1)
        _add_to_size(cursors, get(heads, p), 1)
        if len(words):
            prefetch(words, get(cursors, get(heads, min(p + _AHEAD, last)) - 1))
            put(words, q, get(tails, p))
        put(tails, p, q)
