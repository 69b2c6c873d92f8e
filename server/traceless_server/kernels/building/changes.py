"""Merge a sorted list of edits into a buffer, and turn a buffer round.

Names follow the order of the ids, so adding or removing vertices renames the others without
reordering them. The old arcs therefore stay sorted, and are copied in one pass. A step is given
room for the new heads, so neither graph need be plain. From compact rows to compact rows, one whose
gaps stay the same keeps its bytes. If no name changes, it is not even decoded.

An arc is known here by its rank among all arcs, which is also its index in every column. The
kernels move no column. They say where each arc went, and the caller moves the values to match.
"""

from typing import NamedTuple

from traceless_server.kernels.building.encoding import AS_IT_WAS
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put, short_loop
from traceless_server.kernels.rows import (
    OutOfBoundsError,
    Rows,
    degree,
    is_compact,
    piece,
    prefetch_by_heads,
    row,
)
from traceless_server.kernels.scope import code_at

# What a change says of a vertex that it names.
PRESENT, ADDED, REMOVED = 1, 2, 4
_AHEAD = 16

NewNames = tuple[Array, bool]
"""The `of_old` of a `Renaming`, and whether no vertex is removed."""


class Stretch(NamedTuple):
    """The arcs of one step of a merge."""

    new: Array
    """Room for the heads that are next to be written."""
    sizes: Array
    """The number of arcs that each new row has so far."""
    dropped: Array
    """A byte for each old arc, set if it is not copied. A step does this many at most."""
    edited: Array
    """A byte for each new arc, set if it comes from an edit."""
    keeps_rows: bool
    """Whether a row can be left AS_IT_WAS, with none of its heads written."""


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
    new_tail: int = 0
    """The last new row that has been given an arc."""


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
        if not len(names):  # no head need be read
            for i in range(arc, arc + end - start):
                code = code_at(old.codes, width, i)
                put(counts, code, get(counts, code) + 1)
            arc += end - start
            continue
        prefetch_by_heads(old, u, names)
        while start < end:
            heads, first, last = piece(old, start, end)
            kept = 0
            for i in range(first, last):
                short_loop()
                is_kept = has_name and get(names, get(heads, i)) != 0
                lost, kept = lost + (not has_name and get(heads, i) == u), kept + is_kept
                if width:
                    code = code_at(old.codes, width, arc + i - first)
                    put(counts, code, get(counts, code) + is_kept)
            if not width:
                put(counts, 0, get(counts, 0) + kept)
            start, arc = start + last - first, arc + last - first
    return arc, lost


@inline
def _append(new: Array, q: int, head: int) -> int:
    if q == len(new):
        raise OutOfBoundsError
    put(new, q, head)
    return q + 1


@inline
def _copy_heads(old: Rows, new: Array, names: Array, p: int, end: int, q: int) -> None:
    """Copy from one position to another. In plain rows those may be any number of rows apart."""
    if q + end - p > len(new):
        raise OutOfBoundsError
    while p < end:
        heads, first, last = piece(old, p, end)
        if len(names):
            for i in range(last - first):
                prefetch(names, get(heads, min(first + i + 4 * _AHEAD, last - 1)))
                put(new, q + i, get(names, get(heads, first + i)))
        else:
            for i in range(last - first):
                put(new, q + i, get(heads, first + i))
        p, q = p + last - first, q + last - first


@inline
def _copy_named(
    old: Rows,
    new: Array,
    names: Array,
    has_tail: bool,
    start: int,
    end: int,
    q: int,
    dropped: Array,
) -> int:
    """Copy those heads of a row that keep a name, and mark the others. Return the next q."""
    p = start
    while p < end:
        heads, first, last = piece(old, p, end)
        for i in range(first, last):
            short_loop()
            if not is_compact(old):
                prefetch(names, get(heads, min(i + _AHEAD, len(heads) - 1)))
            head = get(names, get(heads, i)) if has_tail else 0
            if head:
                q = _append(new, q, head)
            else:
                put(dropped, p - start + i - first, 1)
        p += last - first
    return q


@inline
def _keeps_gaps(old: Rows, names: Array, shift: int, p: int, end: int) -> bool:
    """Tell whether every head of a row keeps a name, and moves by as much as its tail does."""
    while len(names) and p < end:
        heads, first, last = piece(old, p, end)
        for i in range(last - 1, first - 1, -1):  # if any differs, the last is likely to
            short_loop()
            head = get(names, get(heads, i))
            if head == 0 or head - get(heads, i) != shift:
                return False
        p += last - first
    return True


@inline
def _copy(
    old: Rows, arcs: Stretch, by: NewNames, at: Cursors, end: int, base: int, q: int
) -> tuple[Cursors, int]:
    """Copy the old arcs up to the rank `end`, row by row, to `arcs.new` from q on.

    The first byte of `dropped` is for the arc `base`. Return the new cursors, and the next q.
    """
    (names, keeps_all), (edit, read, written, u, row_end, new_tail) = by, at
    is_flat = keeps_all and not is_compact(old)
    if is_flat:  # one loop that ignores the rows is several times as quick as one for each row
        _copy_heads(old, arcs.new, names, old.first + read, old.first + end, q)
    while read < end:
        while row_end <= read:
            u, row_end = u + 1, row_end + degree(old, u + 1)
            prefetch_by_heads(old, u, names)
        tail = get(names, u) if len(names) else u
        (start, last), count = row(old, u), min(row_end, end) - read
        p, read, before = last - (row_end - read), read + count, q
        may_stay = is_compact(old) and arcs.keeps_rows and tail != 0
        is_unedited = may_stay and p == start and read < end and not get(arcs.sizes, tail - 1)
        if is_unedited and _keeps_gaps(old, names, tail - u, p, last):
            put(arcs.sizes, tail - 1, AS_IT_WAS)
            written, new_tail = written + count, tail
            continue
        if keeps_all:
            if not is_flat:
                _copy_heads(old, arcs.new, names, p, p + count, q)
            q += count
        else:
            dropped = arcs.dropped[read - count - base :]
            q = _copy_named(old, arcs.new, names, tail != 0, p, p + count, q, dropped)
        if q > before:
            _add_to_size(arcs.sizes, tail, q - before)
            written, new_tail = written + q - before, tail
    return Cursors(edit, read, written, u, row_end, new_tail), q


@kernel
def merge(old: Rows, arcs: Stretch, by: NewNames, edits: Edits, at: Cursors) -> tuple[Cursors, int]:
    """Copy the old arcs up to each edit, and then make the edit. No mark is cleared.

    Return the new cursors, and how many heads were written.
    """
    first, q, work = at, 0, len(arcs.dropped)
    while at.edit < len(edits.places) and work > 0:
        i, read, written, u, row_end, new_tail = at
        place = get(edits.places, i)
        end = min(max(place, ~place), read + work)
        if read < end:
            at, q = _copy(old, arcs, by, at, end, first.read, q)
            work -= end - read
            continue
        if get(edits.tails, i):
            put(arcs.edited, written - first.written, 1)
            q, new_tail = _append(arcs.new, q, get(edits.heads, i)), get(edits.tails, i)
            _add_to_size(arcs.sizes, new_tail, 1)
            written += 1
        if place >= 0:
            put(arcs.dropped, read - first.read, 1)
        at, work = Cursors(i + 1, read + (place >= 0), written, u, row_end, new_tail), work - 1
    return at, q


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
