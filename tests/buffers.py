"""Small graphs as plain lists, and as buffers. `arcs[v]` lists v's neighbours; `arcs[0]` is []."""

import itertools
import random

import numpy as np

from tests import gap_rows
from traceless_server.kernels.rows import rows_of
from traceless_server.kernels.scope import Scope, View
from traceless_server.store.graph.shape import Form

PLAIN, WIDE, COMPACT, WIDE_COMPACT = Form(4), Form(8), Form(4, True), Form(8, True)


def adjacency(n, edges, directed=True):
    arcs = [set() for _ in range(n + 1)]
    for u, v in edges:
        arcs[u].add(v)
        if not directed:
            arcs[v].add(u)
    return [sorted(heads) for heads in arcs]


def edges_of(arcs):
    return [(u, v) for u, heads in enumerate(arcs) for v in heads]


def transposed(arcs):
    return adjacency(len(arcs) - 1, [(v, u) for u, v in edges_of(arcs)])


def symmetric(arcs):
    return adjacency(len(arcs) - 1, edges_of(arcs), directed=False)


def to_buffer(arcs, dtype=np.uint32):
    """The sorted standard representation."""
    n = len(arcs) - 1
    *table, end = itertools.accumulate(map(len, arcs[1:]), initial=n + 2)
    return np.array([n, *table, end - n - 2, *itertools.chain(*arcs)], dtype)


def to_rows(arcs, form=PLAIN, base=0, names=0):
    """Compact rows have their ranks, and the same bytes for the same arguments."""
    if not form.compact:
        return rows_of(to_buffer(arcs, f"<u{form.word_bytes}"), base=base, names=names)
    rng, ranks = random.Random(sum(map(sum, arcs))), gap_rows.ranks_of(arcs)
    encoded = [gap_rows.encode_row(rng, v, heads) for v, heads in enumerate(arcs[1:], base + 1)]
    rows = rows_of(gap_rows.to_words(encoded, form.word_bytes), base=base, names=names)
    return rows.as_compact(sum(map(len, encoded)), ranks[-1], np.array(ranks))


def every_graph(n):
    """Every directed graph on the names 1..n, self-loops included."""
    names = range(1, n + 1)
    subsets = [list(s) for size in range(n + 1) for s in itertools.combinations(names, size)]
    for rows in itertools.product(subsets, repeat=n):
        yield [[], *rows]


def random_graph(rng, n, degrees=(0, 0, 1, 1, 1, 2, 3, 6)):
    """A directed graph from a `random.Random`; by default rich in degrees 0 and 1."""
    names = range(1, n + 1)
    return [[], *(sorted(rng.sample(names, min(n, rng.choice(degrees)))) for _ in names)]


def to_view(rows, in_arcs=None, scope=None, *, both=False):
    """Rows as kernels are given them. `in_arcs` is their transpose, or `rows` if undirected."""
    if in_arcs is None:
        in_arcs = rows_of(rows.words[:0])
        in_arcs = in_arcs.as_compact(0, 0) if rows.compact else in_arcs
    return View(rows.unshared(), in_arcs.unshared(), (scope or Scope())._replace(both=both))
