"""A writer and a reader of compact rows that follow the format's description, and share no code.

The writer cuts its groups at random and wastes bits, as the product's never would. A row is held as
text here, with one character for each bit.
"""

import itertools

import numpy as np

BLOCK, PADDING, RANKED = 128, 40, 8


def _bits(value, width):
    assert 0 <= value < 1 << width
    return format(value, f"0{width}b")[::-1][:width]


def _whole_bytes(bits):
    return bits + "0" * (-len(bits) % 8)


def _block(rng, tail, heads):
    distance = (heads[0] - tail + 2**31) % 2**32 - 2**31
    gaps = [2 * distance if distance >= 0 else -2 * distance - 1]
    gaps += [b - a - 1 for a, b in itertools.pairwise(heads)]
    bits = ""
    while gaps:
        size = rng.choice([1, 2, 3, 4, 5, 6, 7, 8, 8, 8])
        group, gaps = gaps[:size], gaps[size:]
        least = max(group).bit_length()
        width = rng.choice([least, least, least, rng.randint(least, 32)])
        bits += _bits(len(group) - 1, 3) + _bits(min(width, 31), 5)
        bits += "".join(_bits(gap, width + (width == 31)) for gap in group)
    return bits


def encode_row(rng, tail, heads):
    degree, size = len(heads), len(heads).bit_length()
    if not degree:
        return b""
    if degree <= BLOCK:
        gamma = "0" * (size - 1) + "1" + _bits(degree, size)[:-1]
        bits = _whole_bytes(gamma + _bits(0, size) + _block(rng, tail, heads))
    else:
        bits, places = _bits(0, 8), []
        for first in range(0, degree, BLOCK):
            places.append(len(bits) // 8)
            bits += _whole_bytes(_block(rng, tail, heads[first : first + BLOCK]))
        bits += "".join(_bits(number, 32) for number in (*places[1:], degree, 0))
    return int(bits[::-1], 2).to_bytes(len(bits) // 8, "little")


class _Reader:
    def __init__(self, octets):
        self.bits, self.at = _bits(int.from_bytes(octets, "little"), 8 * len(octets)), 0

    def take(self, width):
        self.at += width
        assert self.at <= len(self.bits)
        return int("0" + self.bits[self.at - width : self.at][::-1], 2)

    def block(self, tail, count):
        gaps = []
        while len(gaps) < count:
            size, width = self.take(3) + 1, self.take(5)
            gaps += [self.take(width + (width == 31)) for _ in range(size)]
        assert len(gaps) == count
        first = tail + (-(gaps[0] + 1) // 2 if gaps[0] % 2 else gaps[0] // 2)
        self.at += -self.at % 8
        return list(itertools.accumulate((gap + 1 for gap in gaps[1:]), initial=first % 2**32))


def decode_row(tail, octets):
    """Return the heads, and assert that the bytes are a row at rest, with nothing left over."""
    if not octets:
        return []
    reader = _Reader(octets)
    if octets[0]:
        zeros = reader.bits.index("1")
        degree = reader.take(zeros + 1) + reader.take(zeros)
        assert degree <= BLOCK and reader.take(zeros + 1) == 0
        heads = reader.block(tail, degree)
    else:
        degree, heads, places = int.from_bytes(octets[-8:-4], "little"), [], []
        assert degree > BLOCK and reader.take(8) == 0
        while len(heads) < degree:
            places.append(reader.at // 8)
            heads += reader.block(tail, min(degree - len(heads), BLOCK))
        trailer = [*places[1:], degree, 0]
        assert [reader.take(32) for _ in trailer] == trailer
    assert reader.at == len(reader.bits)
    return heads


def to_words(rows, word_bytes):
    """Return the buffer that holds these encoded rows."""
    *table, size = itertools.accumulate(map(len, rows), initial=0)
    count = -(-(size + PADDING) // word_bytes)
    head = np.array([len(rows), *table, count], f"<u{word_bytes}")
    return np.append(
        head, np.frombuffer(b"".join(rows).ljust(count * word_bytes, b"\0"), head.dtype)
    )


def from_words(words, size, base=0):
    """Return the lists of a buffer whose rows take `size` bytes, as `tests.buffers` has them."""
    n = int(words[0])
    starts, octets = [*words[1 : n + 1].tolist(), size], words[n + 2 :].tobytes()
    assert starts[0] == 0 and starts == sorted(starts)
    assert words[n + 1] == len(words) - n - 2 == -(-(size + PADDING) // words.itemsize)
    spans = enumerate(itertools.pairwise(starts), base + 1)
    return [[], *(decode_row(tail, octets[start:end]) for tail, (start, end) in spans)]


def ranks_of(arcs):
    totals = list(itertools.accumulate(map(len, arcs)))
    return [*totals[:-1:RANKED], totals[-1]]
