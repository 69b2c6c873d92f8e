"""The rows that a compact load or update writes, as `tests.gap_rows` reads them."""

import itertools
import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import traceless_server
from tests import gap_rows
from tests.buffers import COMPACT, adjacency, edges_of, random_graph, to_rows, transposed
from tests.builder.support import SCALE, SMALL, add, builder_in
from traceless.contract.loading import LoadOptions
from traceless.errors import ResourceExhaustedError
from traceless_server.kernels.building import encoding
from traceless_server.store import loading
from traceless_server.store.builder import Tuning, buffer
from traceless_server.store.changes import Merge, Stored, Upload, merging, read_change
from traceless_server.store.graph import shape as shapes
from traceless_server.store.graph.manifest import new_generation
from traceless_server.store.graph.shape import Shape
from traceless_server.store.space import DiskSpace, Space

LIMIT = 2**30
DEGREES = [0, 1, 2, 3, 127, 128, 0, 129, 256, 257, 300 * SCALE, 0, 0, 128]
THREE_ROWS = Shape(3, 0, 0, True, False, 4, "range", compact=True)

with_and_without_labels = pytest.mark.parametrize("labelled", [False, True])


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(buffer, "_FLUSH", 64)
    monkeypatch.setattr(merging, "Tuning", lambda: SMALL)


def label_of(u, v):
    return "abc"[(u * u + v) % 3]


def ends_and_labels(edges, labelled):
    labels = [np.array([label_of(*edge) for edge in edges], object)] if labelled else []
    return *np.array(edges, np.int64).reshape(-1, 2).T.copy(), *labels


def built(folder, arcs, labelled=False, word_bytes=None, *, compact=True, **settings):
    """Return the shape and the sections."""
    builder, path = builder_in(folder, compact=compact, **settings)
    sources, targets, *labels = ends_and_labels(edges_of(arcs), labelled)
    with builder:
        builder.add_vertex_range(1, len(arcs) - 1)
        builder.add_edges(
            sources, targets, **({"labels": pa.array(labels[0], pa.string())} if labelled else {})
        )
        shape = builder.finish(directed=True, reverse=True, word_bytes=word_bytes).shape
    assert {file.name for file in path.iterdir()} == set(shape.sections())
    return shape, Space(path).attach(shape)


def check(shape, sections, arcs, labelled=False):
    assert (shape.vertices, shape.arcs) == (len(arcs) - 1, len(edges_of(arcs)))
    assert shape.self_loops == sum(u == v for u, v in edges_of(arcs))
    assert ("ranks" in sections) == ("reverse_ranks" in sections) == labelled
    for prefix, lists in ("", arcs), ("reverse_", transposed(arcs)):
        words, size = sections[prefix[:-1] or "buffer"], getattr(shape, prefix + "row_bytes")
        assert gap_rows.from_words(words, size) == lists
        assert not words[len(arcs) + 1 :].view(np.uint8)[size:].any()
        if labelled:
            assert sections[prefix + "ranks"].tolist() == gap_rows.ranks_of(lists)
            labels = sections["members"][sections["sets"][sections[prefix + "codes"]]].tolist()
            ends = (edge[::-1] if prefix else edge for edge in edges_of(lists))
            assert ["abc"[label] for label in labels] == list(itertools.starmap(label_of, ends))


def every_degree(rng):
    n = max(DEGREES) + 20
    arcs = [[], *(sorted(rng.sample(range(1, n + 1), degree)) for degree in DEGREES)]
    return [*arcs, *[[]] * (n - len(arcs)), list(range(n - 255, n + 1))]


@with_and_without_labels
@pytest.mark.parametrize("word_bytes", [4, pytest.param(8, marks=pytest.mark.slow)])
def test_rows_of_every_degree(tmp_path, word_bytes, labelled):
    arcs = every_degree(random.Random(1))
    arcs = transposed(arcs) if word_bytes == 8 else arcs
    shape, sections = built(tmp_path, arcs, labelled, word_bytes)
    assert shape.word_bytes == word_bytes
    check(shape, sections, arcs, labelled)


@pytest.mark.parametrize("arcs", [[[], []], [[], [1]], [[]] * 10, [*[[]] * 8, [8]]], ids=len)
def test_the_smallest_graphs(tmp_path, arcs):
    check(*built(tmp_path, arcs), arcs)


