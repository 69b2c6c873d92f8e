"""The compiled shortcut for plain integers changes nothing but the speed."""

import io
import random

import pytest

from tests.formats.collect import Collector
from traceless.errors import InputError
from traceless_server.formats import ReadOptions, read
from traceless_server.formats.text import unpack
from traceless_server.kernels.building.pairs import scan_pairs

ODD = ["0", "-0", "007", "-", "", "+1", "1.0", "1e3", '"4"', "x", "#", " ", "\t", "\r", "\n", ","]
ODD += ["9" * 18, "9" * 19, "-" + "9" * 18, str(2**63 - 1), str(2**63), "9" * 40, '"a\nb"']


def outcome(data, **shortcut):
    sink = Collector()
    try:
        return read(io.BytesIO(data), ReadOptions(), sink, **shortcut), sink.edges
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("delimiter", " \t,;|")
@pytest.mark.slow
def test_it_agrees_with_the_general_reader(delimiter, monkeypatch):
    monkeypatch.setattr(unpack, "CHUNK_BYTES", 48)
    rng, taken = random.Random(delimiter), set()

    def spy(lines, delimiter):
        pairs = scan_pairs(lines, delimiter)
        taken.add(pairs is not None)
        return pairs

    for _ in range(80):
        width, end = rng.choice([2, 2, 3]), rng.choice(["\n", "\r\n"])
        rows = [[str(rng.randint(-9, 999)) for _ in range(width)] for _ in range(12)]
        for _ in range(rng.randint(0, 2)):
            row, column = rng.choice(rows), rng.randrange(width)
            row[column] = rng.choice([row[column], ""]) + rng.choice(ODD)
        data = "".join(delimiter.join(row) + end for row in rows).encode()
        assert outcome(data, scan_pairs=spy) == outcome(data), data
    assert taken == {True, False}
