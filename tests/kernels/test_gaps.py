"""The encoder, the decoder and the check of compact rows, against those of `tests.gap_rows`."""

import bisect
import itertools
import random

import numba
import numpy as np
import pytest

from tests import gap_rows
from tests.buffers import COMPACT, WIDE_COMPACT, edges_of, random_graph, to_rows
from traceless_server.kernels.arcs import find_arcs, heads_of, tails_of, write_ranks
from traceless_server.kernels.checks import count_if_sound
from traceless_server.kernels.rows import rows_of

COMPILED = not numba.config.DISABLE_JIT
DEGREES = [0, 1, 2, 3, 8, 9, 127, 128, 129, 0, 0, 256, 257, 3000 if COMPILED else 1025, 0]
TOP = 2**32 - 1

both_widths = pytest.mark.parametrize(
    "form", [COMPACT, pytest.param(WIDE_COMPACT, marks=pytest.mark.slow)], ids=str
)
anywhere = pytest.mark.parametrize(
    ("base", "names"), [(0, 4000), (0, TOP), (2**31 - 5, TOP), (TOP - len(DEGREES), TOP)]
)


def rows_among(rng, names):
    """Rows of every degree: consecutive heads, scattered ones, and some at both ends."""
    for _ in range(6 if COMPILED else 1):
        arcs = [[]]
        for degree in rng.sample(DEGREES, len(DEGREES)):
            first, low = rng.choice([1, names - degree + 1]), rng.randint(0, degree)
            choices = [
                range(first, first + degree),
                rng.sample(range(1, names + 1), degree),
                [*range(1, low + 1), *range(names - degree + low + 1, names + 1)],
            ]
            arcs.append(sorted(rng.choice(choices)))
        yield arcs


def rows_from(encoded, names):
    rows = rows_of(gap_rows.to_words(encoded, 4), names=names)
    return rows.as_compact(sum(map(len, encoded)), 0)


@both_widths
@anywhere
def test_any_valid_encoding_is_accepted_and_decoded(form, base, names):
    rng = random.Random(base)
    for arcs in rows_among(rng, names):
        rows, edges = to_rows(arcs, form, base, names), edges_of(arcs)
        assert gap_rows.from_words(rows.words, rows.end, base) == arcs
        assert count_if_sound(rows) == len(edges)
        starts = rng.sample(range(len(edges)), 9)
        for span in [slice(0, len(edges)), *(slice(s, min(s + 130, len(edges))) for s in starts)]:
            found = zip(tails_of(rows, span).tolist(), heads_of(rows, span).tolist(), strict=True)
            assert list(found) == edges[span]


@both_widths
@anywhere
def test_an_arc_is_found_or_its_place_is(form, base, names):
    rng = random.Random(base)
    for arcs in rows_among(rng, names):
        rows, edges = to_rows(arcs, form, base, names), edges_of(arcs)
        asked = [(u, v) for u in range(1, len(arcs) + 1) for v in (1, names)]
        for u, heads in enumerate(arcs):
            at_edges = heads[::128][:3] + heads[127::128][:3] + heads[-1:]
            asked += [(u, v + shift) for v in at_edges for shift in (-1, 0, 1)]
        (tails, heads), ranks = np.array(asked).T.copy(), np.empty(len(asked), np.int64)
        find_arcs(rows, tails + base, heads, ranks)
        places = [(bisect.bisect_left(edges, arc), arc) for arc in asked]
        assert ranks.tolist() == [p if [arc] == edges[p : p + 1] else ~p for p, arc in places]


@pytest.mark.parametrize("n", [1, 7, 8, 9, 16, 17])
def test_ranks_are_written_and_each_is_checked(n):
    arcs = random_graph(random.Random(n), n)
    rows = to_rows(arcs, COMPACT)
    ranks = rows.compact.ranks
    ranks[:] = 0
    write_ranks(rows, ranks, 0, len(ranks) - 1)
    assert ranks.tolist() == gap_rows.ranks_of(arcs)
    for i in range(len(ranks)):
        ranks[i] += 1
        assert count_if_sound(rows) is None
        ranks[i] -= 1


@pytest.mark.parametrize(
    "heads",
    [[0], [301], [5, 301], [TOP], [2, 2**32 + 2], [*range(1, 129), 128], [*range(9, 137), 1]],
    ids=lambda heads: f"{len(heads)} to {heads[-1]}",
)
def test_heads_that_are_no_names_or_do_not_ascend_are_refused(heads):
    assert count_if_sound(rows_from([gap_rows.encode_row(random.Random(0), 1, heads)], 300)) is None


@pytest.mark.parametrize("degree", [1, 2, 9, 128, 129, 257])
def test_a_row_with_any_bit_changed_is_refused_or_is_read_alike(degree):
    """It may also lose a byte or gain one. A changed cursor is always refused."""
    rng = random.Random(degree)
    row = gap_rows.encode_row(rng, 1, sorted(rng.sample(range(1, 400), degree)))
    bits, changed = range(8 * len(row)), [row[:-1] or b"\0", row + b"\0"]
    for bit in bits if COMPILED else {*bits[:32], *bits[-96::3]}:
        changed.append((int.from_bytes(row, "little") ^ 1 << bit).to_bytes(len(row), "little"))
    accepted = 0
    for octets in changed:
        rows = rows_from([octets], 500)
        try:
            heads = gap_rows.decode_row(1, octets)
            assert all(a < b for a, b in itertools.pairwise([0, *heads, 501]))
        except AssertionError:
            assert count_if_sound(rows) is None
        else:
            assert count_if_sound(rows) == len(heads)
            rows = rows.as_compact(rows.end, len(heads), np.array([0, len(heads)]))
            assert heads_of(rows, slice(0, len(heads))).tolist() == heads
            accepted += 1
    assert accepted < len(changed)