def test_the_bytes_do_not_depend_on_the_block_sizes(tmp_path, monkeypatch):
    arcs, found = every_degree(random.Random(2)), set()
    for block in (1, 7, 127, 128, 129, 256, 2**17) if SCALE > 1 else (7, 128):
        monkeypatch.setattr(buffer, "_FLUSH", 4 * block)
        sections = built(
            tmp_path, arcs, tuning=replace(SMALL, block=block, run=max(4 * block, 128))
        )[1]
        found.add((sections["buffer"].tobytes(), sections["reverse"].tobytes()))
    assert len(found) == 1


@pytest.mark.parametrize("tail", [1, 2, 3])
def test_gaps_of_every_width_and_first_gaps_that_wrap(tmp_path, tail):
    """The writer alone, as no graph that fits a test has such names."""
    rows = [[2**31 + tail + shift] for shift in (-1, 0, 1)] + [[2**32 - 1], [1, 2**32 - 1]]
    rows += [[tail, tail + 2**width + shift] for width in range(1, 32) for shift in (0, 1)]
    rows += [[*range(1, 129), 2**32 - 1], [*itertools.accumulate(2**w for w in range(32))]]
    for heads in rows:
        builder, path = builder_in(tmp_path, tuning=replace(SMALL, block=256), compact=True)
        with builder:
            writer = buffer.new_writer(builder.build, THREE_ROWS, turned=False)
            writer.room(len(heads))[:], writer.sizes[tail - 1] = heads, len(heads)
            writer.take(len(heads), tail)
            size = writer.close().row_bytes
        assert size <= encoding.MOST_BYTES * len(heads)
        assert gap_rows.from_words(np.fromfile(path / "buffer", "<u4"), size)[tail] == heads


def lopsided(rng):
    """Its in-arcs take more bytes than its out-arcs, since they lie in many short rows."""
    n = 151
    return adjacency(n, [(u, rng.randint(1, n)) for u in (1, 70, n) for _ in range(130)])


def narrow_limit(shape, where):
    assert shape.row_bytes + 200 < shape.reverse_row_bytes
    return {
        "at once": 0,
        "in the out-arcs": shape.row_bytes * 2 // 3,
        "in the in-arcs": shape.row_bytes + 50,
        "at the last byte": shape.reverse_row_bytes - 1,
        "never": shape.reverse_row_bytes,
    }[where]


widening = pytest.mark.parametrize(
    "where", ["at once", "in the out-arcs", "in the in-arcs", "at the last byte", "never"]
)


@with_and_without_labels
@widening
@pytest.mark.slow
def test_words_widen_in_a_load(tmp_path, monkeypatch, where, labelled):
    arcs = lopsided(random.Random(3))
    narrow = built(tmp_path, arcs)[0]
    monkeypatch.setattr(shapes, "NARROW_ROW_BYTES", narrow_limit(narrow, where))
    shape, sections = built(tmp_path, arcs, labelled)
    assert shape.word_bytes == shape.least_word_bytes == (4 if where == "never" else 8)
    check(shape, sections, arcs, labelled)


def loaded(folder, n, edges, labelled, **choices):
    chunks = [(np.arange(1, n + 1),), ends_and_labels(edges, labelled)]
    load = loading.Load(chunks, LoadOptions(**choices), folder)
    return loading.build(DiskSpace(folder), new_generation(), load, LIMIT)


def updated(folder, graph, role, edges, labelled, limit=LIMIT):
    """The result is compact, and has its in-arcs."""
    manifest, sections = graph
    part = role, loading.Load([ends_and_labels(edges, labelled)], LoadOptions(), folder)
    upload = Upload([part], True, None, folder, lambda: None, compact=True)
    old = Stored(manifest.shape, manifest.labels, sections)
    change = read_change(upload, manifest, lambda: old, LIMIT)
    return Merge(old, manifest, change, upload, limit).write(DiskSpace(folder), new_generation())


