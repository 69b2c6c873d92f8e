"""Build graphs in a folder, and say in plain Python what the result should be."""

import tempfile
from pathlib import Path

import numba
import numpy as np
import pyarrow as pa

from traceless_server.store.builder import Builder, Tuning
from traceless_server.store.space import Space

SMALL = Tuning(
    block=32,
    block_bytes=100,
    run=128,
    stride=8,
    id_runs=3,
    bitmap_span=4096,
    directory_bits=1,
    bucket=8,
)
"""So small that a few hundred edges take every path that a billion do."""

SCALE = 1 if numba.config.DISABLE_JIT else 10
LOWEST, HIGHEST = -(2**63), 2**63 - 1


def builder_in(folder, memory_limit=2**40, checkpoint=lambda: None, tuning=SMALL, **options):
    """Return a builder and the new folder that will hold its sections."""
    path = Path(tempfile.mkdtemp(dir=folder))
    return Builder(Space(path), folder, memory_limit, checkpoint, tuning=tuning, **options), path


def chunk(ids):
    if any(isinstance(each, str) for each in ids):
        return pa.array(ids, pa.string())
    return np.array(ids, np.int64)


def add(builder, edges, vertices=()):
    builder.add_edges(chunk([u for u, _ in edges]), chunk([v for _, v in edges]))
    builder.add_vertices(chunk(vertices))


def standard_representation(n, arcs):
    arrays = [[] for _ in range(n)]
    for tail, head in sorted(arcs):
        arrays[tail - 1].append(head)
    table, heads = [], []
    for array in arrays:
        table.append(n + 2 + len(heads))
        heads += array
    return [n, *table, len(heads), *heads]


def check(built, path, edges, vertices=(), directed=True, reverse=False, word_bytes=4):
    """Assert that the folder holds exactly this graph."""
    ids = {*vertices, *(end for edge in edges for end in edge)}
    ids = sorted(ids, key=lambda each: each.encode() if isinstance(each, str) else each)
    names = {each: name for name, each in enumerate(ids, 1)}
    arcs = {(names[u], names[v]) for u, v in edges}
    turned = {(v, u) for u, v in arcs}
    distinct = len(arcs if directed else {frozenset(arc) for arc in arcs})
    if not directed:
        arcs |= turned

    shape = built.shape
    expected = {"buffer": standard_representation(len(ids), arcs)}
    if directed and reverse:
        expected["reverse"] = standard_representation(len(ids), turned)
    if isinstance(ids[0], str):
        expected["ids"] = [0, *np.cumsum([len(each.encode()) for each in ids]).tolist()]
        expected["text"] = list("".join(ids).encode())
    elif ids[-1] - ids[0] + 1 > len(ids):
        expected["ids"] = ids
    else:
        assert (shape.ids, shape.first_id) == ("range", ids[0])

    assert (shape.vertices, shape.arcs) == (len(ids), len(arcs))
    assert (shape.directed, shape.word_bytes) == (directed, word_bytes)
    assert shape.self_loops == sum(u == v for u, v in arcs)
    assert (built.edges_read, built.merged) == (len(edges), len(edges) - distinct)
    assert {file.name for file in path.iterdir()} == set(expected) == set(shape.sections())
    for section, (dtype, length) in shape.sections().items():
        assert (path / section).stat().st_size == length * dtype.itemsize
        assert np.fromfile(path / section, dtype).tolist() == expected[section], section


def build_and_check(folder, edges, vertices=(), tuning=SMALL, **options):
    options = {"directed": True, "reverse": False, "word_bytes": 4} | options
    builder, path = builder_in(folder, tuning=tuning)
    with builder:
        add(builder, edges, vertices)
        built = builder.finish(**options)
    check(built, path, edges, vertices, **options)
    return built
