"""Random neighbourhoods, as graph neural networks are trained on.

The table's entries are one source's rows, and serve as its queue. Each source has its own stream
of random numbers, from the seed and its position, so it does not matter where a step or a request
ends.
"""

from typing import NamedTuple

from traceless_server.kernels.batch.steps import (
    COUNT,
    DONE,
    FULL,
    NEXT,
    OWN,
    PAUSED,
    Answers,
    SearchTable,
    copy_entries,
    has_room,
)
from traceless_server.kernels.events import emit
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put, random_word
from traceless_server.kernels.marks import holds
from traceless_server.kernels.rows import checked_head, checked_row, prefetch_row, prefetch_rows
from traceless_server.kernels.scope import View, arcs_of, has_more, is_open, is_plain, next_neighbor

# HEAD is the next entry to expand. KEY and DRAWN are the source's stream and its place in it.
IS_STARTED, HEAD, KEY, DRAWN = range(OWN, OWN + 4)
_AHEAD = 8


class Sampling(NamedTuple):
    sources: Array
    fanout: Array
    """How many neighbours to take of a vertex at each depth."""
    seed: int
    offset: int
    """The position of the first source in the caller's whole input."""


@inline
def _draw(state: Array, bound: int) -> int:
    """Return a number below `bound`. With 63 bits to take it from, the bias is under 2^-31."""
    put(state, DRAWN, get(state, DRAWN) + 1)
    return random_word(get(state, KEY), get(state, DRAWN)) % bound


@inline
def _key(seed: int, position: int) -> int:
    return random_word(random_word(seed, 1), position)


@inline
def _choose_ranks(state: Array, total: int, wanted: int, ranks: Array) -> int:
    """Write so many distinct numbers below `total`, uniformly and ascending. Return the work."""
    if wanted < total and wanted < 32 * (total // max(wanted, 1)):
        # Floyd's algorithm, with the numbers kept sorted by insertion.
        for size in range(wanted):
            top = total - wanted + size
            rank, place = _draw(state, top + 1), size
            if holds(ranks[:size], rank):
                rank = top
            while place > 0 and get(ranks, place - 1) > rank:
                put(ranks, place, get(ranks, place - 1))
                place -= 1
            put(ranks, place, rank)
        return wanted + wanted * wanted // 16
    # Knuth's selection sampling: take each with the chance that is left for it.
    size = rank = 0
    while size < wanted:
        if wanted - size == total - rank or _draw(state, total - rank) < wanted - size:
            put(ranks, size, rank)
            size += 1
        rank += 1
    return rank


class Hop(NamedTuple):
    """The vertices at one depth of some sources' trees, in the order of their rows."""

    source: Array
    """The number of each one's source."""
    total: Array
    wanted: Array


@kernel
def draw_ranks(plan: Sampling, hop: Hop, drawn: Array, state: Array, ranks: Array) -> None:
    """Write which neighbours `sample` takes at this hop, for a caller that has only their counts.

    `drawn` keeps each source's place in its stream from hop to hop.
    """
    done = 0
    for i in range(len(hop.source)):
        source, wanted = get(hop.source, i), get(hop.wanted, i)
        put(state, KEY, _key(plan.seed, plan.offset + source))
        put(state, DRAWN, get(drawn, source))
        _choose_ranks(state, get(hop.total, i), wanted, ranks[done : done + wanted])
        put(drawn, source, get(state, DRAWN))
        done += wanted


@inline
def _scan(view: View, u: int, ranks: Array) -> int:
    """Count u's distinct open neighbours, and replace each of the ranks with the one it numbers."""
    arcs, total, done = arcs_of(view, u, 0, 0), 0, 0
    while has_more(arcs):
        v, arcs = next_neighbor(view, arcs)
        if v:
            if done < len(ranks) and get(ranks, done) == total:
                put(ranks, done, v)
                done += 1
            total += 1
    return total


@inline
def _expand(view: View, table: SearchTable, fanout: int) -> int:
    """Add the sample of the entry at HEAD. Return the work done, or -1 if it does not fit."""
    state, entries, count = table.state, table.entries, get(table.state, COUNT)
    u, depth = get(entries.vertex, get(state, HEAD)), get(entries.depth, get(state, HEAD))
    start, end = checked_row(view.ahead, u)
    total = end - start if is_plain(view) else _scan(view, u, entries.vertex[:0])
    wanted = min(fanout, total)
    if count + wanted > len(entries.vertex):
        return -1
    chosen = entries.vertex[count : count + wanted]
    work = _choose_ranks(state, total, wanted, chosen)
    if not is_plain(view):
        work += end - start + _scan(view, u, chosen)
    for i in range(wanted):
        v = checked_head(view.ahead, start + get(chosen, i)) if is_plain(view) else get(chosen, i)
        emit(entries, count + i, 0, v, u, depth + 1)
    put(state, COUNT, count + wanted)
    return work


@kernel
def sample(
    view: View, table: SearchTable, out: Answers, work: int, plan: Sampling
) -> tuple[int, int]:
    state, entries, count = table.state, table.entries, 0
    while get(state, NEXT) < len(plan.sources) and work > 0:
        i, head, size = get(state, NEXT), get(state, HEAD), get(state, COUNT)
        work -= 1
        if not get(state, IS_STARTED):
            prefetch_rows(view.ahead, plan.sources, i, len(plan.sources))
            source = get(plan.sources, i)
            emit(entries, 0, 0, source, source, 0)
            put(state, COUNT, is_open(view, source))
            put(state, IS_STARTED, 1)
            put(state, HEAD, 0)
            put(state, KEY, _key(plan.seed, plan.offset + i))
            put(state, DRAWN, 0)
        elif head < size and get(entries.depth, head) < len(plan.fanout):
            prefetch_row(view.ahead, get(entries.vertex, min(head + _AHEAD, size - 1)))
            cost = _expand(view, table, get(plan.fanout, get(entries.depth, head)))
            if cost < 0:
                return count, FULL
            put(state, HEAD, head + 1)
            work -= cost
        elif has_room(state, out, count, size):
            count = copy_entries(table, out, count)
            put(state, IS_STARTED, 0)
            put(state, NEXT, i + 1)
        else:
            break
    return count, DONE if get(state, NEXT) == len(plan.sources) else PAUSED
