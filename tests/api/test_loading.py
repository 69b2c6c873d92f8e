"""Everything that can be handed to `load`."""

import gzip
import io
import os

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import traceless
import traceless_server
from traceless.ingest.guessing import weights

TEXT = b"Target,Source\n2,1\n3,2\n3,2\n"
TABLE = {"weight": [0.5, 0.5], "dst": [2, 3], "src": [1, 2]}
EDGES = [(1, 2), (2, 3)]


def edges(graph):
    return [edge for s, t in graph.edges() for edge in zip(s.tolist(), t.tolist(), strict=True)]


@pytest.mark.parametrize(
    "source",
    [
        ([1, 2], [2, 3]),
        (range(1, 3), np.array([2, 3], np.uint8)),
        (np.array([1.0, 2.0]), pd.Series([2, 3], index=[9, 8])),
        np.array([[1, 2], [2, 3], [1, 2]]),
        EDGES,
        pa.table(TABLE),
        pd.DataFrame(TABLE),
        pl.DataFrame(TABLE),
        nx.MultiDiGraph([*EDGES, (1, 2)]),
        duckdb.sql("select 0.5 as w, n as src, (n + 1)::hugeint as dst from range(1, 3) t(n)"),
    ],
    ids=lambda source: type(source).__name__,
)
def test_graphs_in_memory(load, source):
    graph = load(source)
    assert edges(graph) == EDGES
    assert (graph.info.vertices, graph.info.arcs, graph.info.directed) == (3, 2, True)
    assert graph.info.buffer_bytes == 4 * (3 + 2 + 2)


@pytest.mark.parametrize("make", [pa.table, pd.DataFrame, pl.DataFrame])
def test_tables_of_strings(load, make):
    table = make({"a": ["NA", "007"], "b": ["x", "x"], "c": [7, 8]})
    assert edges(load(table)) == [("007", "x"), ("NA", "x")]
    assert edges(load(table, columns=["c", 1])) == [("7", "NA"), ("8", "007")]
    with pytest.raises(traceless.InputError, match="row 1"):
        load(make({"a": ["p", None], "b": ["x", "x"]}))
    with pytest.raises(traceless.InputError, match="row 1"):
        load(make({"a": [1, None], "b": [2, 3]}))


def test_a_matrix_keeps_stored_zeros_and_empty_rows(load):
    graph = load(scipy.sparse.csr_array(([0.0, 2.0], ([0, 1], [1, 1])), shape=(4, 4)))
    assert (edges(graph), graph.info.vertices) == ([(0, 1), (1, 1)], 4)


def test_networkx_keeps_direction_and_isolated_nodes(load):
    peer = nx.Graph([("a", 1)])
    peer.add_node("alone")
    graph = load(peer)
    assert (graph.info.vertices, graph.info.arcs, graph.info.directed) == (3, 2, False)
    assert [event.vertex for event in graph.dfs()] == ["1", "a", "alone"]
    assert edges(load(peer, directed=True)) == [("1", "a"), ("a", "1")]


def test_a_single_vertex(load, engine):
    graph = load(([], []), vertices=[5])
    assert [(e.vertex, e.depth) for e in graph.dfs(5, engine=engine)] == [(5, 0)]
    assert list(graph.bfs(engine=engine)) == [("discover", 5, 5, 0)]
    assert edges(graph) == []


def test_integers_beyond_int64_become_strings(load):
    assert edges(load((np.array([2**63], np.uint64), [1]))) == [(str(2**63), "1")]


def test_files_and_streams(load, tmp_path):
    path = tmp_path / "edges.csv.gz"
    path.write_bytes(gzip.compress(TEXT))
    report = load(path).info.report
    assert (report.compression, report.header, report.columns) == (
        "gzip",
        True,
        ("Source", "Target"),
    )
    assert (report.edges_read, report.merged) == (3, 1)
    reader, writer = os.pipe()
    os.write(writer, TEXT)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe, gzip.open(path) as unpacked:
        for source in (str(path), io.BytesIO(TEXT), pipe, unpacked):
            assert edges(load(source)) == EDGES
    (tmp_path / "more.v").write_text("9\n")
    assert load(path, vertices=tmp_path / "more.v", directed=False).info.vertices == 4


@pytest.mark.parametrize(
    ("source", "options", "error", "words"),
    [
        ("no-such-file.txt", {}, traceless.InputError, "No such file"),
        ("/usr", {}, traceless.InputError, "directory"),
        ("no-such-*.csv", {}, traceless.InputError, "no file matches"),
        (b"", {}, traceless.InputError, "no edges found"),
        (b"1,2\n3,\n4,5", {}, traceless.InputError, "line 2"),
        (b"1 2", {"format": "xls"}, traceless.InvalidArgumentError, "edgelist"),
        (b"1 2", {"columns": [0, 1]}, traceless.InvalidArgumentError, "from 1"),
        (b"1 2", {"directed": "no"}, traceless.InvalidArgumentError, "True or False"),
        (b"1 2", {"direkted": True}, traceless.InvalidArgumentError, "no option 'direkted'"),
        (([], []), {}, traceless.InputError, "no edges found"),
        (([1], [2, 3]), {}, traceless.InputError, "1 sources but 2 targets"),
        (([1.5], [2]), {}, traceless.InputError, "1.5"),
        ((["x" * 5000], ["y"]), {}, traceless.InputError, "4096"),
        ((["\ud800"], ["y"]), {}, traceless.InputError, "Unicode"),
        (b"1 2", {"sides": "ab"}, traceless.InvalidArgumentError, "two short names"),
        (nx.Graph([(1, "1")]), {}, traceless.InputError, "same text"),
        (scipy.sparse.eye_array(2, 3), {}, traceless.InputError, "square"),
        ([(1, 2, 5), (2, 3, 7)], {}, traceless.InputError, "pairs"),
        (pd.DataFrame([[1, 2, 3]]), {"columns": [1, 2]}, traceless.InvalidArgumentError, "as text"),
        (42, {}, traceless.InvalidArgumentError, "cannot load a int"),
        (
            b"%%MatrixMarket matrix coordinate pattern general\n"
            b"1000000000000000 1000000000000000 1\n1 1\n",
            {},
            traceless.ResourceExhaustedError,
            "memory-limit",
        ),
    ],
)
def test_bad_input(load, source, options, error, words):
    with pytest.raises(error, match=words):
        load(io.BytesIO(source) if isinstance(source, bytes) else source, **options)


