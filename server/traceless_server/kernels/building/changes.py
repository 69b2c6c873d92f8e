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
# The merge's state: the next edit, the old tail and position, the new position, and the self-loops.
NEXT, TAIL, READ, WRITTEN, LOOPS, STATE = range(6)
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
def count_codes(old: Arcs, names: Array, span: tuple[int, int], counts: Array) -> None:
    """Count by code those arcs of a span of tails whose ends both keep a name."""
    first = get(old.words, 0) + 2
    for u in range(span[0], span[1]):
        if not len(names) or get(names, u):
            for p in range(start_of(old.words, u), end_of(old.words, u)):
                code = code_at(old.codes, old.width, p - first)
                is_kept = not len(names) or get(names, get(old.words, p)) != 0
                put(counts, code, get(counts, code) + is_kept)


@inline
def _append(new: Arcs, n: int, q: int, head: int, code: int) -> int:
    if q == len(new.words):
        raise OutOfBoundsError
    put(new.words, q, head)
    put_code(new.codes, new.width, q - n - 2, code)
    return q + 1


@kernel
def merge(
    old: Arcs, new: Arcs, names: Array, codes: Array, edits: Edits, state: Array, work: int
) -> None:
    """Copy the old arcs up to each edit, under new names and new codes, and then make the edit."""
    i, u, p, q = get(state, NEXT), get(state, TAIL), get(state, READ), get(state, WRITTEN)
    n, first, loops = get(new.words, 0), get(old.words, 0) + 2, get(state, LOOPS)
    while i < len(edits.places) and work > 0:
        place, before, work = get(edits.places, i), q, work - 1
        if p >= max(place, ~place):
            tail = 0
            if get(edits.codes, i) >= 0:
                tail, head = get(edits.tails, i), get(edits.heads, i)
                q, loops = _append(new, n, q, head, get(edits.codes, i)), loops + (head == tail)
            i, p = i + 1, p + (place >= 0)
        else:
            while end_of(old.words, u) <= p:
                u += 1
            tail = get(names, u) if len(names) else u
            end = min(max(place, ~place), end_of(old.words, u), p + work + 1)
            for arc in range(p, end if tail else p):
                head = get(old.words, arc)
                if len(names):
                    prefetch(names, get(old.words, min(arc + _AHEAD, len(old.words) - 1)))
                    head = get(names, head)
                if head:
                    code = get(codes, code_at(old.codes, old.width, arc - first))
                    q, loops = _append(new, n, q, head, code), loops + (head == tail)
            p, work = end, work - (end - p)
        put(new.words, tail, get(new.words, tail) + q - before)
    for slot, value in enumerate((i, u, p, q, loops)):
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
