"""The shifted representation: the offsets T without the top four bits of each word.

T ascends, so those bits change at no more than a few places, the starts of its regions. With the
places noted, the remaining bits are shifted together, which frees half a byte a vertex at the end
of T (Kammer and Sajenko, the packing lemma). Two entries make a whole number of bytes,
so they move as a pair; when n is odd, m is the last one's partner.
"""

import functools
import itertools

import numpy as np

from traceless_server.kernels import layout
from traceless_server.kernels.jit import kernel
from traceless_server.kernels.machine import Array, get, put, put_unaligned_item, word_bits
from traceless_server.kernels.rows import Rows, from_offset
from traceless_server.kernels.scope import View
from traceless_server.kernels.team import ALONE, Team

FREED_BITS = 4
LEAST_SHARE = 1 << 16
"""Moving fewer pairs takes less time than waking a helper."""


@kernel
def _pack_pairs(words: Array, first: int, last: int) -> None:
    """A pair is written as two words that share a byte, so that no other pair is touched."""
    size, width = word_bits(words) // 8, word_bits(words) - FREED_BITS
    mask = (1 << width) - 1
    for i in range(first, last):
        a, b = get(words, 2 * i + 1) & mask, get(words, 2 * i + 2) & mask
        offset = size + i * (2 * size - 1)
        put_unaligned_item(words, offset, a)
        put_unaligned_item(words, offset + size - 1, a >> (width - FREED_BITS) | b << FREED_BITS)


@kernel
def _unpack_pairs(words: Array, first: int, last: int) -> None:
    width = word_bits(words) - FREED_BITS
    for i in range(last - 1, first - 1, -1):
        a = from_offset(words, width, 2 * i + 1)
        b = a >> width if 2 * width <= 60 else from_offset(words, width, 2 * i + 2)
        put(words, 2 * i + 1, a & (1 << width) - 1)
        put(words, 2 * i + 2, b & (1 << width) - 1)


def _waves(rows: Rows) -> list[range]:
    """Cut the pairs into ranges within which they can move in any order, but for the first range.

    A pair shrinks by a byte, so the pairs before a range leave as many bytes free as there are of
    them. The range is as long as fits into those. It pays only once that is enough to share.
    """
    pairs, packed = (rows.n + 1) // 2, 2 * rows.words.itemsize - 1
    bounds = [0, min(2 * LEAST_SHARE * packed, pairs)]
    while bounds[-1] < pairs:
        bounds.append(min(bounds[-1] + bounds[-1] // packed, pairs))
    return list(itertools.starmap(range, itertools.pairwise(bounds)))


def pack(rows: Rows, team: Team = ALONE) -> tuple[Rows, Array]:
    """Shift the offsets. Return how to read them, and the freed space as zeroed 64-bit cells."""
    words, n, width = rows.words, rows.n, rows.width - FREED_BITS
    firsts = np.arange(1, (rows.end >> width) + 1, dtype=words.dtype) << width
    regions = np.searchsorted(words[1 : n + 1], firsts).astype(np.int64) + 1
    first, *waves = _waves(rows)
    _pack_pairs(words, 0, first.stop)
    for wave in waves:
        team.share(functools.partial(_pack_pairs, words), wave, LEAST_SHARE)
    first_cell = (words.itemsize + (n + 1) // 2 * width // 4 + 7) // 8
    last_cell = (n + 1) * words.itemsize // 8
    freed = words.view(np.uint8)[8 * first_cell : 8 * last_cell].view(np.int64)
    freed[:] = 0
    return rows.at_width(width, regions), freed


def unpack(rows: Rows, team: Team = ALONE) -> None:
    """Undo `pack`."""
    words, n = rows.words, rows.n
    first, *waves = _waves(rows)
    for wave in reversed(waves):
        team.share(functools.partial(_unpack_pairs, words), wave, LEAST_SHARE)
    _unpack_pairs(words, 0, first.stop)
    bounds = [*rows.regions.tolist(), n + 1]
    for region in range(1, len(bounds)):
        words[bounds[region - 1] : bounds[region]] |= region << rows.width
    layout.write_header(words, n)


def with_cells(view: View, cells: int, team: Team, *, in_place: bool) -> tuple[View, Array]:
    """Return the view and this many zeroed cells: in place, from the bits that `ahead` frees.

    A graph of a few hundred vertices frees too few, and gets that fixed number of words outside.
    """
    if not in_place:
        return view, np.zeros(cells, np.int64)
    ahead, freed = pack(view.ahead, team)
    behind = ahead if view.behind.words is ahead.words else view.behind
    freed = freed[:cells] if len(freed) >= cells else np.zeros(cells, np.int64)
    return View(ahead, behind, view.scope), freed
