"""Ascending string ids, front-coded: each drops the prefix that it shares with an earlier one.

The ids come in blocks of 16, and the blocks in groups of 64. The first id of a group is whole. The
first of any other block is coded against that one, and every other id against the one before it.
An id has two lengths: `shared` of the longest common prefix, and `rest` of what follows that.

    one byte    the width of `shared` in this block, plus 16 times the width of `rest`
    16 fields   each id's `shared`, with its `rest` in the bits above
    text        each id's rest

The table is the blocks, a directory with the byte where each starts, and a trailer. The trailer
lets the readers take in more bytes than they need.

The readers need a table that is at least as long as its directory and its trailer. Whatever bytes
it then holds, they stay inside it.
"""

from typing import NamedTuple

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.lookup.fields import append_field, bit_length, get_field
from traceless_server.kernels.machine import (
    LANES,
    Array,
    copy_lanes,
    get,
    get_unaligned,
    lowest_bit,
    prefetch,
    put,
    rarely,
    short_loop,
)

BLOCK_SHIFT, _GROUP_SHIFT = 4, 10
BLOCK, GROUP = 1 << BLOCK_SHIFT, 1 << _GROUP_SHIFT
"""Both count ids."""
ENTRY_BYTES = 6
MOST_HEADER_BYTES = 1 + BLOCK * (15 + 15) // 8
TRAILER_BYTES = MOST_HEADER_BYTES + 11
SLACK = 2 * LANES
"""How many bytes a copy may read and write beyond its end."""
_AHEAD = 8


class _Block(NamedTuple):
    fields: int
    """The bit where its lengths start."""
    shared_bits: int
    field_bits: int
    text: int
    """The byte where its text starts."""


@inline
def _copy(source: Array, start: int, length: int, target: Array, place: int) -> None:
    """Most lengths are within SLACK, so the branch is seldom mispredicted."""
    copy_lanes(source, start, target, place)
    copy_lanes(source, start + LANES, target, place + LANES)
    done = SLACK
    while rarely(done < length):
        short_loop()
        copy_lanes(source, start + done, target, place + done)
        copy_lanes(source, start + done + LANES, target, place + done + LANES)
        done += SLACK


@inline
def _common(a: Array, p: int, b: Array, q: int, most: int) -> int:
    """Count the bytes, up to `most`, that are the same from `a[p]` and from `b[q]` on."""
    done = 0
    while done + 8 <= most:
        differing = get_unaligned(a, p + done) ^ get_unaligned(b, q + done)
        if differing:
            return done + (lowest_bit(differing) >> 3)
        done += 8
    while done < most and get(a, p + done) == get(b, q + done):
        done += 1
    return done


@kernel
def measure_prefixes(text: Array, offsets: Array, shared: Array) -> None:
    """Write how many bytes each string drops. The first string starts a group."""
    for i in range(len(shared)):
        other = i - 1 if i & (BLOCK - 1) else i & -GROUP
        start, begin = get(offsets, i), get(offsets, other)
        most = min(get(offsets, i + 1) - start, get(offsets, other + 1) - begin)
        put(shared, i, _common(text, start, text, begin, most) if other < i else 0)


@kernel
def pack_strings(
    text: Array, offsets: Array, shared: Array, before: int, blocks: Array, entries: Array
) -> int:
    """Write the blocks that follow `before` bytes of others, and their entries. Return their size.

    `text`, `blocks` and `entries` each need SLACK bytes to spare.
    """
    size = 0
    for first in range(0, len(shared), BLOCK):
        stop, any_shared, any_rest = min(first + BLOCK, len(shared)), 0, 0
        for i in range(first, stop):
            any_shared |= get(shared, i)
            any_rest |= get(offsets, i + 1) - get(offsets, i) - get(shared, i)
        shared_bits, rest_bits = bit_length(any_shared), bit_length(any_rest)
        append_field(entries, 8 * ENTRY_BYTES * (first >> BLOCK_SHIFT), before + size)
        put(blocks, size, shared_bits | rest_bits << 4)
        position = 8 * (size + 1)
        for i in range(first, first + BLOCK):
            field = 0
            if i < stop:
                rest = get(offsets, i + 1) - get(offsets, i) - get(shared, i)
                field = get(shared, i) | rest << shared_bits
            append_field(blocks, position, field)
            position += shared_bits + rest_bits
        size = position >> 3
        for i in range(first, stop):
            start = get(offsets, i) + get(shared, i)
            _copy(text, start, get(offsets, i + 1) - start, blocks, size)
            size += get(offsets, i + 1) - start
    return size


