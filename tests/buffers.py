"""Small graphs as plain lists, and as buffers. `arcs[v]` lists v's neighbours; `arcs[0]` is []."""

import itertools

import numpy as np

from traceless_server.kernels.rows import rows_of
from traceless_server.kernels.scope import Scope, View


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


def to_rows(arcs, dtype=np.uint32, base=0, names=0):
    return rows_of(to_buffer(arcs, dtype), base=base, names=names)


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


def to_view(words, in_arcs=None, scope=None, *, both=False):
    """A buffer as kernels are given it. `in_arcs` is its transpose, or `words` if undirected."""
    behind = words[:0] if in_arcs is None else in_arcs
    return View(rows_of(words), rows_of(behind), (scope or Scope())._replace(both=both))
