"""The few bytes of protobuf's encoding that stand before a field whose content is already made."""

import functools

_LENGTH_DELIMITED = 2
STRING_TAG = 2 << 3 | _LENGTH_DELIMITED
"""The byte that stands before each string of an `Ids` message."""


def _varint(number: int) -> list[int]:
    octets = []
    while number > 127:
        octets.append(number & 127 | 128)
        number >>= 7
    return [*octets, number]


@functools.lru_cache(maxsize=4096)
def field_head(number: int, size: int) -> bytes:
    """Return the tag of the field with this number, and the size of its content."""
    return bytes(_varint(number << 3 | _LENGTH_DELIMITED) + _varint(size))