@inline
def _directory(table: Array, n: int) -> int:
    return len(table) - TRAILER_BYTES - ENTRY_BYTES * ((n + BLOCK - 1) >> BLOCK_SHIFT)


@inline
def _start(table: Array, directory: int, index: int) -> int:
    """Return the byte where the block of id `index` starts."""
    entry = directory + ENTRY_BYTES * (index >> BLOCK_SHIFT)
    return min(get_field(table, 8 * entry, 8 * ENTRY_BYTES), directory)


@inline
def _block(table: Array, directory: int, index: int) -> _Block:
    start = _start(table, directory, index)
    widths = get(table, start)
    field_bits = (widths & 15) + (widths >> 4)
    return _Block(8 * (start + 1), widths & 15, field_bits, start + 1 + (BLOCK >> 3) * field_bits)


@inline
def _lengths(table: Array, block: _Block, k: int) -> tuple[int, int]:
    """Return `shared` and `rest` of a block's id number k."""
    field = get_field(table, block.fields + k * block.field_bits, block.field_bits)
    return field & ((1 << block.shared_bits) - 1), field >> block.shared_bits


class _Spelled(NamedTuple):
    """An id that has been written out."""

    number: int
    """Its index in the table."""
    place: int
    length: int
    """-1 if the table is damaged."""
    source: int
    """The byte of the table that follows its rest."""


@inline
def _spell(
    table: Array, directory: int, longest: int, index: int, last: _Spelled, out: Array, place: int
) -> _Spelled:
    """Write id `index` at `place`. The ids that lead up to it go there first, one over another.

    They start from the `last` one if that is on the way, as it is when names repeat or ascend.
    """
    block, first = _block(table, directory, index), index & -BLOCK
    if first <= last.number <= index:
        first, length, source = last.number + 1, last.length, last.source
        _copy(out, last.place, length, out, place)
    else:
        group = _block(table, directory, index & -GROUP)
        length, source = _lengths(table, block, 0)[0], block.text
        if length > longest or group.text + length > directory:
            return _Spelled(index, place, -1, source)
        _copy(table, group.text, length, out, place)
    for i in range(first, index + 1):
        short_loop()
        shared, rest = _lengths(table, block, i & (BLOCK - 1))
        margins = (length - shared) | (longest - shared - rest) | (directory - source - rest)
        if rarely(margins < 0):  # which it is if any of the three is
            return _Spelled(index, place, -1, source)
        _copy(table, source, rest, out, place + shared)
        source, length = source + rest, shared + rest
    return _Spelled(index, place, length, source)


