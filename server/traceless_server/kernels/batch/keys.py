"""A hash table over an array of distinct 64-bit keys, for searches that share their arrays.

A slot holds the position of a key plus one, or 0. There are at least twice as many slots as keys.
"""

import numpy as np

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put, random_word

_AHEAD = 16


@inline
def _home(slots: Array, key: int) -> int:
    return random_word(key, 0) & len(slots) - 1


@inline
def _slot_of(slots: Array, keys: Array, asked: Array, i: int) -> int:
    """Return the slot of `asked[i]`, or else the empty one where it belongs."""
    prefetch(slots, _home(slots, get(asked, min(i + _AHEAD, len(asked) - 1))))
    slot = _home(slots, get(asked, i))
    while get(slots, slot) and get(keys, get(slots, slot) - 1) != get(asked, i):
        slot = slot + 1 & len(slots) - 1
    return slot


@kernel
def _add(slots: Array, keys: Array, size: int, given: Array, places: Array) -> int:
    count = 0
    for i in range(len(given)):
        slot = _slot_of(slots, keys, given, i)
        if not get(slots, slot):
            put(keys, size + count, get(given, i))
            put(slots, slot, size + count + 1)
            put(places, count, i)
            count += 1
    return count


@kernel
def _find(slots: Array, keys: Array, asked: Array, places: Array) -> None:
    for i in range(len(asked)):
        put(places, i, get(slots, _slot_of(slots, keys, asked, i)) - 1)


class KeyTable:
    """Keys are int64, and are numbered in the order in which they were first added."""

    def __init__(self) -> None:
        self._slots, self._keys, self._size = np.zeros(2, np.uint32), np.empty(1, np.int64), 0

    def add(self, keys: Array) -> Array:
        """Return the positions, among these, of the keys that were new."""
        if self._size + len(keys) > len(self._keys):
            old, room = self._keys[: self._size], 1 << (self._size + len(keys)).bit_length()
            self._slots, self._keys = np.zeros(2 * room, np.uint32), np.empty(room, np.int64)
            self._size = 0
            self.add(old)
        places = np.empty(len(keys), np.int64)
        count = _add(self._slots, self._keys, self._size, keys, places)
        self._size += count
        return places[:count]

    def find(self, keys: Array) -> Array:
        """Return the number of each key, or -1."""
        places = np.empty(len(keys), np.int64)
        _find(self._slots, self._keys, keys, places)
        return places
