"""The check of in-arcs against out-arcs, across the edges of its chunks."""

import random

import numpy as np
import pytest

from tests.buffers import adjacency, edges_of, random_graph, symmetric, to_buffer, transposed
from traceless_server.kernels.rows import rows_of
from traceless_server.store.graph.snapshot import are_transposes


@pytest.mark.parametrize("dtype", [np.uint32, np.uint64])
@pytest.mark.parametrize("chunk", [1, 3, 1 << 16])
def test_only_a_transpose_passes(monkeypatch, chunk, dtype):
    monkeypatch.setattr("traceless_server.store.graph.snapshot._CHUNK", chunk)
    rng = random.Random(chunk)
    for _ in range(60):
        n = rng.randint(1, 12)
        arcs = random_graph(rng, n)
        moved = adjacency(n, [(rng.randint(1, n), rng.randint(1, n)), *edges_of(arcs)[1:]])
        for other in (arcs, moved):
            words, back = to_buffer(arcs, dtype), to_buffer(transposed(other), dtype)
            assert are_transposes(rows_of(words), rows_of(back), lambda: None) == (other == arcs)
        for lists in (arcs, symmetric(arcs)):
            words = to_buffer(lists, dtype)
            assert are_transposes(rows_of(words), rows_of(words), lambda: None) == (
                lists == transposed(lists)
            )
