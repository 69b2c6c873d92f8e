"""Arcs as sort keys, and sorted keys as a standard representation.

A key is one signed 64-bit word: the tail's name above the head's, which takes the `bits` bits
that n does. Ascending keys are therefore the adjacency arrays, in order, one after another.
"""

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put

_BIAS = 2**31
"""Taken off the tail, so that names from 2^31 on do not reach the sign bit."""
_HASH_MASK = 2**63 - 1
_MIXER = 0x5851F42D4C957F2D


@inline
def key_of(tail: int, head: int, bits: int) -> int:
    return ((tail - _BIAS) << bits) | head


@inline
def tail_of(key: int, bits: int) -> int:
    return (key >> bits) + _BIAS


def last_tail(keys: Array, bits: int) -> int:
    return (int(keys[-1]) >> bits) + _BIAS


@inline
def head_of(key: int, bits: int) -> int:
    return key & ((1 << bits) - 1)


@inline
def mix(value: int) -> int:
    value = ((value ^ (value >> 32)) * _MIXER) & _HASH_MASK
    return value ^ (value >> 32)


@kernel
def count_unseen(sources: Array, targets: Array, seen: Array) -> int:
    """Set a hashed bit for each edge in a power of two of bytes. Return how many were clear."""
    unseen = 0
    for i in range(len(sources)):
        code = mix(mix(get(sources, i)) ^ get(targets, i))
        byte, flag = (code >> 3) & (len(seen) - 1), 1 << (code & 7)
        unseen += get(seen, byte) & flag == 0
        put(seen, byte, get(seen, byte) | flag)
    return unseen


@kernel
def pack(tails: Array, heads: Array, bits: int, keys: Array) -> None:
    """Write the key of each arc."""
    for i in range(len(keys)):
        put(keys, i, key_of(get(tails, i), get(heads, i), bits))


@kernel
def turn_round(keys: Array, bits: int) -> None:
    """Replace each arc by its opposite."""
    for i in range(len(keys)):
        key = get(keys, i)
        put(keys, i, key_of(head_of(key, bits), tail_of(key, bits), bits))


@kernel
def append_arcs(keys: Array, bits: int, heads: Array, sizes: Array) -> int:
    """Write the heads, add each arc to the size of its tail's row, and return the self-loops."""
    loops = 0
    for i in range(len(keys)):
        key = get(keys, i)
        tail, head = tail_of(key, bits), head_of(key, bits)
        put(heads, i, head)
        put(sizes, tail - 1, get(sizes, tail - 1) + 1)
        loops += tail == head
    return loops


@kernel
def sizes_to_starts(sizes: Array, start: int) -> int:
    """Lay arrays of these sizes end to end from `start`, and return where the last one ends."""
    for i in range(len(sizes)):
        size = get(sizes, i)
        put(sizes, i, start)
        start += size
    return start
