"""Sets of names in four forms: a bitmap, a hash table, a shard's notes, and a sorted array.

A hash table's size follows the walk and not the graph. It uses linear probing, 0 means empty, and
its maker gives it room for every key, so it never fills. A cell may hold a value above its key.

Notes are a set of bounded size, which may forget a member but never invents one. A cell has a bit
for each of 32 consecutive names, and above those says which 32 they are.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, bit, get, put, short_loop
from traceless_server.kernels.rows import Rows, head_at

KEY_BITS = 34
_KEY = (1 << KEY_BITS) - 1
MOST_NOTES = 1 << 20
"""Cells of 8 bytes. That many can hold every name of a graph of 33 million vertices."""


class Marks(NamedTuple):
    """A bitmap or a hash table."""

    cells: Array
    hashed: bool


def hashed_cells(most_keys: int) -> int:
    """Return the size of a hash table that stays at most half full."""
    return 2 << (most_keys - 1).bit_length()


@inline
def slot_of(cells: Array, key: int) -> int:
    """Return the cell of a hash table that holds the key, or the empty one where it belongs."""
    slot = (key * 0x1E3779B97F4A7C15 >> 32) & (len(cells) - 1)
    while get(cells, slot) != 0 and get(cells, slot) & _KEY != key:
        slot = (slot + 1) & (len(cells) - 1)
    return slot


@inline
def has_mark(marks: Marks, key: int) -> bool:
    if marks.hashed:
        return get(marks.cells, slot_of(marks.cells, key)) != 0
    return get(marks.cells, key >> 6) & bit(key) != 0


@inline
def add_mark(marks: Marks, key: int) -> bool:
    """Tell whether the key is new."""
    slot = slot_of(marks.cells, key) if marks.hashed else key >> 6
    cell, added = get(marks.cells, slot), key if marks.hashed else bit(key)
    put(marks.cells, slot, cell | added)
    return cell & added == 0


@kernel
def add_marks(marks: Marks, keys: Array) -> None:
    """Keys that are 0 are passed over, so they can be the cells of a hash table."""
    for i in range(len(keys)):
        if get(keys, i):
            add_mark(marks, get(keys, i))


def copy_marks(source: Marks, target: Marks) -> None:
    if source.hashed:
        add_marks(target, source.cells)
    else:
        target.cells[:] = source.cells


def note_cells(names: int) -> int:
    return min(1 << (names >> 5).bit_length(), MOST_NOTES)


def new_notes(names: int) -> Array:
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
def skip_noted(notes: Array, rows: Rows, p: int, end: int) -> int:
    """Return the first position from p whose head is not noted, or else `end`."""
    while p < end and is_noted(notes, head_at(rows, p)):
        short_loop()
        p += 1
    return p


@inline
def holds(names: Array, v: int) -> bool:
    """Search an ascending array."""
    low, high = 0, len(names)
    while low < high:
        middle = (low + high) >> 1
        if get(names, middle) < v:
            low = middle + 1
        else:
            high = middle
    return low < len(names) and get(names, low) == v
