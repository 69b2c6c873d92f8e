"""A shard as kernels see it, and what they remember of vertices that are elsewhere.

A shard is a sorted standard representation of its own, with rows numbered from 1, but its heads
are names in the whole graph. It is read through `shifted`, so one search may have packed its
table while other queries go on.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.arcs import filtered, merge_next
from traceless_server.kernels.filters import AHEAD, Filter
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, put, short_loop
from traceless_server.kernels.shifted import Rows, row

MOST_NOTES = 1 << 20
"""Cells of 8 bytes. That many can hold every name of a graph of 33 million vertices."""


class Part(NamedTuple):
    ahead: Rows
    also: Rows
    """The same vertices' arcs in the other direction if those are followed too, or else empty."""
    base: int
    """The name of row 1, less one."""
    arcs: Filter
    blocked: Array
    """int64 names in the whole graph, ascending."""


@inline
def owns(part: Part, v: int) -> bool:
    return (part.base < v) & (v <= part.base + part.ahead.n)


@inline
def arrays_of(part: Part, u: int) -> tuple[int, int, int, int]:
    """Return where the two arrays of one of the shard's vertices start and end."""
    p, p_end = row(part.ahead, u - part.base)
    q, q_end = row(part.also, u - part.base) if len(part.also.words) else (0, 0)
    return p, p_end, q, q_end


@inline
def next_arc(part: Part, p: int, p_end: int, q: int, q_end: int) -> tuple[int, int, int]:
    """Return the next head at two cursors, or 0 if its arcs do not count, and the cursors after."""
    taken = merge_next(part.ahead.words, p, p_end, part.also.words, q, q_end)
    return filtered(part.arcs, AHEAD, p, q, taken)


def note_cells(names: int) -> int:
    return min(1 << (names >> 5).bit_length(), MOST_NOTES)


def new_notes(names: int) -> Array:
    """Make a set of names of bounded size. It may forget a member, but never invents one.

    A cell has a bit for each of 32 consecutive names, and above those says which 32 they are.
    """
    return np.zeros(note_cells(names), np.int64)


@inline
def is_noted(notes: Array, v: int) -> bool:
    cell = get(notes, v >> 5 & len(notes) - 1)
    return (cell >> 32 == v >> 5) & (cell >> (v & 31) & 1 == 1)


@inline
def note(notes: Array, v: int) -> None:
    slot = v >> 5 & len(notes) - 1
    cell = get(notes, slot) if get(notes, slot) >> 32 == v >> 5 else v >> 5 << 32
    put(notes, slot, cell | 1 << (v & 31))


@inline
def skip_noted(notes: Array, words: Array, p: int, end: int) -> int:
    """Return the first position from p whose head is not noted, or else `end`."""
    while p < end and is_noted(notes, get(words, p)):
        short_loop()
        p += 1
    return p
