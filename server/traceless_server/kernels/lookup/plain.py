"""Ids that are a range, or a sorted table with each id in full."""

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import (
    Array,
    get,
    get_unaligned,
    prefetch,
    put,
    put_unaligned,
    short_loop,
)


@kernel
def integer_ids(names: Array, n: int, table: Array, first_id: int, ids: Array) -> bool:
    """Look names up in the table; if that is empty, the ids are a range from `first_id`.

    Return False, having looked up nothing, unless all are from 1 to n.
    """
    outside = 0
    for i in range(len(names)):
        outside += (get(names, i) < 1) | (get(names, i) > n)
    if outside:
        return False
    if len(table):
        for i in range(len(names)):
            put(ids, i, get(table, get(names, i) - 1))
    else:
        for i in range(len(names)):
            put(ids, i, first_id + (get(names, i) - 1))
    return True


@kernel
def find_integers(n: int, table: Array, first_id: int, keys: Array, names: Array) -> int:
    """Write each key's name, or 0 if it is no id. Return how many are not."""
    unknown = 0
    for j in range(len(keys)):
        key, name = get(keys, j), 0
        if len(table):
            low, size = 0, n
            while size > 1:  # without a branch, so that the next key's search can overlap
                low += (size >> 1) * (get(table, low + (size >> 1)) <= key)
                size -= size >> 1
            name = (low + 1) * (get(table, low) == key)
        elif first_id <= key <= first_id + (n - 1):
            name = key - first_id + 1
        put(names, j, name)
        unknown += name == 0
    return unknown


_LEAD, _SLACK = 16, 8


@kernel
def framed_size(names: Array, offsets: Array, starts: Array, lengths: Array) -> int:
    """Find each name's string. Return the room that `frame` needs, or -1 for a wrong name."""
    size = _SLACK
    for i in range(len(names)):
        if not 1 <= get(names, i) < len(offsets):
            return -1
        prefetch(offsets, get(names, min(i + 2 * _LEAD, len(names) - 1)) - 1)
        start = get(offsets, get(names, i) - 1)
        length = get(offsets, get(names, i)) - start
        put(starts, i, start)
        put(lengths, i, length)
        size += 3 + length
    return size


@kernel
def frame(text: Array, starts: Array, lengths: Array, tag: int, out: Array) -> int:
    """Write strings of under 16 KiB as a repeated field of a protocol buffer. Return its size."""
    size = 0
    for i in range(len(starts)):
        prefetch(text, get(starts, min(i + _LEAD, len(starts) - 1)))
        prefetch(text, get(starts, min(i + _LEAD, len(starts) - 1)) + 15)
        start, length = get(starts, i), get(lengths, i)
        put(out, size, tag)
        put(out, size + 1, length & 127 | 128 * (length > 127))
        put(out, size + 2, length >> 7)
        size += 2 + (length > 127)
        if start + length + _SLACK <= len(text):  # eight bytes at a time, and a few too many
            for done in range(0, length, 8):
                short_loop()
                put_unaligned(out, size + done, get_unaligned(text, start + done))
        else:
            for done in range(length):
                short_loop()
                put(out, size + done, get(text, start + done))
        size += length
    return size


@inline
def _compare(a: Array, a_offsets: Array, i: int, b: Array, b_offsets: Array, j: int) -> int:
    """Compare string i of one table with string j of another, by their bytes."""
    p, q = get(a_offsets, i), get(b_offsets, j)
    a_length, b_length = get(a_offsets, i + 1) - p, get(b_offsets, j + 1) - q
    for k in range(min(a_length, b_length)):
        if get(a, p + k) != get(b, q + k):
            return get(a, p + k) - get(b, q + k)
    return a_length - b_length


@inline
def _search(text: Array, offsets: Array, keys: Array, key_offsets: Array, j: int) -> int:
    low, high = 0, len(offsets) - 1
    while low < high:
        middle = (low + high) >> 1
        order = _compare(text, offsets, middle, keys, key_offsets, j)
        if order == 0:
            return middle + 1
        low, high = (middle + 1, high) if order < 0 else (low, middle)
    return ~(low + 1)


@kernel
def place_strings(text: Array, offsets: Array, keys: Array, key_offsets: Array, out: Array) -> None:
    """Write each key's name in a sorted table of strings, or else ~ of the next name above it."""
    for j in range(len(out)):
        put(out, j, _search(text, offsets, keys, key_offsets, j))


@kernel
def strings_ascend(text: Array, offsets: Array) -> bool:
    """Check the order of a table whose offsets are known to be valid."""
    for i in range(len(offsets) - 2):
        if _compare(text, offsets, i, text, offsets, i + 1) >= 0:
            return False
    return True
