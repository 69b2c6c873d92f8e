"""Numbers of any width, end to end in an array of bytes, lowest bit first.

A field has at most WIDEST bits and any position, or 64 bits and starts at a whole byte. It is
reached by one access of eight bytes, so the array must go on that far.
"""

from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get_unaligned, put_unaligned

WIDEST = 56


@inline
def get_field(octets: Array, position: int, width: int) -> int:
    """Read the field that starts at bit `position`."""
    mask = -1 if width > WIDEST else (1 << width) - 1
    return get_unaligned(octets, position >> 3) >> (position & 7) & mask


@inline
def append_field(octets: Array, position: int, value: int) -> None:
    """Write a field at bit `position`, and zeros in what remains of its eight bytes."""
    before = get_field(octets, position & ~7, position & 7)
    put_unaligned(octets, position >> 3, before | value << (position & 7))


@inline
def bit_length(number: int) -> int:
    """Return the width that a number from 0 to 2^63 - 1 needs."""
    width = 0
    while number >> width:
        width += 1
    return width
