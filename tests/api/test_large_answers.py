"""Answers of many parts: on any number of threads, with string ids, and gathered whole."""

import gc
import multiprocessing
import weakref
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csgraph

import traceless_server
from benchmarks.graphs import Sample, first_source, kronecker, uniform
from tests.servers import Server, wait_for
from traceless import InvalidArgumentError
from traceless._gather import gather
from traceless.contract.columns import Part


def stream(graph, source, **options):
    found = graph.bfs(source, **{"engine": "in-place"} | options).collect()
    return np.stack([found.vertex, found.parent, found.depth])


@pytest.mark.parametrize("generate", [uniform, kronecker])
def test_the_stream_is_the_same_on_any_number_of_threads(generate, monkeypatch):
    sample, streams = generate(1 << 18), []
    source = first_source(matrix := sample.matrix())
    for threads in ("1", "2", "5", ""):
        monkeypatch.setenv("TRACELESS_THREADS", threads)
        with traceless_server.open(matrix, directed=sample.directed) as graph:
            streams += [stream(graph, source), stream(graph, source)]
            assert graph.bfs(source, limit=150_000, engine="in-place").count() and graph.verify()
    vertex, parent, depth = streams[0]
    expected = csgraph.shortest_path(matrix, indices=source, unweighted=True)
    assert len(vertex) == np.isfinite(expected).sum() and (expected[vertex] == depth).all()
    assert matrix[parent[1:], vertex[1:]].all() and (expected[parent[1:]] == depth[1:] - 1).all()
    assert all(np.array_equal(streams[0], other) for other in streams)


@pytest.mark.parametrize("engine", ["auto", "in-place", "read-only"])
@pytest.mark.parametrize("order", ["bfs", "dfs"])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_walk_that_is_cut_short_does_not_keep_the_buffer(order, engine, reverse, monkeypatch):
    monkeypatch.setenv("TRACELESS_THREADS", "1")
    matrix = uniform(1 << 18).matrix()
    gc.disable()
    try:
        with traceless_server.open(matrix, reverse=reverse) as graph:
            buffer = weakref.ref(graph._transport.graph.buffers.out_arcs)
            walk = getattr(graph, order)(first_source(matrix), limit=200_000, engine=engine)
            assert walk.count().visited == 200_000
        wait_for(lambda: buffer() is None, 10, "the buffer to be unmapped")
    finally:
        gc.enable()


@pytest.mark.slow
def test_a_server_starts_only_as_many_helpers_as_it_is_allowed():
    sample, counts, streams = uniform(1 << 19), [], []
    for threads in (1, 3):
        with Server("--threads", threads) as server, server.connect() as client:
            graph = client.load("g", (sample.sources, sample.targets))
            streams.append(stream(graph, int(sample.sources[0])))
            tasks = Path(f"/proc/{server.workers()[0].pid}/task").glob("*/comm")
            counts.append([task.read_text() for task in tasks].count("traceless-help\n"))
    assert counts[0] == 0 < counts[1] <= 2 and np.array_equal(*streams)


def _visited(matrix, queue):
    with traceless_server.open(matrix) as graph:
        queue.put(graph.bfs(engine="in-place").count().visited)


def test_a_forked_child_gets_helpers_of_its_own(monkeypatch):
    monkeypatch.setenv("TRACELESS_THREADS", "2")
    matrix, forks = uniform(1 << 18).matrix(), multiprocessing.get_context("fork")
    _visited(matrix, queue := forks.SimpleQueue())
    child = forks.Process(target=_visited, args=[matrix, queue])
    child.start()
    assert [queue.get(), queue.get()] == [1 << 18] * 2
    child.join()


@pytest.mark.parametrize("threads", ["0", "-1", "two", "1.5", "999"])
def test_a_wrong_number_of_threads(threads, monkeypatch):
    monkeypatch.setenv("TRACELESS_THREADS", threads)
    with pytest.raises(InvalidArgumentError, match="TRACELESS_THREADS must be from 1 to 256"):
        traceless_server.open([(1, 2)])


