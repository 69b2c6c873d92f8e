"""Merge a sorted list of edits into a buffer, and turn a buffer round.

Names follow the order of the ids, so adding or removing vertices renames the others without
reordering them. The old arcs therefore stay sorted, and are copied in one pass. As in `arcs`, each
word of the new table T counts its vertex's arcs until the end.
"""

from typing import NamedTuple

from traceless_server.kernels.arcs import OutOfBoundsError, end_of, start_of
from traceless_server.kernels.filters import code_at, put_code
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put

# What a change says of a vertex that it names.
PRESENT, ADDED, REMOVED = 1, 2, 4
# The merge's state: the next edit, the old tail and position, and the new position.
NEXT, TAIL, READ, WRITTEN, STATE = range(5)
_AHEAD = 16


class Arcs(NamedTuple):
    words: Array
    codes: Array
    """As bytes, `width` for each arc. A graph without labels has a width of 0."""
    width: int


class Edits(NamedTuple):
    """int64 columns, in the order of their arcs."""

    places: Array
    """The position of the old arc that each takes the place of, or ~ of where it goes in."""
    tails: Array
    heads: Array
    codes: Array
    """Below 0 where there is to be no arc."""


class Translation(NamedTuple):
    """What becomes of the old arcs that no edit names."""

    names: Array
    """The `of_old` of a `Renaming`."""
    codes: Array
    keeps_all: bool
    """Whether no vertex is removed."""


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


@kernel
def count_codes(old: Arcs, names: Array, span: tuple[int, int], counts: Array) -> int:
    """Count by code those arcs of a span of tails whose ends both keep a name.

    Return how many self-loops are lost.
    """
    first, lost = get(old.words, 0) + 2, 0
    for u in range(span[0], span[1]):
        has_name = not len(names) or get(names, u) != 0
        for p in range(start_of(old.words, u), end_of(old.words, u)):
            if has_name:
                code = code_at(old.codes, old.width, p - first)
                is_kept = not len(names) or get(names, get(old.words, p)) != 0
                put(counts, code, get(counts, code) + is_kept)
            else:
                lost += get(old.words, p) == u
    return lost


@inline
def _append(new: Arcs, q: int, head: int, code: int) -> int:
    if q == len(new.words):
        raise OutOfBoundsError
    put(new.words, q, head)
    put_code(new.codes, new.width, q - get(new.words, 0) - 2, code)
    return q + 1


@inline
def _copy_all(old: Arcs, new: Arcs, by: Translation, p: int, end: int, q: int) -> None:
    """Flat loops that ignore the rows are several times as quick as one loop for each row."""
    if q + end - p > len(new.words):
        raise OutOfBoundsError
    if len(by.names):
        for i in range(end - p):
            prefetch(by.names, get(old.words, min(p + i + 4 * _AHEAD, end - 1)))
            put(new.words, q + i, get(by.names, get(old.words, p + i)))
    else:
        for i in range(end - p):
            put(new.words, q + i, get(old.words, p + i))
    read, written = p - get(old.words, 0) - 2, q - get(new.words, 0) - 2
    for i in range(end - p if new.width else 0):
        code = get(by.codes, code_at(old.codes, old.width, read + i))
        put_code(new.codes, new.width, written + i, code)


@inline
def _copy(
    old: Arcs, new: Arcs, by: Translation, u: int, p: int, end: int, q: int
) -> tuple[int, int]:
    """Copy the arcs from p to `end`, row by row from u on. Return the last tail, and the new q."""
    if by.keeps_all:
        _copy_all(old, new, by, p, end, q)
    while True:
        tail = get(by.names, u) if len(by.names) else u
        stop, before = min(end_of(old.words, u), end), q
        if by.keeps_all:
            q += max(stop - p, 0)
        elif tail:
            for arc in range(p, stop):
                prefetch(by.names, get(old.words, min(arc + _AHEAD, end - 1)))
                head = get(by.names, get(old.words, arc))
                if head:
                    code = code_at(old.codes, old.width, arc - get(old.words, 0) - 2)
                    q = _append(new, q, head, get(by.codes, code))
        put(new.words, tail, get(new.words, tail) + q - before)
        if stop == end:
            return u, q
        u, p = u + 1, max(p, stop)


@kernel
def merge(old: Arcs, new: Arcs, by: Translation, edits: Edits, state: Array, work: int) -> None:
    """Copy the old arcs up to each edit, and then make the edit."""
    i, u, p, q = get(state, NEXT), get(state, TAIL), get(state, READ), get(state, WRITTEN)
    while i < len(edits.places) and work > 0:
        place = get(edits.places, i)
        end = min(max(place, ~place), p + work)
        if p < end:
            u, q = _copy(old, new, by, u, p, end, q)
            p, work = end, work - (end - p)
            continue
        if get(edits.codes, i) >= 0:
            q = _append(new, q, get(edits.heads, i), get(edits.codes, i))
            put(new.words, get(edits.tails, i), get(new.words, get(edits.tails, i)) + 1)
        i, p, work = i + 1, p + (place >= 0), work - 1
    for slot, value in enumerate((i, u, p, q)):
        put(state, slot, value)


@kernel
def count_heads(words: Array, span: tuple[int, int], turned: Array) -> None:
    """Count the arcs at a span of positions, each in the word of `turned` for its head."""
    for p in range(span[0], span[1]):
        prefetch(turned, get(words, min(p + _AHEAD, len(words) - 1)))
        put(turned, get(words, p), get(turned, get(words, p)) + 1)


@kernel
def scatter(arcs: Arcs, u: int, span: tuple[int, int], turned: Arcs) -> int:
    """Write the arcs at a span of positions turned round, with the table of `turned` as cursors.

    `u` is at most the tail of the first. Return the tail of the last.
    """
    words, first, last = arcs.words, get(arcs.words, 0) + 2, len(arcs.words) - 1
    for p in range(span[0], span[1]):
        prefetch(turned.words, get(words, min(p + 2 * _AHEAD, last)))
        prefetch(turned.words, get(turned.words, get(words, min(p + _AHEAD, last))))
        while end_of(words, u) <= p:
            u += 1
        q = get(turned.words, get(words, p))
        put(turned.words, get(words, p), q + 1)
        put(turned.words, q, u)
        put_code(turned.codes, turned.width, q - first, code_at(arcs.codes, arcs.width, p - first))
    return u