@kernel
def unpack_strings(
    table: Array, n: int, longest: int, names: Array, tag: int, out: Array, offsets: Array
) -> int:
    """Write the ids of names from `out[offsets[0]]` on, and where each ends in `offsets[1:]`.

    With a `tag`, they are framed as a repeated field of a protocol buffer. Return how many fitted,
    or -1 for a name that is not from 1 to n, or for a damaged table.
    """
    directory, size, last = _directory(table, n), get(offsets, 0), _Spelled(-1, 0, 0, 0)
    for i in range(len(names)):
        if i + 2 * _AHEAD < len(names):
            later = (get(names, i + 2 * _AHEAD) - 1) >> BLOCK_SHIFT
            prefetch(table, directory + ENTRY_BYTES * later)
            soon = _start(table, directory, min(max(get(names, i + _AHEAD), 1), n) - 1)
            for line in range(4):
                prefetch(table, soon + 64 * line)
        index = get(names, i) - 1
        if not 0 <= index < n:
            return -1
        if size + 3 + longest + SLACK > len(out):
            return i
        if tag:
            shared, rest = _lengths(table, _block(table, directory, index), index & (BLOCK - 1))
            is_long = shared + rest > 127
            put(out, size, tag)
            put(out, size + 1, (shared + rest) & 127 | 128 * is_long)
            put(out, size + 2, (shared + rest) >> 7 & 127)
            size += 2 + is_long
        last = _spell(table, directory, longest, index, last, out, size)
        if last.length < 0:
            return -1
        size += last.length
        put(offsets, i + 1, size)
    return len(names)


class _Key(NamedTuple):
    text: Array
    start: int
    length: int


@inline
def _compare(
    table: Array, source: int, lengths: tuple[int, int], key: _Key, matched: int
) -> tuple[int, int]:
    """Compare an id with a key. Return its order, and if it is below, the bytes that they share.

    The id's rest is at `source`. It is coded against an id that is below the key, and that has
    `matched` bytes in common with it. Unless `shared` is just that many, it decides the order.
    """
    shared, rest = lengths
    if shared != matched:
        return matched - shared, matched
    most = min(rest, key.length - matched, len(table) - source)
    more = _common(table, source, key.text, key.start + matched, most)
    if more < most:
        return get(table, source + more) - get(key.text, key.start + matched + more), matched + more
    return matched + rest - key.length, matched + more


@inline
def _search_firsts(
    table: Array, directory: int, low: int, count: int, shift: int, key: _Key, matched: int
) -> tuple[int, int]:
    """Bisect `count` ids that start blocks: number `low`, and every 2^shift-th one after it.

    Return how many are below the key, and the bytes that the last of those shares with it.
    """
    below, most = 0, matched
    while below < count:
        middle = (below + count) >> 1
        block = _block(table, directory, low + (middle << shift))
        order, common = _compare(table, block.text, _lengths(table, block, 0), key, matched)
        if order < 0:
            below, most = middle + 1, common
        else:
            count = middle
    return below, most


@inline
def _search(table: Array, directory: int, n: int, key: _Key) -> int:
    """Find the last group that starts below the key, then the last such block, and read on."""
    groups = (n + GROUP - 1) >> _GROUP_SHIFT
    below, matched = _search_firsts(table, directory, 0, groups, _GROUP_SHIFT, key, 0)
    index, in_group = max(below - 1, 0) << _GROUP_SHIFT, matched
    if below:
        later = (min(GROUP, n - index) - 1) >> BLOCK_SHIFT
        below, matched = _search_firsts(
            table, directory, index + BLOCK, later, BLOCK_SHIFT, key, matched
        )
        index += (below << BLOCK_SHIFT) + 1
    block = _block(table, directory, max(index - 1, 0))
    source = block.text + _lengths(table, block, 0)[1]
    while index < n:
        if index & (BLOCK - 1) == 0:  # the next block does not start below the key, but may with it
            block, matched = _block(table, directory, index), in_group if index & (GROUP - 1) else 0
            source = block.text
        lengths = _lengths(table, block, index & (BLOCK - 1))
        order, matched = _compare(table, source, lengths, key, matched)
        if order == 0:
            return index + 1
        if order > 0:
            break
        index, source = index + 1, source + lengths[1]
    return ~(index + 1)


@kernel
def place_strings(table: Array, n: int, keys: Array, key_offsets: Array, places: Array) -> None:
    """Write each key's name, or else ~ of the next name above it."""
    directory = _directory(table, n)
    for j in range(len(places)):
        start = get(key_offsets, j)
        key = _Key(keys, start, get(key_offsets, j + 1) - start)
        put(places, j, _search(table, directory, n, key))