@with_and_without_labels
@pytest.mark.parametrize("had_in_arcs", [False, True])
@pytest.mark.parametrize("where", ["in the out-arcs", "in the in-arcs"])
@pytest.mark.slow
def test_words_widen_in_an_update_and_narrow_again(
    tmp_path, monkeypatch, where, had_in_arcs, labelled
):
    arcs = lopsided(random.Random(4))
    n, edges = len(arcs) - 1, edges_of(arcs)
    kept, added = edges[::20], [edge for i, edge in enumerate(edges) if i % 20]
    monkeypatch.setattr(shapes, "NARROW_ROW_BYTES", narrow_limit(built(tmp_path, arcs)[0], where))
    graph = loaded(tmp_path, n, kept, labelled, compact=True, reverse=had_in_arcs)
    assert graph[0].shape.word_bytes == 4
    for role, word_bytes, expected in ("add", 8, arcs), ("remove", 4, adjacency(n, kept)):
        manifest, sections = graph = updated(tmp_path, graph, role, added, labelled)
        assert manifest.shape.word_bytes == word_bytes
        check(manifest.shape, sections, expected, labelled)


@pytest.mark.parametrize("was_compact", [False, True])
def test_an_update_writes_the_bytes_of_a_load_within_the_same_limit(tmp_path, was_compact):
    """Rows pass from short to long and back, and blocks are cut elsewhere."""
    n = 260
    degrees = [(0, 1), (1, 0), (128, 129), (129, 128), (257, 256), (2, 257)]
    before, after = (
        [(u, v + 1) for u, pair in enumerate(degrees, 1) for v in range(n - pair[side], n)]
        for side in (0, 1)
    )
    graph = loaded(tmp_path, n, before, False, compact=was_compact, reverse=True)
    graph = updated(tmp_path, graph, "remove", sorted({*before} - {*after}), False)
    fresh, added = (
        loaded(tmp_path, n, after, False, compact=True, reverse=True)[0],
        sorted({*after} - {*before}),
    )
    manifest, _ = updated(tmp_path, graph, "add", added, False, fresh.shape.total_bytes)
    assert (manifest.shape, manifest.checksums) == (fresh.shape, fresh.checksums)
    with pytest.raises(ResourceExhaustedError, match="--memory-limit"):
        updated(tmp_path, graph, "add", added, False, fresh.shape.total_bytes - 1)