def test_string_ids_of_every_length_come_back_as_they_went(load):
    lengths = [*range(1, 20), 126, 127, 128, 129, 255, 256, 4096]
    ids = ["x" * size for size in lengths] + [
        "\x12",
        "a\x12\x12b",
        "é" * 64,
        "日本語",
        "\U0001f600",
    ]
    ids += [f"v{i}" for i in range(3000)]
    found = load((ids[:-1], ids[1:])).dfs(ids[0]).collect()
    assert found.vertex.tolist() == ids and found.parent.tolist() == [ids[0], *ids[:-1]]


@pytest.mark.parametrize("dtype", [np.int64, object])
@pytest.mark.parametrize("expected", [0, 1, 700, 701, 10**12])
def test_parts_are_gathered_whatever_was_expected(dtype, expected):
    rows = np.arange(700).astype(dtype)
    parts = [Part({"a": some}) for some in np.split(rows, [0, 3, 4, 90, 90, 699])]
    whole = gather([*parts, Part({"b": rows[:2]}, "summary")], expected)
    assert whole.summary == "summary" and whole.columns["b"].tolist() == [0, 1]
    assert whole.columns["a"].tolist() == rows.tolist() and whole.columns["a"].flags.owndata


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("n", [3000, 600_000])
def test_weak_components_by_a_forest_and_by_a_walk(n, directed):
    """On `auto`, the smaller graph has a forest that stays in the cache, and the larger has not."""
    ends = np.random.default_rng(7).integers(n, size=(2, n * 2 // 3))
    labels = csgraph.connected_components(Sample(n, *ends, True).matrix())[1]
    smallest = np.unique(labels, return_index=True)[1][labels]
    for reverse, engine in (False, "auto"), (True, "auto"), (True, "in-place"):
        options = {"vertices": np.arange(n), "directed": directed, "reverse": reverse}
        with traceless_server.open(tuple(ends), **options) as graph:
            found = graph.components(engine=engine)
        assert np.array_equal(np.sort(found.vertex), np.arange(n))
        assert np.array_equal(found.component, smallest[found.vertex])


@pytest.mark.parametrize("direction", ["out", "both"])
@pytest.mark.parametrize(("n", "hubs"), [(40_000, 1), (40_000, 100), (800_000, 1000)])
def test_auto_gives_the_stream_of_the_engine_that_it_ends_on(n, hubs, direction):
    """A level of hubs comes while a hash table is in use, and in place would go bottom-up."""
    rng = np.random.default_rng(n)
    tails = np.concatenate([np.zeros(hubs, int), rng.integers(1, hubs + 1, 9 * n)])
    heads = np.concatenate([np.arange(1, hubs + 1), rng.integers(n, size=9 * n)])
    with traceless_server.open((tails, heads), reverse=True) as graph:
        for walk in graph.bfs, graph.dfs:
            auto, *named = (
                walk(0, engine=engine, direction=direction).collect()
                for engine in ("auto", "in-place", "read-only")
            )
            for other in named:
                assert np.array_equal(auto.vertex, other.vertex)
                assert np.array_equal(auto.parent, other.parent)
        assert graph.verify()


@pytest.mark.parametrize("order", ["bfs", "dfs"])
@pytest.mark.parametrize("generate", [uniform, kronecker])
def test_a_walk_is_the_same_gathered_as_streamed(generate, order):
    """One that is gathered starts with bitmaps, and takes longer steps."""
    sample = generate(1 << 18)
    with traceless_server.open(matrix := sample.matrix(), directed=sample.directed) as graph:
        for source in (first_source(matrix), int(np.argmin(np.diff(matrix.indptr)))):
            gathered, streamed = (getattr(graph, order)(source) for _ in range(2))
            batches, whole = list(streamed.batches()), gathered.collect()
            for column in ("vertex", "parent", "depth"):
                joined = np.concatenate([getattr(batch, column) for batch in batches])
                assert np.array_equal(getattr(whole, column), joined)
            assert gathered.summary.engine == streamed.summary.engine and graph.verify()
