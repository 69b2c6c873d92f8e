"""Whatever the ids, the layout of the edges and the block sizes, the sections match the oracle."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse

from tests.builder.support import (
    HIGHEST,
    LOWEST,
    SCALE,
    SMALL,
    add,
    build_and_check,
    builder_in,
    check,
)
from traceless_server.formats.base import MAX_ID_BYTES
from traceless_server.kernels.building import strings
from traceless_server.store.builder import Tuning
from traceless_server.store.graph import shape as shapes


def words(rng, n):
    letters = "ab\0\x7fé\uffff😀"
    return ["".join(rng.choices(letters, k=rng.randrange(12))) for _ in range(n)]


ID_KINDS = {
    "from zero": lambda rng, n: list(range(n)),
    "from the lowest": lambda rng, n: list(range(LOWEST, LOWEST + n)),
    "up to the highest": lambda rng, n: list(range(HIGHEST - n + 1, HIGHEST + 1)),
    "gaps": lambda rng, n: rng.sample(range(-2000, 2000), n),
    "gap near the highest": lambda rng, n: [*range(HIGHEST - n, HIGHEST - 1), HIGHEST],
    "32 bits": lambda rng, n: rng.sample(range(2**32), n),
    "just over 32 bits": lambda rng, n: [*range(n // 2), *range(2**32, 2**32 + n // 2)],
    "sparse": lambda rng, n: [LOWEST, HIGHEST, *(rng.getrandbits(64) + LOWEST for _ in range(n))],
    "one outlier": lambda rng, n: [*range(n), 2**62],
    "words": words,
    "urls": lambda rng, n: [f"https://example.org/wiki/{i}" for i in rng.sample(range(9999), n)],
}

LAYOUTS = {
    "random": lambda rng, ids, m: [(rng.choice(ids), rng.choice(ids)) for _ in range(m)],
    "sorted": lambda rng, ids, m: sorted(LAYOUTS["random"](rng, ids, m)),
    "descending": lambda rng, ids, m: LAYOUTS["sorted"](rng, ids, m)[::-1],
    "hub": lambda rng, ids, m: [(ids[3], rng.choice(ids)) for _ in range(m)],
    "ten times over": lambda rng, ids, m: LAYOUTS["random"](rng, ids, m // 10) * 10,
    "one edge": lambda rng, ids, m: [(ids[1], ids[0])] * m,
    "loops": lambda rng, ids, m: [(each, each) for each in ids],
    "no edges": lambda rng, ids, m: [],
}


@pytest.mark.parametrize("tuning", [SMALL, Tuning()], ids=["small blocks", "default blocks"])
@pytest.mark.parametrize("word_bytes", [4, 8])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", ID_KINDS)
@pytest.mark.slow
def test_every_kind_of_id(tmp_path, kind, directed, word_bytes, tuning):
    rng = random.Random(kind)
    ids = ID_KINDS[kind](rng, 50 * SCALE)
    edges = LAYOUTS["random"](rng, ids, 200 * SCALE)
    options = {"directed": directed, "reverse": True, "word_bytes": word_bytes}
    build_and_check(tmp_path, edges, ids, tuning, **options)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", ["from zero", "sparse", "words"])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_every_layout_of_edges(tmp_path, layout, kind, directed):
    rng = random.Random(layout)
    ids = ID_KINDS[kind](rng, 150 * SCALE)
    edges = LAYOUTS[layout](rng, ids, 400 * SCALE)
    build_and_check(tmp_path, edges, ids[:5], directed=directed, reverse=kind == "sparse")


def test_the_buffer_word_for_word(tmp_path):
    builder, path = builder_in(tmp_path)
    with builder:
        add(builder, [(30, 10), (10, 30), (10, 20), (30, 10)])
        built = builder.finish(directed=True, reverse=False)
    assert np.fromfile(path / "buffer", "<u4").tolist() == [3, 5, 7, 7, 3, 2, 3, 1]
    assert np.fromfile(path / "ids", "<i8").tolist() == [10, 20, 30]
    assert (built.edges_read, built.merged) == (4, 1)


@pytest.mark.parametrize("only", [0, LOWEST, HIGHEST, "", "x" * MAX_ID_BYTES], ids=range(5))
def test_one_vertex(tmp_path, only):
    build_and_check(tmp_path, [], [only])
    build_and_check(tmp_path, [(only, only)], directed=False)


@pytest.mark.parametrize("last", [[], [10**6]], ids=["no gap", "a gap at the very end"])
def test_consecutive_ids_too_wide_for_the_bitmap(tmp_path, last):
    ids = [*range(-300, 300), *last]
    edges = list(itertools.pairwise(ids))
    build_and_check(tmp_path, edges, tuning=replace(SMALL, bitmap_span=8))


@pytest.mark.parametrize(
    ("ranges", "edges"),
    [
        ([(1, 100)], [(1, 100), (7, 3)]),
        ([(1, 100)], [(0, 101)]),
        ([(1, 100)], [(5, 2**50)]),
        ([(1, 40), (41, 70), (20, 5), (3, 0)], []),
        ([(1, 40), (100, 70)], [(1, 100)]),
        ([(HIGHEST - 49, 50)], [(HIGHEST, HIGHEST - 1)]),
        ([(LOWEST, 50), (HIGHEST - 49, 50)], [(HIGHEST, LOWEST)]),
    ],
)
def test_vertex_ranges(tmp_path, ranges, edges):
    builder, path = builder_in(tmp_path)
    with builder:
        add(builder, edges)
        for first, count in ranges:
            builder.add_vertex_range(first, count)
        built = builder.finish(directed=True, reverse=False)
    check(built, path, edges, [first + i for first, count in ranges for i in range(count)])


@pytest.mark.parametrize("narrow_arcs", [-1, 0, 150, 301])
def test_words_widen_when_the_arcs_outgrow_them(tmp_path, monkeypatch, narrow_arcs):
    monkeypatch.setattr(shapes, "word_bytes_for", lambda n, m: 4 if m <= narrow_arcs else 8)
    edges = LAYOUTS["random"](random.Random(1), range(101), 400)
    builder, path = builder_in(tmp_path)
    with builder:
        add(builder, edges)
        built = builder.finish(directed=True, reverse=True)
    check(built, path, edges, reverse=True, word_bytes=8)


def test_strings_with_equal_hashes_stay_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(strings, "hash_strings", lambda *args: args[-1].fill(2**63 - 1))
    rng = random.Random(2)
    build_and_check(tmp_path, LAYOUTS["random"](rng, words(rng, 60), 100))


@pytest.mark.skipif(SCALE == 1, reason="too large without the JIT")
@pytest.mark.parametrize("spread", [1, 3, 2**40])
def test_a_skewed_graph_against_scipy(tmp_path, spread):
    rng = np.random.default_rng(spread)
    ends = (rng.random((2, 600_000)) ** 4 * 100_000).astype(np.int64) * spread
    builder, path = builder_in(tmp_path, tuning=Tuning(run=2**17, stride=2**8))
    with builder:
        builder.add_edges(*ends)
        builder.finish(directed=True, reverse=True)
    ids, ranks = np.unique(ends, return_inverse=True)
    n = len(ids)
    matrix = scipy.sparse.coo_array((np.ones(ends.shape[1]), tuple(ranks.reshape(2, -1))), (n, n))
    assert np.array_equal(np.fromfile(path / "ids", "<i8"), ids)
    for section, csr in (("buffer", matrix.tocsr()), ("reverse", matrix.T.tocsr())):
        expected = np.concatenate([[n], csr.indptr[:-1] + n + 2, [csr.nnz], csr.indices + 1])
        assert np.array_equal(np.fromfile(path / section, "<u4"), expected)
