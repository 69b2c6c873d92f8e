"""Sets of positive integers for the read-only kernels: a bitmap, a hash table, a sorted array.

The table's size follows the walk and not the graph. It uses linear probing, 0 means empty, and
its maker gives it room for every key, so it never fills. A cell may hold a value above its key.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, bit, get, put

KEY_BITS = 34
_KEY = (1 << KEY_BITS) - 1


class Marks(NamedTuple):
    cells: Array
    hashed: bool


def hashed_marks(most_keys: int) -> Marks:
    """Make a table that stays at most half full."""
    return Marks(np.zeros(2 << (most_keys - 1).bit_length(), np.int64), True)


@inline
def slot_of(cells: Array, key: int) -> int:
    """Return the cell of a table that holds the key, or else the empty one where it belongs."""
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
def add_mark(marks: Marks, key: int) -> None:
    if marks.hashed:
        put(marks.cells, slot_of(marks.cells, key), key)
    else:
        put(marks.cells, key >> 6, get(marks.cells, key >> 6) | bit(key))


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
