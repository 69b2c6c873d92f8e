"""Parquet and npz."""

import io
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

from tests.formats.collect import Collector, load, refusal
from traceless.errors import ResourceExhaustedError
from traceless_server.formats.readers import npz


def parquet(columns, metadata=None, **options):
    file = io.BytesIO()
    pq.write_table(pa.table(columns, metadata=metadata), file, **options)
    return file.getvalue()


def saved(matrix, compressed=True):
    file = io.BytesIO()
    scipy.sparse.save_npz(file, matrix, compressed)
    return file.getvalue()


def arrays(**members):
    file = io.BytesIO()
    np.savez(file, **{"format": b"csr", "shape": (2, 2), **members})
    return file.getvalue()


@pytest.mark.parametrize(
    ("column", "edges"),
    [
        (pa.array([1, 2], pa.uint8()), [(1, 5), (2, 6)]),
        (pa.array([1.0, 2.0]), [(1, 5), (2, 6)]),
        (pa.array([Decimal(1), Decimal(2)]), [(1, 5), (2, 6)]),
        (pa.array([1, 2**63], pa.uint64()), [("1", "5"), (str(2**63), "6")]),
        (pa.array(["1", " 2"]), [("1", "5"), (" 2", "6")]),
        (pa.array(["a", "b"], pa.large_string()), [("a", "5"), ("b", "6")]),
        (pa.array(["a", "b"]).dictionary_encode(), [("a", "5"), ("b", "6")]),
        (pa.array([b"a", b"b"]), [("a", "5"), ("b", "6")]),
    ],
)
def test_parquet_column_types(column, edges):
    data = parquet({"w": [0.5, None], "dst": [5, 6], "src": column}, row_group_size=1)
    loaded = load(data)
    assert (loaded.edges, loaded.findings.columns) == (edges, ("src", "dst"))


def test_parquet_columns_and_direction():
    columns = {"a": [1], "b": [2], "c": [3]}
    assert load(parquet(columns), columns=("c", 1)).arcs == {(3, 1)}
    assert load(parquet(columns, {"traceless.directed": "true"})).arcs == {(1, 2)}
    assert not load(parquet(columns, {"traceless.directed": "false"})).findings.directed
    assert "--directed" in refusal(parquet(columns, {"traceless.directed": "maybe"}))


@pytest.mark.parametrize(
    ("column", "part"),
    [
        ([1, None], "row 2 has no target"),
        ([1.0, float("nan")], "row 2 has no target"),
        (["a", ""], "row 2 has no target"),
        ([1.0, 1.5], "row 2 has the target 1.5"),
        ([True, False], "--columns"),
        ([b"a", b"\xff"], "UTF"),
        (["a", "b" * 5000], "4 KiB"),
    ],
)
def test_broken_parquet_columns(column, part):
    assert part in refusal(parquet({"source": [1, 2], "target": column}))


def test_cut_off_containers():
    assert "truncated" in refusal(parquet({"a": [1], "b": [2]})[:-9])
    assert "truncated" in refusal(saved(scipy.sparse.eye_array(3, format="csr"))[:-9])


def test_declared_sizes_are_checked_before_any_edge():
    zeros = np.zeros(500_000, np.int64)
    matrix = scipy.sparse.coo_array((zeros, (zeros, zeros)), (1, 1))
    for data in parquet({"a": zeros, "b": zeros}), saved(matrix):
        sink = Collector(max_unpacked=1 << 20)
        with pytest.raises(ResourceExhaustedError):
            load(data, sink=sink)
        assert len(data) < 100_000 and not sink.edges


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize("chunk", [1, 7, 1000])
def test_npz_layouts(layout, chunk, monkeypatch):
    monkeypatch.setattr(npz, "CHUNK_IDS", chunk)
    dense = np.random.default_rng(0).random((30, 30)) < 0.1
    dense[3], dense[10:20] = True, False
    matrix = scipy.sparse.coo_array(dense.astype(float)).asformat(layout)
    matrix.data[:5] = 0
    loaded = load(saved(matrix, compressed=chunk > 1))
    assert sorted(loaded.edges) == list(map(tuple, np.argwhere(dense).tolist()))
    assert loaded.vertices == set(range(30))


def test_npz_with_one_array_of_coordinates():
    assert load(arrays(format="coo", coords=[[0, 0, 1], [0, 1, 1]])).arcs == {
        (0, 0),
        (0, 1),
        (1, 1),
    }


@pytest.mark.parametrize(
    ("data", "part"),
    [
        (saved(scipy.sparse.csr_array((2, 3))), "square"),
        (saved(scipy.sparse.eye_array(2, format="dia")), "tocsr"),
        (arrays(indptr=[0, 1, 1], indices=[2]), "outside 0 to 1"),
        (arrays(indptr=[0, 1, 1], indices=[-1]), "outside 0 to 1"),
        (arrays(indptr=[0, 2, 1], indices=[0, 1]), "indptr"),
        (arrays(indptr=[0, 1, 1], indices=[0, 1]), "indptr"),
        (arrays(indptr=[0, 1], indices=[0]), "indptr"),
        (arrays(indptr=[0, 1, 1], indices=np.array([print])), "object"),
        (arrays(format="coo", row=[0], col=[0, 1]), "differ in length"),
        (arrays(), "save_npz"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_npz(data, part):
    assert part in refusal(data)


def test_a_vertex_list_may_be_parquet():
    assert load("1 2", vertices=parquet({"weight": [7], "vertex": [3]})).vertices == {1, 2, 3}
    with_strings = load("1 2", vertices=parquet({"who": [" 3 "]}))
    assert (with_strings.vertices, with_strings.notes) == ({"1", "2", " 3 "}, "")
    assert "vertex list, row 2 has no id" in refusal("1 2", vertices=parquet({"id": [1, None]}))
