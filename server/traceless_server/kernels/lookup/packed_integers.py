"""Ascending integer ids in blocks of 64, each as its distance from the first of its block.

The table is the blocks, and then a directory. A block's distances are fields of one width: that of
the last. If that would pass WIDEST bits, the block holds the ids themselves, in 64 bits. Its entry
in the directory is two int64: its first id, and 256 times the byte where it starts plus its width.

The readers need a table that is at least as long as its directory. Whatever bytes it then holds,
they stay inside it.
"""

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.lookup.fields import WIDEST, append_field, bit_length, get_field
from traceless_server.kernels.machine import Array, get, get_unaligned, prefetch, put, put_unaligned

BLOCK_SHIFT = 6
BLOCK = 1 << BLOCK_SHIFT
ENTRY_BYTES = 16
_AHEAD = 16


@kernel
def pack_integers(ids: Array, before: int, blocks: Array, entries: Array) -> int:
    """Write the blocks that follow `before` bytes of others, and their entries. Return their size.

    `blocks` needs eight bytes for each id, and eight more.
    """
    size = 0
    for first in range(0, len(ids), BLOCK):
        count, base = min(BLOCK, len(ids) - first), get(ids, first)
        span = get(ids, first + count - 1) - base  # which is negative if it overflows
        width = bit_length(span) if 0 <= span < 1 << WIDEST else 64
        entry = ENTRY_BYTES * (first >> BLOCK_SHIFT)
        put_unaligned(entries, entry, base)
        put_unaligned(entries, entry + 8, (before + size) << 8 | width)
        for k in range(count):
            append_field(blocks, 8 * size + k * width, get(ids, first + k) - base * (width < 64))
        size += (count * width + 7) >> 3
    return size


@inline
def _directory(table: Array, n: int) -> int:
    return len(table) - ENTRY_BYTES * ((n + BLOCK - 1) >> BLOCK_SHIFT)


@inline
def _field(table: Array, directory: int, index: int) -> tuple[int, int, int]:
    """Return the position and the width of the field of id `index`, and what to add to it."""
    entry = directory + ENTRY_BYTES * (index >> BLOCK_SHIFT)
    word = get_field(table, 8 * (entry + 8), WIDEST)
    start, width = word >> 8, word & 255
    position = min(8 * start + (index & (BLOCK - 1)) * width, 8 * directory)
    return position, width, get_unaligned(table, entry) * (width < 64)


@inline
def _id_at(table: Array, directory: int, index: int) -> int:
    position, width, base = _field(table, directory, index)
    return base + get_field(table, position, width)


@inline
def _bisect(table: Array, directory: int, low: int, size: int, key: int) -> int:
    """Of `size` ids from index `low` on, find the last that is at most `key`, or else the first."""
    while size > 1:
        low += (size >> 1) * (_id_at(table, directory, low + (size >> 1)) <= key)
        size -= size >> 1
    return low


@kernel
def unpack_integers(table: Array, n: int, names: Array, ids: Array) -> bool:
    """Write the id of each name. Return False, having written none, unless all are from 1 to n."""
    directory, outside = _directory(table, n), 0
    for i in range(len(names)):
        outside += (get(names, i) < 1) | (get(names, i) > n)
    if outside:
        return False
    for i in range(len(names)):
        if i + 2 * _AHEAD < len(names):
            later = (get(names, i + 2 * _AHEAD) - 1) >> BLOCK_SHIFT
            prefetch(table, directory + ENTRY_BYTES * later)
            prefetch(table, _field(table, directory, get(names, i + _AHEAD) - 1)[0] >> 3)
        put_unaligned(ids, 8 * i, _id_at(table, directory, get(names, i) - 1))
    return True


@kernel
def place_integers(table: Array, n: int, keys: Array, places: Array) -> None:
    """Write each key's name, or else ~ of the next name above it."""
    directory = _directory(table, n)
    # The blocks are found first, so that each can be fetched before it is searched.
    for j in range(len(keys)):
        block, size = 0, (n + BLOCK - 1) >> BLOCK_SHIFT
        while size > 1:
            base = get_unaligned(table, directory + ENTRY_BYTES * (block + (size >> 1)))
            block += (size >> 1) * (base <= get(keys, j))
            size -= size >> 1
        put(places, j, block << BLOCK_SHIFT)
    for j in range(len(keys)):
        position, width, _ = _field(table, directory, get(places, min(j + 4, len(keys) - 1)))
        for line in range(0, 8 * width + 64, 64):
            prefetch(table, (position >> 3) + line)
        key, first = get(keys, j), get(places, j)
        index = _bisect(table, directory, first, min(BLOCK, n - first), key)
        found = _id_at(table, directory, index)
        put(places, j, index + 1 if found == key else ~(index + 1 + (found < key)))


@kernel
def name_by_search(ids: Array, entries: Array, starts: Array, table: Array, n: int) -> None:
    """Replace ids that are in the table by their names, as `building.integers` does in a plain one.

    Id i is among those from index `starts[entries[i]]` to just before `starts[entries[i] + 1]`.
    """
    directory = _directory(table, n)
    for i in range(len(ids)):
        if i + 2 * _AHEAD < len(ids):
            prefetch(starts, get(entries, i + 2 * _AHEAD))
            soon = get(starts, get(entries, i + _AHEAD))
            prefetch(table, _field(table, directory, soon)[0] >> 3)
        low, high = get(starts, get(entries, i)), get(starts, get(entries, i) + 1)
        put(ids, i, _bisect(table, directory, low, high - low, get(ids, i)) + 1)