@with_and_without_labels
@pytest.mark.parametrize("block", [5, 300])
def test_an_update_keeps_rows_that_another_encoder_wrote(tmp_path, monkeypatch, block, labelled):
    """Edits fall at either end of rows, in empty ones, and in new ones after the last."""
    monkeypatch.setattr(merging, "Tuning", lambda: replace(SMALL, block=block))
    rng, n = random.Random(block), 140
    for role in ["add", "remove"] * (1 + SCALE // 3):
        arcs = random_graph(rng, n, (0, 0, 1, 1, 2, 3))
        arcs[rng.choice([1, 9, n])] = list(range(5, 136))
        edges = edges_of(arcs)
        manifest, sections = loaded(tmp_path, n, edges, labelled, compact=True, reverse=True)
        rows = to_rows(arcs, COMPACT)
        manifest = replace(manifest, shape=replace(manifest.shape, row_bytes=rows.end))
        tails = rng.sample(range(1, n + 1), 12)
        if role == "add":
            edits = {(u, rng.choice([1, n])) for u in [*tails, rng.choice([n, n + 1])]}
        else:
            edits = {(u, arcs[u][rng.choice([0, -1])]) for u in tails if arcs[u]} | {edges[-1]}
        graph = manifest, sections | {"buffer": rows.words}
        manifest, sections = updated(tmp_path, graph, role, sorted(edits), labelled)
        left = {*edges} | edits if role == "add" else {*edges} - edits
        check(manifest.shape, sections, adjacency(max(n, max(edits)[0]), left), labelled)


@with_and_without_labels
@pytest.mark.parametrize("change", ["remove_vertices", "add_vertices", "both"])
def test_an_update_that_renames_keeps_the_rows_whose_gaps_stay(tmp_path, change, labelled):
    """In "both", some rows lose a head although their first and last move alike."""
    rng, n = random.Random(change), 400
    arcs = [[], *(sorted({min(u + rng.randrange(9), n) for _ in range(4)}) for u in range(1, n))]
    arcs.append([1])
    arcs[2], arcs[180] = list(range(200, 350)), list(range(150, 300))
    gone = [1, 20, 100, 399] if change != "add_vertices" else []
    new = [-1, 41, 201, 741] if change != "remove_vertices" else []

    def opened(edges, vertices):
        sources, targets, *labels = ends_and_labels(edges, labelled)
        edges = 2 * sources, 2 * targets, *labels
        return traceless_server.open(edges, vertices=vertices, reverse=True, compact=True)

    left = [edge for edge in edges_of(arcs) if not {*edge} & {*gone}]
    ids, doomed = np.arange(2, 2 * n + 1, 2), [2 * v for v in gone]
    after = sorted({*ids.tolist(), *new} - {*doomed})
    with opened(edges_of(arcs), ids) as graph, opened(left, after) as fresh:
        graph.update(remove_vertices=doomed, add_vertices=new)
        assert (
            graph._transport.graph.manifest.checksums == fresh._transport.graph.manifest.checksums
        )


def test_a_row_that_is_too_long_is_refused(tmp_path):
    builder, _ = builder_in(tmp_path, compact=True)
    with builder:
        writer = buffer.new_writer(builder.build, THREE_ROWS, turned=False)
        writer.room(1)[0], writer.sizes[1] = 1, 2**30
        with pytest.raises(ResourceExhaustedError, match=r"1,073,741,824 arcs.*leave it plain"):
            writer.take(1, 2)


@with_and_without_labels
def test_the_memory_limit_is_on_the_compact_size(tmp_path, monkeypatch, labelled):
    totals, allocate = [], Space.allocate

    def watched(space, *arguments):
        array = allocate(space, *arguments)
        if not isinstance(space, DiskSpace):
            totals.append(sum(file.stat().st_size for file in space.path.iterdir()))
        return array

    monkeypatch.setattr(Space, "allocate", watched)
    arcs = [[], *[list(range(1, 21))] * 20]
    size = built(tmp_path, arcs, labelled)[0].total_bytes
    assert max(totals) == size
    check(*built(tmp_path, arcs, labelled, memory_limit=size), arcs, labelled)
    for compact, limit in (True, size - 1), (False, size):
        totals.clear()
        with pytest.raises(ResourceExhaustedError, match="--memory-limit"):
            built(tmp_path, arcs, labelled, compact=compact, memory_limit=limit)
        assert max(totals, default=0) <= limit


def test_an_undirected_graph_has_each_arc_both_ways(tmp_path):
    edges = [(1, v) for v in range(1, 200)] + [(199, 3), (3, 199)]
    builder, path = builder_in(tmp_path, compact=True)
    with builder:
        add(builder, edges)
        shape = builder.finish(directed=False, reverse=True).shape
    words = np.fromfile(path / "buffer", "<u4")
    assert gap_rows.from_words(words, shape.row_bytes) == adjacency(199, edges, directed=False)


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(SCALE == 1, reason="needs the JIT")
@with_and_without_labels
def test_private_memory_follows_neither_the_graph_nor_a_hub(tmp_path, monkeypatch, labelled):
    """A byte for each vertex, or for each of the hub's arcs, would show."""
    tuning = Tuning(2**11, run=2**15, stride=2**9, directory_bits=6, bitmap_span=2**10)
    monkeypatch.setattr(buffer, "_FLUSH", 2**12)
    monkeypatch.setattr(merging, "Tuning", lambda: tuning)

    def peaks(n):
        names = np.arange(1, n + 1)
        hub, labels = np.ones_like(names), {"labels": pa.repeat("a", n)} if labelled else {}
        builder, _ = builder_in(tmp_path, tuning=tuning, compact=True)

        def load():
            with builder:
                builder.add_vertex_range(1, n)
                builder.add_edges(hub, names, **labels)
                builder.add_edges(names, hub, **labels)
                builder.finish(directed=True, reverse=True)

        chunks = [(hub, names, *[np.full(n, "a", object)] * labelled)]
        given = loading.Load(chunks, LoadOptions(compact=True), tmp_path)
        manifest, sections = loading.build(DiskSpace(tmp_path), new_generation(), given, LIMIT)
        old = Stored(manifest.shape, manifest.labels, sections)
        part = "add", loading.Load([ends_and_labels([(2, 1)], labelled)], LoadOptions(), tmp_path)
        upload = Upload([part], True, None, tmp_path, lambda: None)
        change = read_change(upload, manifest, lambda: old, LIMIT)

        def update():
            Merge(old, manifest, change, upload, LIMIT).write(DiskSpace(tmp_path), new_generation())

        return np.array([peak_of(load), peak_of(update)])

    peaks(300)  # which loads the kernels
    small, large = 2**17, 2**19
    assert max(peaks(large) - peaks(small)) < (large - small) / 2
