"""The word RAM's operations, in plain Python. `instructions` has what each compiles to.

Kernels compute in signed 64-bit integers and reach memory only through these functions. Compiled,
they check nothing. With `NUMBA_DISABLE_JIT=1` the Python bodies run, and a bad index or a value
that does not fit raises.
"""

import itertools
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

LANES = 16
"""The items in a vector. Where the processor's are shorter, the compiler uses several."""
GROUP = 8
"""The gaps that one vector decodes."""
GOLDEN, MIXERS = 0x9E3779B97F4A7C15, (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)


def _check(array: Array, index: int, length: int = 1) -> None:
    if not 0 <= index <= len(array) - length:
        raise IndexError(f"index {index} is outside an array of {len(array)}")


def get(array: Array, index: int) -> int:
    """Read `array[index]`."""
    _check(array, index)
    return int(array[index])


def put(array: Array, index: int, value: int) -> None:
    """Write `array[index]`."""
    _check(array, index)
    array[index] = int(value)


def get_unaligned(array: Array, offset: int) -> int:
    """Read the eight bytes from that byte of an array on, as a little-endian signed integer."""
    octets = array.view("u1")
    _check(octets, offset, 8)
    return int.from_bytes(octets[offset : offset + 8].tobytes(), "little", signed=True)


def _put_bytes(array: Array, offset: int, size: int, value: int) -> None:
    octets = array.view("u1")
    _check(octets, offset, size)
    octets[offset : offset + size] = list((value % 256**size).to_bytes(size, "little"))


def put_unaligned(array: Array, offset: int, value: int) -> None:
    """Write the low 64 bits of `value` to the eight bytes from that byte of an array on."""
    _put_bytes(array, offset, 8, value)


def put_unaligned_item(array: Array, offset: int, value: int) -> None:
    """Do the same with as many bytes as an item of the array has."""
    _put_bytes(array, offset, array.itemsize, value)


def copy_lanes(source: Array, first: int, target: Array, place: int) -> None:
    """Copy LANES items between arrays of one type."""
    _check(source, first, LANES)
    _check(target, place, LANES)
    target[place : place + LANES] = source[first : first + LANES]


def keep_outside(cells: Array, keys: Array, values: Array, first: int, place: int) -> int:
    """Of LANES pairs from `first` on, move those whose key is not in a bitmap up to `place`.

    Return where they end. `place` is at most `first`, and as many pairs there are overwritten.
    """
    for i in range(first, first + LANES):
        key = get(keys, i)
        put(keys, place, key)
        put(values, place, get(values, i))
        place += not get(cells, key >> 6) & bit(key)
    return place


def fill_lanes(target: Array, place: int, value: int) -> None:
    """Write one value to LANES items."""
    _check(target, place, LANES)
    target[place : place + LANES] = value


def sum_gaps(
    octets: Array, first: int, width: int, count: int, total: int, target: Array, place: int
) -> int:
    """Read GROUP numbers of a width from a bit on, and add each, and one more, to `total`.

    Write the running totals modulo 2^32, and return that after `count` of them. The width is at
    most 32, and the 36 bytes from that bit on must exist.
    """
    _check(octets, first >> 3, 36)
    _check(target, place, GROUP)
    bits = int.from_bytes(octets[first >> 3 :][:36].tobytes(), "little") >> (first & 7)
    for lane in range(GROUP):
        total += (bits >> lane * width & (1 << width) - 1) + 1
        target[place + lane] = total % 2**32
    return int(target[place + count - 1])


def cheapest_groups(widths: Array, count: int, charge: int, plans: Array) -> None:
    """Cut so many numbers into groups of up to GROUP, each as wide as its widest and `charge` more.

    Their widths follow GROUP others. For each number, write the least cost from it on, times GROUP,
    plus GROUP less the size of the group that it then starts. Both arrays are of uint16.
    """
    put(plans, count, 0)
    for j in range(count - 1, -1, -1):
        ahead = widths[GROUP + j : GROUP + min(j + GROUP, count)].tolist()
        costs = [
            (get(plans, j + size) // GROUP + charge + size * width + 1) * GROUP - size
            for size, width in enumerate(itertools.accumulate(ahead, max), 1)
        ]
        put(plans, j, min(costs))


def prefetch(array: Array, index: int) -> None:
    """Hint that `array[index]` is needed soon. Any index is allowed."""


def short_loop() -> None:
    """Hint that the loop around this call has few turns, so that unrolling it would only cost."""


def rarely(condition: bool) -> bool:
    """Return the condition, and hint that it is seldom true."""
    return condition


def word_bits(array: Array) -> int:
    """Return the width of the array's items: a constant once compiled."""
    return 8 * array.itemsize


def bit(position: int) -> int:
    """Return the signed 64-bit word that has only bit `position % 64` set."""
    position &= 63
    return -(2**63) if position == 63 else 1 << position


def lowest_bit(word: int) -> int:
    """Return the position of the lowest set bit of a word that is not 0."""
    return (word & -word).bit_length() - 1


def bit_length(number: int) -> int:
    """Return how many bits a number has that is not negative."""
    return number.bit_length()


def without_lowest_bit(word: int) -> int:
    """Clear the lowest set bit of a signed 64-bit word."""
    return word & ~bit(lowest_bit(word))


def random_word(key: int, counter: int) -> int:
    """Return 63 bits that look random: that step of the SplitMix64 generator with this seed."""
    word = (key + counter * GOLDEN) % 2**64
    word = (word ^ word >> 30) * MIXERS[0] % 2**64
    word = (word ^ word >> 27) * MIXERS[1] % 2**64
    return (word ^ word >> 31) >> 1
