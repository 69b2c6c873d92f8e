"""The word RAM's operations, in plain Python. `instructions` has what each compiles to.

Kernels compute in signed 64-bit integers and reach memory only through these functions. Compiled,
they check nothing. With `NUMBA_DISABLE_JIT=1` the Python bodies run, and a bad index or a value
that does not fit raises.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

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


def get_unaligned(octets: Array, offset: int) -> int:
    """Read eight bytes of a byte array as a little-endian signed integer."""
    _check(octets, offset, 8)
    return int.from_bytes(octets[offset : offset + 8].tobytes(), "little", signed=True)


def put_unaligned(octets: Array, offset: int, value: int) -> None:
    """Write the low 64 bits of `value` to eight bytes of a byte array."""
    _check(octets, offset, 8)
    octets[offset : offset + 8] = list((value % 2**64).to_bytes(8, "little"))


def prefetch(array: Array, index: int) -> None:
    """Hint that `array[index]` is needed soon. Any index is allowed."""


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


def without_lowest_bit(word: int) -> int:
    """Clear the lowest set bit of a signed 64-bit word."""
    return word & ~bit(lowest_bit(word))


def random_word(key: int, counter: int) -> int:
    """Return 63 bits that look random: that step of the SplitMix64 generator with this seed."""
    word = (key + counter * GOLDEN) % 2**64
    word = (word ^ word >> 30) * MIXERS[0] % 2**64
    word = (word ^ word >> 27) * MIXERS[1] % 2**64
    return (word ^ word >> 31) >> 1
