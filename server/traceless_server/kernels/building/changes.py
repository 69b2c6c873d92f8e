"""Merge a sorted list of edits into a buffer, and turn a buffer round.

Names follow the order of the ids, so adding or removing vertices renames the others without
reordering them. The old arcs therefore stay sorted, and are copied in one pass. As in `arcs`, the
new offsets count each vertex's arcs until the end.

An arc is known here by its index among the heads, which is also its index in every column. The
kernels move no column. They say where each arc went, and the caller moves the values to match.
"""

from typing import NamedTuple

from traceless_server.kernels import layout
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put
from traceless_server.kernels.rows import OutOfBoundsError
from traceless_server.kernels.scope import code_at

# What a change says of a vertex that it names.
PRESENT, ADDED, REMOVED = 1, 2, 4
_AHEAD = 16

NewNames = tuple[Array, bool]
"""The `of_old` of a `Renaming`, and whether no vertex is removed."""


class Arcs(NamedTuple):
    offsets: Array
    heads: Array
    first: int
    """The offset that stands for the first head."""


def arcs_in(words: Array) -> Arcs:
    first = layout.first_arc(layout.vertex_count(words))
    return Arcs(layout.offsets(words), layout.heads(words), first)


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
    tail: int = 1
    read: int = 0
    written: int = 0


class Marks(NamedTuple):
    """A byte for each arc of one step of a merge. Their length is the most that a step does."""

    dropped: Array
    """Set for each old arc that was not copied."""
    edited: Array
    """Set for each new arc that came from an edit."""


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
def _row_end(arcs: Arcs, u: int) -> int:
    return get(arcs.offsets, u) - arcs.first if u < len(arcs.offsets) else len(arcs.heads)


@inline
def _add_to_size(offsets: Array, v: int, count: int) -> None:
    put(offsets, v - 1, get(offsets, v - 1) + count)


@kernel
def count_codes(old: Arcs, codes: Array, names: Array, span: tuple[int, int], counts: Array) -> int:
    """Count by code those arcs of a span of tails whose ends both keep a name.

    `codes` has two bytes for each arc, or one, or none. Return how many self-loops are lost.
    """
    width, lost = len(codes) // max(len(old.heads), 1), 0
    for u in range(span[0], span[1]):
        has_name = not len(names) or get(names, u) != 0
        for p in range(get(old.offsets, u - 1) - old.first, _row_end(old, u)):
            if has_name:
                code = code_at(codes, width, p)
                is_kept = not len(names) or get(names, get(old.heads, p)) != 0
                put(counts, code, get(counts, code) + is_kept)
            else:
                lost += get(old.heads, p) == u
    return lost


@inline
def _append(new: Arcs, q: int, head: int) -> int:
    if q == len(new.heads):
        raise OutOfBoundsError
    put(new.heads, q, head)
    return q + 1


@inline
def _copy_all(old: Arcs, new: Arcs, names: Array, p: int, end: int, q: int) -> None:
    """Flat loops that ignore the rows are several times as quick as one loop for each row."""
    if q + end - p > len(new.heads):
        raise OutOfBoundsError
    if len(names):
        for i in range(end - p):
            prefetch(names, get(old.heads, min(p + i + 4 * _AHEAD, end - 1)))
            put(new.heads, q + i, get(names, get(old.heads, p + i)))
    else:
        for i in range(end - p):
            put(new.heads, q + i, get(old.heads, p + i))


@inline
def _copy(
    old: Arcs, new: Arcs, by: NewNames, u: int, p: int, end: int, q: int, dropped: Array, base: int
) -> tuple[int, int]:
    """Copy the arcs from p to `end`, row by row from u on. Return the last tail, and the new q.

    The first byte of `dropped` is for the arc `base`.
    """
    names, keeps_all = by
    if keeps_all:
        _copy_all(old, new, names, p, end, q)
    while True:
        tail = get(names, u) if len(names) else u
        stop, before = min(_row_end(old, u), end), q
        if keeps_all:
            q += max(stop - p, 0)
        else:
            for arc in range(p, stop):
                prefetch(names, get(old.heads, min(arc + _AHEAD, end - 1)))
                head = get(names, get(old.heads, arc)) if tail else 0
                if head:
                    q = _append(new, q, head)
                else:
                    put(dropped, arc - base, 1)
        if tail:
            _add_to_size(new.offsets, tail, q - before)
        if stop == end:
            return u, q
        u, p = u + 1, max(p, stop)


@kernel
def merge(old: Arcs, new: Arcs, by: NewNames, edits: Edits, at: Cursors, marks: Marks) -> Cursors:
    """Copy the old arcs up to each edit, and then make the edit. No mark is cleared."""
    i, u, p, q = at
    work = len(marks.dropped)
    while i < len(edits.places) and work > 0:
        place = get(edits.places, i)
        end = min(max(place, ~place), p + work)
        if p < end:
            u, q = _copy(old, new, by, u, p, end, q, marks.dropped, at.read)
            p, work = end, work - (end - p)
            continue
        if get(edits.tails, i):
            put(marks.edited, q - at.written, 1)
            q = _append(new, q, get(edits.heads, i))
            _add_to_size(new.offsets, get(edits.tails, i), 1)
        if place >= 0:
            put(marks.dropped, p - at.read, 1)
            p += 1
        i, work = i + 1, work - 1
    return Cursors(i, u, p, q)


@kernel
def count_heads(heads: Array, sizes: Array) -> None:
    """Add each arc to the size of its head's row."""
    for p in range(len(heads)):
        prefetch(sizes, get(heads, min(p + _AHEAD, len(heads) - 1)) - 1)
        _add_to_size(sizes, get(heads, p), 1)


@kernel
def scatter(arcs: Arcs, u: int, span: tuple[int, int], turned: Arcs, landed: Array) -> int:
    """Write a span of arcs turned round, with the offsets of `turned` as cursors.

    `landed` receives the new index of each. `u` is at most the tail of the first. Return the tail
    of the last.
    """
    heads, cursors, last = arcs.heads, turned.offsets, len(arcs.heads) - 1
    for p in range(span[0], span[1]):
        prefetch(cursors, get(heads, min(p + 2 * _AHEAD, last)) - 1)
        prefetch(turned.heads, get(cursors, get(heads, min(p + _AHEAD, last)) - 1) - turned.first)
        while _row_end(arcs, u) <= p:
            u += 1
        q = get(cursors, get(heads, p) - 1) - turned.first
        _add_to_size(cursors, get(heads, p), 1)
        put(turned.heads, q, u)
        put(landed, p - span[0], q)
    return u
