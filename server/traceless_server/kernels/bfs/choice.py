"""The choice dictionary of the tuned BFS: who is seen, and who is in this level and the next.

Each of the three sets is a bitmap over the names. A level also has tiers of summaries above it,
in which a bit says that a cell of the tier below is not 0. Adding a member and finding one then
take one step a tier, and there are at most six. In all that is under 3.1 bits a vertex.

All sets live in one array of 64-bit cells: `seen` at 0, and a level at its `base`.
"""

import functools
from typing import NamedTuple

import numpy as np

from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, bit, get, lowest_bit, put


class Colours(NamedTuple):
    cells: Array
    tiers: Array
    """Where each tier starts within a level, from the bitmap up; last, a level's size."""
    hashed: bool = False
    """Whether `cells` is only a hash table of the seen, for levels that fit their queues."""


@functools.lru_cache(maxsize=64)
def tier_offsets(n: int) -> Array:
    sizes = [n // 64 + 1]
    while sizes[-1] > 1:
        sizes.append((sizes[-1] + 63) // 64)
    return np.cumsum([0, *sizes], dtype=np.int64)


def cells_needed(n: int) -> int:
    tiers = tier_offsets(n)
    return int(tiers[1] + 2 * tiers[-1])


@inline
def bitmap_cells(colours: Colours) -> int:
    return get(colours.tiers, 1)


@inline
def level_base(colours: Colours, side: int) -> int:
    return bitmap_cells(colours) + side * get(colours.tiers, len(colours.tiers) - 1)


@inline
def add(colours: Colours, base: int, v: int) -> None:
    for tier in range(len(colours.tiers) - 1):
        index = base + get(colours.tiers, tier) + (v >> 6)
        cell = get(colours.cells, index)
        put(colours.cells, index, cell | bit(v))
        if cell != 0:
            break
        v >>= 6


@inline
def take_first_cell(colours: Colours, base: int) -> tuple[int, int]:
    """Remove the first 64 names that hold a member of a level, which must not be empty.

    Return the first of the names, and a bit for each member.
    """
    top = len(colours.tiers) - 2
    index = 0
    for tier in range(top, 0, -1):
        index = 64 * index + lowest_bit(get(colours.cells, base + get(colours.tiers, tier) + index))
    first, members = 64 * index, get(colours.cells, base + index)
    put(colours.cells, base + index, 0)
    for tier in range(1, top + 1):
        above = base + get(colours.tiers, tier) + (index >> 6)
        put(colours.cells, above, get(colours.cells, above) & ~bit(index))
        if get(colours.cells, above) != 0:
            break
        index >>= 6
    return first, members


@inline
def clear(colours: Colours, base: int) -> None:
    for index in range(base, base + get(colours.tiers, len(colours.tiers) - 1)):
        put(colours.cells, index, 0)
