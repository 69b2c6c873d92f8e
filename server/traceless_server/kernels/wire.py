"""Counts the values in a serialised protocol buffer, without making any of them.

A parser takes some 16 bytes for a value that may have one or two on the wire, and cannot be
interrupted. So a large message is counted first.
"""

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array

SINGLE, PACKED_VARINTS, PACKED_WORDS = -1, -2, -3
"""What a field with a length holds. From 0 on, it is the number of a type of message."""
FIELDS = 64
"""Fields are numbered below this."""

_VARINT, _FIXED64, _WITH_LENGTH, _FIXED32 = 0, 1, 2, 5


@inline
def _varint(octets: Array, at: int) -> tuple[int, int]:
    """Return its low 35 bits, which hold any tag or length, and where it ends."""
    value = shift = 0
    while at < len(octets):
        octet, at = int(octets[at]), at + 1
        if shift < 35:
            value, shift = value | (octet & 127) << shift, shift + 7
        if octet < 128:
            break
    return value, at


@kernel
def count_values(octets: Array, holds: Array, stack: Array, most: int) -> int:
    """Count up to a little over `most`. On malformed bytes it stays in bounds, and no more.

    `holds[t, f]` says what field f holds in type t, and the message is of type 0. `stack` has a
    row (type, end) for each level of nesting that those types allow.
    """
    at = depth = count = 0
    stack[0, 0], stack[0, 1] = 0, len(octets)
    while at < len(octets) and count <= most:
        while at >= stack[depth, 1]:
            depth -= 1
        tag, at = _varint(octets, at)
        field, form, count = tag >> 3, tag & 7, count + 1
        if form == _FIXED64:
            at += 8
        elif form == _FIXED32:
            at += 4
        elif form == _VARINT:
            at = _varint(octets, at)[1]
        elif form == _WITH_LENGTH:
            length, at = _varint(octets, at)
            length = min(length, max(stack[depth, 1] - at, 0))
            kind = holds[stack[depth, 0], field] if field < FIELDS else SINGLE
            if kind >= 0 and depth + 1 < len(stack):
                depth += 1
                stack[depth, 0], stack[depth, 1] = kind, at + length
            else:
                count += length if kind == PACKED_VARINTS else length // 8 * (kind == PACKED_WORDS)
                at += length
        else:  # a group, whose inside a parser skips by other rules than these
            return most + 1
    return count