def test_a_source_that_fails_part_way_stores_nothing(client, name):
    class Failing(io.BytesIO):
        def read(self, size=-1):
            if chunk := super().read(size):
                return chunk
            raise RuntimeError("the disk fell out")

    with pytest.raises(traceless.InputError, match="fell out"):
        client.load(name, Failing(b"1 2\n"))
    assert name not in [info.name for info in client.graphs()]


def test_the_life_of_a_name(client, name, server):
    graph = client.load(name, EDGES)
    assert client.graph(name).info == graph.info
    assert graph.info in client.graphs()
    with traceless_server.open(server.data_dir / f"{name}.snapshot") as copy:
        assert edges(copy) == EDGES
    with pytest.raises(traceless.InvalidArgumentError, match="directed"):
        traceless_server.open(server.data_dir / f"{name}.snapshot", directed=False)
    with pytest.raises(traceless.GraphExistsError, match="replace"):
        client.load(name, [(8, 9)])
    client.load(name, [(8, 9)], replace=True)
    assert edges(graph) == [(8, 9)]
    client.drop(name)
    for call in (graph.verify, graph.bfs().count, lambda: client.drop(name)):
        with pytest.raises(traceless.GraphNotFoundError, match=name):
            call()


def test_a_stream_is_read_batch_by_batch(load):
    def stream(*targets):
        batches = [pa.record_batch({"from": ["a"], "to": pa.array([t], "string")}) for t in targets]
        return pa.RecordBatchReader.from_batches(batches[0].schema, iter(batches))

    assert edges(load(stream("b", "c"))) == [("a", "b"), ("a", "c")]
    with pytest.raises(traceless.InputError, match="row 2"):
        load(stream("b", "c", None))


def test_a_folder_or_a_pattern_of_parts(load, tmp_path):
    (tmp_path / "day=2").mkdir()
    files = {
        "a.csv": "to,from\n2,1",
        "day=2/b.csv": "to,from\n3,2\n",
        "_SUCCESS": "",
        ".a.crc": "x",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert edges(load(tmp_path)) == edges(load(f"{tmp_path}/**/*.csv")) == EDGES
    assert edges(load(tmp_path / "*.csv")) == EDGES[:1]
    (tmp_path / "c.json").write_text("[1, 2]")
    with pytest.raises(traceless.InputError, match="need not be one graph"):
        load(tmp_path)


@pytest.mark.parametrize(
    "source",
    [
        b"0,0\n0,1",
        ([0, 0], [0, 1]),
        pl.DataFrame({"u": [0, 0], "i": [0, 1]}),
        scipy.sparse.csr_array([[1, 1]]),
    ],
    ids=lambda source: type(source).__name__,
)
def test_two_kinds_of_vertex(load, source):
    graph = load(io.BytesIO(source) if isinstance(source, bytes) else source, sides=["u", "i"])
    assert (edges(graph), graph.info.vertices) == ([("u:0", "i:0"), ("u:0", "i:1")], 3)


def test_networkx_nodes_of_other_types_are_named_by_their_text(load):
    graph = load(nx.grid_2d_graph(2, 2))
    assert [event.vertex for event in graph.bfs("(0, 0)")] == [
        "(0, 0)",
        "(0, 1)",
        "(1, 0)",
        "(1, 1)",
    ]
    assert "named by its text" in graph.info.report.notes[0]


@pytest.mark.parametrize("peer", [nx.DiGraph(), nx.Graph()], ids=["directed", "undirected"])
def test_a_graph_with_no_vertices(load, peer):
    graph = load(peer, reverse=True)
    assert (graph.info.vertices, graph.info.arcs, graph.info.directed) == (0, 0, peer.is_directed())
    for engine in ("auto", "in-place", "read-only", "paper"):
        assert list(graph.bfs(engine=engine)) == list(graph.dfs(engine=engine)) == []
    assert graph.components().count == 0
    assert edges(graph) == [id for chunk in graph.vertices() for id in chunk] == []
    assert len(graph.degrees()) == 0 and not graph.contains([0]).any() and graph.verify()
    assert graph.distances([0], [0], missing="skip").tolist() == [-1]
    if peer.is_directed():
        assert len(graph.topological_order()) == 0 and graph.find_cycle() is None
    with pytest.raises(traceless.VertexNotFoundError):
        graph.bfs(0).count()


def test_weights_that_are_left_out_get_one_note(load):
    for source in pd.DataFrame(TABLE), io.BytesIO(b"src,dst,weight\n1,2,0.5\n"):
        graph = load(source)
        assert graph.info.report.notes == (weights.note("column 'weight'"),)
        assert graph.update(add=io.BytesIO(b"2 1 7\n1 3 8\n")).notes == (
            f"in add, {weights.note('column 3')}",
        )
